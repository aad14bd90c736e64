"""Column names on several levels, and downloads that hold several fields for each ticker."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from estimator.arrays import IntArray
from estimator.notices import name_some
from service.errors import UnusableError
from service.readers.choices import find_name, require_name
from service.readers.content import Columns
from service.readers.findings import Findings, facts, left_out, warning
from service.readers.layout.frame import Frame
from service.readers.layout.instrument import CLOSES, FIELD, PRICES, are_fields, plain_name, preferred_field
from service.readers.options import ReadOptions

VALUE_FIELDS = (*CLOSES, "value", "obsvalue", "return", "returns", "ret", "price", "prc")
_SEPARATOR = r"(?: ?[-|/:] ?|[ ._]{1,2})"
_PAIR = re.compile(r"""\(['"]?(?P<field>.*?)['"]?, ['"]?(?P<name>.*?)['"]?\)""")
_JOINED = (
    _PAIR,
    re.compile(rf"(?P<field>{FIELD}){_SEPARATOR}(?P<name>.+)", re.IGNORECASE),
    re.compile(rf"(?P<name>.+?)(?:{_SEPARATOR}| ?[(\[])(?P<field>{FIELD})[)\]]?", re.IGNORECASE),
)
_UNNAMED = re.compile(r"Unnamed: \d+(?:_level_\d+)?|__index_level_\d+__")
_UNIT = re.compile(r"[(\[].*[)\]]|[^\w]+|[a-z]{1,3}(?:/\w+)?|USD|EUR|GBP|percent|units?")
_LONGEST_JOINED = 200
_NO_FIELD = "no field"


def named_frame(columns: Columns, options: ReadOptions) -> Frame:
    """Reduce rows of names to the one that names the variables and the one, if any, that groups them."""
    frame = Frame(columns.grid, None, None, columns.index_columns, columns.row_labels, findings=columns.findings)
    if len(columns.header) == 1 and not options.guess and options.field is None:
        return replace(frame, names=columns.header[0])
    rows = [["" if _UNNAMED.fullmatch(name) else name for name in level] for level in columns.header]
    if len(rows) == 1:
        rows = _split_joined(rows[0])
    if len(rows) < 2:
        return replace(frame, names=rows[0]) if rows else frame
    fields = next((row for row in rows if _is_field_level(row, options.field)), None)
    others = sorted((row for row in reversed(rows) if row is not fields), key=_merit, reverse=True)
    names, groups = others[0], fields or others[1]
    if fields is not None:
        names = _fill_merged(names, fields)
    if len(rows) > 2 or fields is None:
        unused = [", ".join(name for name in row[:50] if name) for row in others[1:] if any(row[1:])]
        frame = frame.noting(left_out(*(f"the header row {text}" for text in unused)))
    # The lowest row names the index: `Date` under `Price` and `Ticker`.
    index_name = rows[-1][0] if not any(rows[-1][1:]) else ""
    names = [name or next((row[column] for row in rows if row[column]), "") for column, name in enumerate(names)]
    return replace(frame, names=[index_name or names[0], *names[1:]], groups=_fill_merged(groups, names))


def _merit(names: list[str]) -> tuple[int, int]:
    """Distinct names first; then anything over a row of units."""
    return len(set(names[1:]) - {""}), -sum(bool(_UNIT.fullmatch(name)) for name in names)


def _fill_merged(names: Sequence[str], beside: Sequence[str]) -> list[str]:
    """A merged cell has its text in its first column only."""
    filled: Iterable[str] = accumulate(names, lambda last, name: name or last)
    return [carried if other else name for name, carried, other in zip(names, filled, beside, strict=True)]


def _split_joined(names: list[str]) -> list[list[str]]:
    """Part names such as `('Close', 'AAPL')`, `Close_AAPL` or `AAPL.Close` into two levels.

    A bare `AAPL` beside `AAPL_Volume` is its price.
    """
    if len(names) <= 3 or are_fields(names[1:]):  # `4. close` and `Open Price` name no ticker
        return [names]
    for pattern in _JOINED:
        found = [pattern.fullmatch(name) if len(name) < _LONGEST_JOINED else None for name in names]
        if not any(found):
            continue
        stems = [match["name"] if match else name for match, name in zip(found, names, strict=True)]
        tickers = [plain_name(stem) for stem in stems]
        with_field = {ticker for match, ticker in zip(found, tickers, strict=True) if match}
        has_bare_prices = any(not match and ticker in with_field for match, ticker in zip(found, tickers, strict=True))
        fields = [match["field"] if match else "Price" if has_bare_prices else _NO_FIELD for match in found]
        fields_of = Counter(ticker for ticker, _ in set(zip(tickers, fields, strict=True)))
        share_tickers = 2 * sum(fields_of[ticker] > 1 for ticker in tickers) > len(names)
        # The first two columns may be labels.
        all_split = all(found[2:]) and (pattern is _PAIR or preferred_field(fields, CLOSES) is not None)
        if (share_tickers or all_split) and len(set(fields[2:])) > 1:
            return [fields, stems]
    return [names]


def _is_field_level(names: list[str], wanted: str | None) -> bool:
    distinct = list(dict.fromkeys(names))
    if wanted is not None and not wanted.isdecimal() and find_name(wanted, distinct) is not None:
        return True
    if preferred_field(distinct, CLOSES) is not None:
        return len(distinct) <= 15
    return are_fields([name for name in dict.fromkeys(names[1:]) if name])


def choose_field(fields: Sequence[str], preferences: Sequence[str], wanted: str | None) -> tuple[int | None, Findings]:
    """The position of the field that was asked for, or else of the most preferred one."""
    position = preferred_field(fields, preferences) if wanted is None else require_name("field", wanted, fields)
    if position is None or len(fields) == 1:
        return position, ()
    others = name_some([*fields[:position], *fields[position + 1 :]], 8)
    findings = facts(field=fields[position]) + left_out(f"the other fields: {others}")
    message = f"read only the field {fields[position]!r:.60}; `field` chooses among {others}"
    return position, findings + (warning("several_fields", message) if wanted is None else ())


def select_field(
    frame: Frame, variables: IntArray, options: ReadOptions
) -> tuple[IntArray, list[str] | None, Findings]:
    """Keep the columns of one field, and give their names."""
    wanted = options.field
    names = None if frame.names is None else [frame.title(column) for column in variables.tolist()]
    if frame.groups is None:
        if wanted is not None:
            raise UnusableError("unknown_field", f"field is {wanted!r:.60}, but each variable has only one field")
        return variables, names, ()
    groups = [frame.groups[column] for column in variables]
    names = names or groups
    # A ticker that failed to download can leave an empty field behind, which must not be preferred.
    sizes = Counter(group for group, empty in zip(groups, frame.is_empty[variables], strict=True) if not empty)
    most = max(sizes.values(), default=0)
    fields = [field for field in dict.fromkeys(groups) if wanted or field == _NO_FIELD or 2 * sizes[field] >= most]
    preferences = PRICES if are_fields(fields) else CLOSES
    position, findings = choose_field(fields, preferences if options.guess else (), wanted)
    if position is not None:
        kept = np.flatnonzero([group == fields[position] for group in groups])
        return variables[kept], [names[place] for place in kept], findings
    if len(set(names)) == len(names):
        return variables, names, ()
    names = [f"{group} {name}".strip() for group, name in zip(groups, names, strict=True)]
    message = f"the count mixes the fields {name_some(fields)}; `field` chooses one of them"
    return variables, names, warning("several_fields", message, severity="doubt")
