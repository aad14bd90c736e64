"""Dates written as text. The whole column settles what one cell leaves open."""

import re
from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimator.errors import InputError
from estimator.preparation.dates.from_numbers import stamps_from_fields
from estimator.preparation.dates.row_dates import RowDates, Stamps, runs_one_way
from estimator.preparation.dates.spellings import (
    ZONE,
    DateOrder,
    Spelling,
    full_year,
    parse_spelling,
    zone_offset,
)

_ISO_SHAPE = re.compile(rf"(?P<clock>0000-00-00(?:$|[T ]00:00(?::00(?:\.0+)?)?))(?:{ZONE})?")
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"000000000")


class TextDates(NamedTuple):
    dates: RowDates
    order: DateOrder | None = None
    """How dates such as 01/02/2020 were read, if there are any."""
    is_guess: bool = False
    """Whether another order would fit as well, and leave the rows in the same order."""


def read_texts(texts: Sequence[str], asked: DateOrder | None = None) -> TextDates:
    """NaT for each text that is no date. Raises `ambiguous_dates` if the order of the rows is in doubt."""
    if (dates := _iso_dates(texts)) is not None:
        return TextDates(dates)
    spellings = [parse_spelling(text) for text in texts]
    found = [spelling for spelling in spellings if spelling is not None]
    order_is_open = any(spelling.month is None for spelling in found)
    orders: list[DateOrder] = ["day_first"]
    if order_is_open:
        orders = [asked] if asked else _plausible_orders(texts[0])
    readings = {order: _stamps(spellings, order) for order in orders}
    order, is_guess = _best_order(readings, texts[0])
    offsets = None
    if any(spelling.offset is not None for spelling in found):
        offsets = np.array([(spelling and spelling.offset) or timedelta() for spelling in spellings], "timedelta64[us]")
    is_monthly = all(spelling.monthly for spelling in found)
    dates = RowDates(readings[order], offsets, "M" if is_monthly else None)
    return TextDates(dates, order if order_is_open else None, is_guess)


def _iso_dates(texts: Sequence[str]) -> RowDates | None:
    """NumPy reads ISO 8601 fifty times as fast as `parse_spelling`. None unless every text is such a date."""
    # With their digits blanked, thousands of texts have one or two shapes to check.
    shapes = "\n".join(texts).encode(errors="replace").translate(_DIGITS_TO_ZERO).decode().split("\n")
    matches = {shape: _ISO_SHAPE.fullmatch(shape) for shape in set(shapes)}
    if len(shapes) != len(texts) or not all(matches.values()):
        return None
    lengths = {shape: match.end("clock") for shape, match in matches.items() if match}
    offsets = None
    if any(length < len(shape) for shape, length in lengths.items()):
        zones, which = np.unique(
            [text[lengths[shape] :] for text, shape in zip(texts, shapes, strict=True)], return_inverse=True
        )
        offsets = np.array([zone_offset(zone or "Z") for zone in zones.tolist()], "timedelta64[us]")[which]
        texts = [text[: lengths[shape]] for text, shape in zip(texts, shapes, strict=True)]
    try:
        return RowDates(np.array(texts, "datetime64[us]"), offsets)
    except ValueError:  # Some text is no real date; the slower way marks which.
        return None


def _plausible_orders(example: str) -> list[DateOrder]:
    """The more usual first: slashes are mostly American, points and dashes mostly not."""
    return ["month_first", "day_first", "year_first"] if "/" in example else ["day_first", "month_first", "year_first"]


def _stamps(spellings: Sequence[Spelling | None], order: DateOrder) -> Stamps:
    no_date = (2000, 0, 0)
    years, months, days = np.array(
        [spelling.year_month_day(order) if spelling else no_date for spelling in spellings]
    ).T
    for short, full in _centuries(set(years[years < 100].tolist())).items():
        years[years == short] = full
    microseconds = [spelling.time // timedelta.resolution if spelling else 0 for spelling in spellings]
    return np.asarray(stamps_from_fields(years, months, days) + np.array(microseconds).astype("timedelta64[us]"))


def _centuries(short_years: set[int]) -> dict[int, int]:
    """Give two-digit years the centuries that keep them closest together."""
    years = sorted(short_years)
    if not years:
        return {}
    gaps = np.diff([*years, years[0] + 100])
    last = years[len(years) - 1 - int(np.argmax(gaps[::-1]))]
    return {year: full_year(year, full_year(last)) for year in years}


def _best_order(readings: dict[DateOrder, Stamps], example: str) -> tuple[DateOrder, bool]:
    """Prefer the order that makes most cells dates, then the one that sorts them, then the most even steps.

    The flag says whether another order fits as well.
    """
    known = {order: ~np.isnat(stamps) for order, stamps in readings.items()}
    most = max(mask.sum() for mask in known.values())
    ticks = {order: readings[order][mask].view(np.int64) for order, mask in known.items() if mask.sum() == most}
    candidates = [order for order in ticks if runs_one_way(ticks[order])]
    if not candidates:
        # Years come first in few files, so that reading needs the support of sorted rows.
        candidates = [order for order in ticks if order != "year_first"] or list(ticks)
        if len({np.argsort(ticks[order]).tobytes() for order in candidates}) > 1:
            raise InputError(
                "ambiguous_dates",
                f"dates such as {example!r:.40} may start with the day or the month, and the order of the rows "
                "depends on which: set date_order=day_first or date_order=month_first",
            )
    best = min(candidates, key=lambda order: _unevenness(ticks[order]))
    rivals = [order for order in candidates if _unevenness(ticks[order]) == _unevenness(ticks[best])]
    return best, any(order != "year_first" and not np.array_equal(ticks[order], ticks[best]) for order in rivals)


def _unevenness(ticks: NDArray[np.int64]) -> int:
    """The longest step over the usual one, to the nearest power of three."""
    steps = np.diff(np.unique(ticks))
    return round(float(np.log(steps.max() / np.median(steps)) / np.log(3))) if len(steps) else 0
