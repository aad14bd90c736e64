"""How large an answer will be in each format, and the refusal of one that is past the limit."""

import math
from collections.abc import Collection, Mapping

from estimator.outputs import OUTPUTS, Shape
from service.errors import TooLargeError
from service.options import SharedOptions
from service.render import Format
from service.settings import MEGABYTE

BINARY_BYTES_PER_NUMBER = 8
TEXT_BYTES_PER_NUMBER = 22
_JSON_BYTES_PER_WINDOW = 300
_TABLE_BYTES_PER_WINDOW = 150
_MANY_FACTORS = 20

Numbers = Mapping[str, int]
"""How many numbers each output in `include` holds."""


def likely_factors(rows: int, columns: int, options: SharedOptions) -> int:
    """Before they are counted. A year of 64 stocks has about 4 factors, and one of 500 about 11."""
    if options.components is not None:
        return min(options.components, rows, columns)
    return min(round(math.sqrt(columns) / 2), _MANY_FACTORS, rows // 4, options.max_spikes or columns)


def known_factors(columns: int, options: SharedOptions) -> int:
    """How many the options give, before those that the others span are left out."""
    series = sum(str(entry).count(",") + 1 for entry in options.known_factors)
    groups = len(set(options.groups.values())) if options.groups else 0
    exposures = len(vars(options)["known_exposures"]["columns"]) if options.known_exposures else 0
    return min(series + groups + exposures, columns)


def rolling_numbers(include: Collection[str], later_rows: Shape, windows: int) -> Numbers:
    """`later_rows` has the rows after the first window, and the factors of a usual model."""
    return {
        name: OUTPUTS[name].numbers(later_rows) * (windows if OUTPUTS[name].rolls == "each_window" else 1)
        for name in include
    }


def text_bytes(numbers: Numbers, windows: int = 0) -> int:
    return sum(numbers.values()) * TEXT_BYTES_PER_NUMBER + windows * _TABLE_BYTES_PER_WINDOW


def require_room(numbers: Numbers, format: Format, most_mb: float, *, windows: int = 0) -> None:
    """Refuse an answer before it is made. A Parquet file holds one table; every other format is made from the JSON."""
    largest_table = BINARY_BYTES_PER_NUMBER * max(numbers.values(), default=0)
    as_parquet = max(largest_table, windows * _TABLE_BYTES_PER_WINDOW)
    as_json = text_bytes(numbers) + windows * (_JSON_BYTES_PER_WINDOW if format == "json" else _TABLE_BYTES_PER_WINDOW)
    size = as_parquet if format == "parquet" else as_json
    if as_parquet > most_mb * MEGABYTE:
        require_size(size, most_mb)
    elif size > most_mb * MEGABYTE:
        advice = "Ask for format=parquet, in which it fits"
        if len(numbers) > 1:
            advice += ": as a job ('Prefer: respond-async'), from which part fetches each table"
        raise TooLargeError("answer_too_large", f"{_too_large(size, most_mb)}. {advice}", {"format": "parquet"})


def require_size(size: int, most_mb: float) -> None:
    if size > most_mb * MEGABYTE:
        advice = "Ask for less with include, components or step. Parquet takes a third of the room of JSON or CSV"
        raise TooLargeError("answer_too_large", f"{_too_large(size, most_mb)}. {advice}")


def _too_large(size: int, most_mb: float) -> str:
    return f"the answer would be about {size / MEGABYTE:.3g} MB; the limit is {most_mb:g} MB (SPIKEGAP_MAX_ANSWER_MB)"
