"""Headers that are numbers: pandas' 0, 1, 2, wavelengths, years, security identifiers."""

import numpy as np

from estimator.arrays import FloatArray
from estimator.preparation.dates.spellings import DATE_LIKE
from service.readers.cells.grid import Grid
from service.readers.cells.sequences import are_years, is_counter, is_evenly_spaced, is_integer, is_sorted, present
from service.readers.cells.strings import matches
from service.readers.findings import Findings, warning
from service.readers.options import ReadOptions

_SAMPLED_ROWS = 30
_SURELY_SORTED = 8
"""One row of this many random values in 20,000 is sorted."""


def starts_with_header(body: Grid, options: ReadOptions, *, below_text: bool) -> tuple[bool, Findings]:
    """Whether the first row of numbers names the columns. `below_text`: a row of words stands above it."""
    if options.header is not None or body.height < 2 or not options.guess:
        return bool(options.header) and not below_text and body.height > 1, ()
    top = body.rows(np.arange(min(body.height, _SAMPLED_ROWS)))
    used = np.flatnonzero(top.filled().any(axis=0))
    if options.kind == "covariance":
        return not below_text and (_is_one_row_too_tall(body) or _numbers_the_variables(top)), ()
    if options.kind == "eigenvalues":
        return not below_text and (_has_corner(top, int(used[0])) or _names_eigenvalues(top, int(used[-1]))), ()
    numeric = ((top.codes[1:] > 0).mean(axis=0) < 0.2) & ~np.isnan(top.numbers[0])
    first, rest = top.numbers[0, numeric], top.numbers[1:, numeric]
    if _are_year_names(first, rest):
        return True, ()
    if not below_text and (_has_corner(top, int(used[0])) or _mixes_names_and_numbers(top, first)):
        return True, ()
    is_header = _is_axis(first, rest, surely=below_text) or (not below_text and _are_identifiers(first, rest))
    if not is_header or is_counter(first):
        return is_header, ()
    return True, warning(
        "header_guessed",
        f"an observation may be lost: row {body.row_numbers[0]} ({body.describe_row(0)!r:.60}) is unlike the others, "
        "and was read as column names. Set header=true or header=false",
        header=True,
    )


def _has_corner(top: Grid, column: int) -> bool:
    """Whether the first cell is no label of the kind that stands below it."""
    below = top.column_text(column, slice(1, None))
    if top.codes[0, column] == 0 and np.isnan(top.numbers[0, column]):
        labels = top.numbers[1:, column]
        counted = is_sorted(labels, strictly=True) and (is_integer(labels).all() or is_evenly_spaced(labels))
        return bool((top.codes[1:, column] > 0).all() or counted)
    if top.codes[0, column] <= 0 or matches(top.column_text(column, slice(0, 1)), DATE_LIKE)[0]:
        return False
    return bool(matches(below, DATE_LIKE).mean() > 0.5 or is_sorted(top.numbers[1:, column], strictly=True))


def _mixes_names_and_numbers(top: Grid, first: FloatArray) -> bool:
    """`AAPL,7203,6758` is a header; `oops,0.12,0.4` is a row with a stray word."""
    words_over_numbers = (top.codes[0] > 0) & (top.codes[1:] <= 0).all(axis=0)
    return bool(words_over_numbers.any() and is_integer(first).all() and _has_fractions(top.numbers[1:]))


def _are_year_names(first: FloatArray, rest: FloatArray) -> bool:
    """Years in order, over rows that aren't. The values below may be of any size, as countries are."""
    in_order = len(first) >= 3 and are_years(first) and is_sorted(first, strictly=True)
    return in_order and not all(map(are_years, rest[:3]))


def _is_axis(first: FloatArray, rest: FloatArray, *, surely: bool) -> bool:
    """Whether the row is a scale, such as 0, 1, 2 or 400, 402, 404, while those below aren't."""
    if len(first) < 2 or any(is_evenly_spaced(row) for row in rest[:3] if len(row) > 2):
        return False
    if is_counter(first) and first[0] < first[-1]:
        return len(first) >= 5 or _has_fractions(rest) or bool((np.abs(rest) > 10).mean() > 0.75)
    if is_evenly_spaced(first) and len(first) >= 5:
        # A straight line among smooth curves, such as one day's yields, is data if it lies among them.
        return not _lies_among(first, rest)
    if surely or len(first) < 5 or not is_sorted(first, strictly=True):
        return False
    unsorted_below = not any(is_sorted(row) for row in rest[:5])
    return (len(first) >= _SURELY_SORTED and unsorted_below) or _lies_far_from(first, rest)


def _are_identifiers(first: FloatArray, rest: FloatArray) -> bool:
    """Distinct whole numbers, each over a column of fractions that it doesn't resemble."""
    distinct = len(first) >= 3 and is_integer(first).all() and len(np.unique(first)) == len(first)
    return bool(distinct and _has_fractions(rest) and not _lies_among(first, rest))


def _has_fractions(numbers: FloatArray) -> bool:
    numbers = present(numbers)
    return bool(len(numbers) and is_integer(numbers).mean() < 0.5)


def _distances(first: FloatArray, rest: FloatArray) -> FloatArray:
    """How far each of `first` lies outside the range of its column, in units of that range."""
    low, high = np.fmin.reduce(rest, axis=0), np.fmax.reduce(rest, axis=0)
    with np.errstate(all="ignore"):
        return np.asarray(np.maximum(low - first, first - high) / (high - low))


def _lies_among(first: FloatArray, rest: FloatArray) -> bool:
    return bool((_distances(first, rest) < 0.5).mean() > 0.9)


def _lies_far_from(first: FloatArray, rest: FloatArray) -> bool:
    return len(rest) >= 10 and bool((_distances(first, rest) > 1).mean() > 0.3)


def _is_one_row_too_tall(body: Grid) -> bool:
    used = np.flatnonzero(body.filled().any(axis=0))
    has_corner = bool(np.isnan(body.numbers[0, used[0]]))
    return body.height == len(used) + 1 or (body.height == len(used) and has_corner)


def _numbers_the_variables(top: Grid) -> bool:
    """1, 2, 3 or (1), (2), (3) over correlations, as in a journal."""
    numbers = np.abs(present(top.numbers[0]))
    return len(numbers) >= 3 and is_counter(numbers) and _has_fractions(top.numbers[1:])


def _names_eigenvalues(top: Grid, column: int) -> bool:
    """pandas writes `0` over one column, where an eigenvalue would be `0.0`, and 0, 1, 2 over one row."""
    if top.height == 2 and is_counter(present(top.numbers[0])):
        return True
    values = top.numbers[:, column]
    spelled_whole = top.codes[0, column] < 0 and top.codes[1, column] == 0
    return bool(values[0] == 0 and values[1] != 0 and (spelled_whole or values[1] > values[-1]))
