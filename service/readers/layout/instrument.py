"""The fields of one instrument, such as its open, high, low, close and volume: known by their names or their values."""

import re
from collections.abc import Sequence

import numpy as np

from estimator.arrays import FloatArray
from estimator.notices import name_some
from service.readers.findings import Findings, warning

CLOSES = (
    *("adjclose", "adjustedclose", "adjusted", "closeadj", "adjcloseprice", "adjustedcloseprice"),
    *("close", "closeprice", "closingprice", "closelast", "pxlast", "last", "lastprice"),
)
"""As `plain_name` spells them, the most preferred first."""
PRICES = (*CLOSES, "settle", "price", "prc", "nav", "return", "returns", "ret")
"""The later ones also name ordinary variables, so they count only among other fields."""
FIELD = (
    r"(?:(?:adj(?:usted)?|px|prev(?:ious)?)[ ._]{0,2})?"
    r"(?:open|high|low|clos(?:e|ing)|last|settle|price|volume)(?:[ ._/]?(?:price|last|adj))?"
    r"|adjusted|prc|nav|ret(?:urns?)?|vol|turnover|vwap|open[ _]?int(?:erest)?|market[ _]?cap"
    r"|dividends?|stock[ _]?splits"
)

_MOST_FIELDS = 20
# Judging by values.
_FEWEST_ROWS = 20
_ROWS_EXAMINED = 500
_LEAST_BOUNDED = 0.95
"""The share of rows whose open and close lie between their low and high. Feeds have slips."""
_MOST_OVERNIGHT = 0.7
"""The move from a close to the next open, over that from an open to the next close.

It is 1 for unrelated columns, and 0.58 for a price that moves as much by night as by day.
"""


def plain_name(name: str) -> str:
    """`<CLOSE>`, `4. close` and `Close (USD)` are all `close`."""
    return re.sub(r"^\d+[a-z]?\. |(?<=\w) ?\([A-Z]{3}\)$|[\W_]", "", name).lower()


def preferred_field(names: Sequence[str], preferences: Sequence[str]) -> int | None:
    plain = [plain_name(name) for name in names]
    return next((plain.index(field) for field in preferences if field in plain), None)


def are_fields(names: Sequence[str]) -> bool:
    """Most of them must be, since LOW and OPEN are tickers too."""
    if not 2 <= len(names) <= _MOST_FIELDS:
        return False
    known = {name for name in map(plain_name, names) if re.fullmatch(FIELD, name)}
    return 2 * len(known) > len(names)


def price_column(values: FloatArray, names: Sequence[str] | None) -> int | None:
    """The column that stands for the instrument, if the table is one instrument's. Rows are oldest first."""
    close = _close_by_values(values)
    if names is None or (close is None and not are_fields(names)):
        return close
    named = preferred_field(names, PRICES if close is None else CLOSES)
    return close if named is None else named


def doubt_instrument(values: FloatArray, names: Sequence[str] | None) -> Findings:
    if price_column(values, names) is None:
        return ()
    listed = f" ({name_some(names, 6)})" if names else ""
    return warning(
        "one_instrument",
        f"the count is of one instrument's fields{listed}, not of a market. Send a column for each instrument, or a "
        "zip with a file for each",
    )


def _close_by_values(values: FloatArray) -> int | None:
    """Find four neighbouring columns of which two bound the others, and of those, one opens where the other closed."""
    if values.shape[1] > _MOST_FIELDS:
        return None
    recent = values[-_ROWS_EXAMINED:]
    for first in range(values.shape[1] - 3):
        bars = recent[:, first : first + 4]
        bars = bars[(np.abs(bars) < 1e100).all(axis=1)]  # without holes, and too small to overflow
        if len(bars) < _FEWEST_ROWS:
            continue
        low, *inner, high = np.argsort(bars.mean(axis=0)).tolist()
        is_bounded = (bars[:, [low]] <= bars[:, inner]) & (bars[:, inner] <= bars[:, [high]])
        if is_bounded.all(axis=1).mean() < _LEAST_BOUNDED:
            continue
        for opening, closing in (inner, inner[::-1]):
            overnight = np.abs(bars[1:, opening] - bars[:-1, closing]).mean()
            two_days = np.abs(bars[1:, closing] - bars[:-1, opening]).mean()
            # Columns that trend side by side never cross; a price both rises and falls within a row.
            rising = (bars[:, closing] > bars[:, opening]).mean()
            if overnight < _MOST_OVERNIGHT * two_days and 0.1 < rising < 0.9:
                return first + int(closing)
    return None
