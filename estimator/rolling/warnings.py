"""The windows' warnings, summed up for the whole run."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from estimator.errors import InputError
from estimator.notices import Notice, Severity, counted
from estimator.results import WildCell
from estimator.rolling.blocks import Outcome
from estimator.rolling.results import Window

_MOST_WILD_CELLS = 100


def tallied(outcomes: Sequence[Outcome], windows: Sequence[Window], *, latest_is_extra: bool) -> tuple[Notice, ...]:
    """One notice for each code: the first of the gravest, with the number of windows that raised the code.

    With `latest_is_extra`, the last of the windows is the run's `latest`, and isn't counted among the others.
    """
    regular = len(windows) - latest_is_extra
    tally = Counter(code for window in windows[:regular] for code in window.warnings)
    shown: dict[str, tuple[Window, Notice]] = {}
    for window, outcome in zip(windows, outcomes, strict=True):
        for notice in (Notice(**fields) for fields in outcome["notices"] if "message" in fields):
            if notice.code not in shown or _gravity(notice) < _gravity(shown[notice.code][1]):
                shown[notice.code] = window, notice
    if all(window.q_hat is None for window in windows):
        detail = f"no window can be counted. The first: {shown['window_not_counted'][1].message}"
        raise InputError("window_not_counted", detail)

    def with_tally(window: Window, notice: Notice) -> Notice:
        where = "In the latest window"
        if tally[notice.code]:
            where = f"In {tally[notice.code]:,} of {counted(regular, 'window')}, as in that ending {window.end!s:.60}"
        return replace(notice, message=f"{where}: {notice.message}")

    return tuple(with_tally(window, notice) for window, notice in shown.values())


def all_wild_cells(outcomes: Sequence[Outcome]) -> tuple[WildCell, ...]:
    """Each cell once, the largest first. It counts as kept only if every window that named it kept it."""
    cells: dict[tuple[str, str], WildCell] = {}
    for cell in (WildCell(**fields) for outcome in outcomes for fields in outcome.get("wild_cells", ())):
        if (cell.row, cell.column) not in cells or not cell.kept:
            cells[cell.row, cell.column] = cell
    return tuple(sorted(cells.values(), key=lambda cell: -abs(cell.value))[:_MOST_WILD_CELLS])


def _gravity(notice: Notice) -> int:
    """0 for the gravest."""
    return get_args(Severity).index(notice.severity)
