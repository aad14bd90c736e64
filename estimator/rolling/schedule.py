"""Where the windows of a rolling run end."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

from estimator.errors import InputError
from estimator.preparation.panel import Panel
from estimator.preparation.windows import require_rows

Every = Literal["week", "month", "quarter", "year"]


def window_starts(panel: Panel, *, window: int, step: int, every: Every | None) -> Sequence[int]:
    """The first row of each window. Later rows add windows, and change none."""
    rows = len(panel.rows)
    require_rows("window", window, rows)
    if every is None:
        return range(0, rows - window + 1, step)
    if every not in get_args(Every):
        raise InputError("invalid_option", f"every is {every!r:.40}; it must be one of {', '.join(get_args(Every))}")
    if step != 1:
        raise InputError("option_not_applicable", "step and every both say where the windows end: set one of them")
    dates = panel.row_dates
    if dates is None:
        detail = f"every={every} needs rows that are labelled with dates; the first is {panel.row_name(0)!r:.60}"
        raise InputError("option_not_applicable", f"{detail}. Use step instead")
    # Across time zones a row of the old period can follow one of the new, and it ends nothing a second time.
    periods = np.maximum.accumulate(dates.periods(every))
    ends = np.flatnonzero(np.diff(periods))
    starts = tuple((ends[ends >= window - 1] - (window - 1)).tolist())
    if not starts:
        detail = f"no {every} is over between row {window} of the window and the last, {panel.row_name(-1)!r:.60}"
        raise InputError("window_too_long", f"{detail}: shorten window, or use step")
    return starts
