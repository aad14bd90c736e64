"""What the readers take and return."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from estimator.arrays import FloatArray
from estimator.notices import Notice
from service.errors import TooLargeError

Payload = bytes | bytearray | memoryview
Kind = Literal["data", "eigenvalues", "covariance"]
Orientation = Literal["rows", "columns"]
DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day_first", "month_first", "year_first"]


@dataclass(frozen=True)
class ReadLimits:
    """How much one file may cost. Readers check these before they allocate."""

    max_decompressed_bytes: int = 1 << 30
    max_cells: int = 100_000_000
    max_json_depth: int = 16
    reserve: Callable[[int], None] = lambda size: None
    """Called with the bytes that the next step will allocate. It raises if the server can't spare them."""

    def check_cells(self, cells: int, what: str) -> None:
        if cells > self.max_cells:
            raise TooLargeError(
                "too_many_cells", f"{what} has {cells:,} cells; the limit is {self.max_cells:,} (SPIKEGAP_MAX_CELLS)"
            )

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
