"""What the readers take and return."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from estimator.arrays import FloatArray
from estimator.notices import Notice
from estimator.preparation.dates.spellings import DateOrder as DateOrder
from service.errors import TooLargeError

Payload = bytes | bytearray | memoryview
Kind = Literal["data", "eigenvalues", "covariance"]
Orientation = Literal["rows", "columns"]
DecimalMark = Literal["point", "comma"]

# Upper bounds for `foresee`. tests/service/readers/test_memory.py checks them on tables of many shapes.
_READING_BYTES_PER_CELL = 48
_BYTES_PER_TEXT, _MOST_TEXTS = 300, 1 << 19
"""Texts are parsed in batches, so that only so many count."""
_FEWEST_BYTES_PER_CELL = 6


@dataclass(frozen=True)
class ReadLimits:
    """How much one file may cost. Readers check these before they allocate."""

    max_decompressed_bytes: int = 1 << 30
    max_cells: int = 100_000_000
    max_json_depth: int = 16
    reserve: Callable[[int], None] = lambda size: None
    """Called with the bytes that the next step will allocate. It raises if the server can't spare them."""
    foresee: Callable[[int, int], None] = lambda size, cells: None
    """Called with bounds on the bytes that the rest of the reading will reserve, and on the table's cells.

    It takes nothing and refuses nothing. It lets a later refusal state the whole need.
    """

    def foresee_text(self, cells: int, more_bytes: int) -> None:
        """Foresee cells that may all have to be parsed as text."""
        self.foresee(more_bytes + _READING_BYTES_PER_CELL * cells + _BYTES_PER_TEXT * min(cells, _MOST_TEXTS), cells)

    def foresee_file(self, size: int, sample: Payload = b"", *, bytes_per_byte: int = 1) -> None:
        """Judge a file that isn't in memory yet by its size, and by a sample if that is text."""
        text = bytes(sample)
        separators = len(text) - len(text.translate(None, b",;|\t\n "))
        cells = size * separators // len(text) if text and b"\0" not in text else size // _FEWEST_BYTES_PER_CELL
        self.foresee_text(cells, bytes_per_byte * size)

    def check_cells(self, cells: int, what: str) -> None:
        if cells > self.max_cells:
            raise TooLargeError(
                "too_many_cells", f"{what} has {cells:,} cells; the limit is {self.max_cells:,} (SPIKEGAP_MAX_CELLS)"
            )
        self.foresee(_READING_BYTES_PER_CELL * cells, cells)

    def check_decompressed(self, size: int, what: str) -> None:
        if size > self.max_decompressed_bytes:
            raise TooLargeError(
                "decompressed_too_large",
                f"{what} unpacks to more than the limit of {self.max_decompressed_bytes / 2**20:g} MB "
                "(SPIKEGAP_MAX_DECOMPRESSED_MB)",
            )


@dataclass(frozen=True)
class Reading:
    """How the input was read."""

    format: str
    """Such as `csv`, `excel` or `gzip+csv`."""
    header: bool = False
    """Whether the variables' names came from the input."""
    label_column: str | None = None
    """The column that labels the observations."""
    first_label: str | None = None
    last_label: str | None = None
    left_out: tuple[str, ...] = ()
    """Each part of the file that wasn't taken as data."""
    encoding: str | None = None
    delimiter: str | None = None
    decimal: DecimalMark | None = None
    table: str | None = None
    """The sheet, archive member or stacked table that was read, if there was a choice."""
    field: str | None = None
    """The field that was read, if there was a choice."""


@dataclass(frozen=True)
class Table:
    """Labelled numbers. Rows are observations, oldest first if their labels are dates; NaN is missing."""

    values: FloatArray
    reading: Reading
    columns: Sequence[str] | None = None
    index: Sequence[str] | None = None
    transform_codes: Sequence[int] | None = None
    """One FRED-MD code a column, if the file has a `Transform:` row."""
    warnings: tuple[Notice, ...] = ()
    dropped_columns: tuple[str, ...] = ()
    """The named columns that were left out for holding text or nothing."""
    date_order: DateOrder | None = None
    """How dates such as 01/02/2020 were read, if the file has any."""
    keep_order: bool = False
    """Whether the order of the rows is settled: they have been sorted, or the caller asked for the file's order."""
