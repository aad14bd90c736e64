"""`select` and `exclude`: which columns to use. Only their labels are read."""

import difflib
import re
from collections.abc import Collection, Container, Iterable, Sequence

import numpy as np

from estimator.arrays import IntArray
from estimator.errors import InputError
from estimator.notices import name_some

_NUMBER = re.compile(r"[0-9]{1,12}")
_MOST_COMMAS_IN_A_NAME = 8


def chosen_columns(
    labels: Sequence[object] | None,
    width: int,
    select: Collection[object],
    exclude: Collection[object],
    known_factors: Collection[object] = (),
) -> IntArray:
    """The positions of the columns to use, in the input's order. The `known_factors` needn't be selected."""
    if not select and not exclude and not known_factors:
        return np.arange(width)
    positions: dict[str, list[int]] = {}
    for position, label in enumerate(range(width) if labels is None else labels):
        positions.setdefault(str(label), []).append(position)
    kept = _named("select", select, positions, width) if select else {*range(width)}
    excluded = _named("exclude", exclude, positions, width)
    series = _named("known_factors", known_factors, positions, width, numbered=False)
    if both := [name for name, places in positions.items() if places[0] in series and places[0] in excluded]:
        raise InputError("invalid_option", f"{both[0]!r:.60} is in both known_factors and exclude: leave it in one")
    kept = (kept | series) - excluded
    if not kept:
        raise InputError("too_small", f"select and exclude leave none of the {width} columns")
    return np.array(sorted(kept))


def _named(
    option: str, entries: Collection[object], positions: dict[str, list[int]], width: int, *, numbered: bool = True
) -> set[int]:
    # Where columns are named by numbers, as maturities are, a mistyped name must not pass for a position.
    by_number = numbered and not any(map(_NUMBER.fullmatch, positions))
    found = set()
    for name in split_names(entries, positions):
        if name in positions:
            found.update(positions[name])
        elif by_number and _NUMBER.fullmatch(name) and 1 <= int(name) <= width:
            found.add(int(name) - 1)
        else:
            folded = {known.casefold(): known for known in positions}
            nearest = difflib.get_close_matches(name[:100].casefold(), folded, n=1, cutoff=0.3)
            hint = f"Did you mean {folded[nearest[0]]!r:.60}? " if nearest else ""
            numbers = f", or 1 to {width} by number" if by_number else ""
            detail = f"{option} has {name!r:.60}, which is no column. {hint}They are {name_some([*positions])}{numbers}"
            raise InputError("unknown_column", detail)
    return found


def split_names(entries: Iterable[object], known: Container[str]) -> list[str]:
    """Split each entry at its commas, but for those inside a `known` name."""
    names = []
    for entry in entries:
        parts, start = str(entry).split(","), 0
        while start < len(parts):
            ends = range(min(start + 1 + _MOST_COMMAS_IN_A_NAME, len(parts)), start, -1)
            joined = ((",".join(parts[start:end]), end) for end in ends)
            matches = ((name, end) for text, end in joined for name in (text, text.strip()) if name in known)
            name, start = next(matches, (parts[start].strip(), start + 1))
            names.append(name)
    return [name for name in names if name]
