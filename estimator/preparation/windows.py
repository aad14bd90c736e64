"""Cutting a window out of transformed rows. Rolling runs and `last` both do it here, so one replays the other."""

from dataclasses import replace

import numpy as np

from estimator.errors import InputError
from estimator.options import Options
from estimator.preparation.missing import with_whole_gaps
from estimator.preparation.panel import Panel
from estimator.preparation.transforms import without_empty_rows

# No transform uses up more rows than a second difference does.
_MOST_USED_UP = 2


def window_of(panel: Panel, rows: slice, options: Options) -> Panel:
    """These rows, with nothing in them that depends on the rows around them or on how the input was laid out."""
    window = panel.only_rows(rows)
    window = with_whole_gaps(replace(window, values=np.ascontiguousarray(window.values)))
    # Inference can use a row that only ends gaps.
    return window if options.missing in ("auto", "model") else without_empty_rows(window)


def enough_for_last(given: Panel, options: Options) -> Panel:
    """Before the transform: without the rows that `last` can't reach, whose faults are none of this answer's."""
    if options.last is None:
        return given
    filled = np.flatnonzero(~np.isnan(given.values).all(axis=1))
    needed = options.last + {"none": 0, "fred_md": _MOST_USED_UP}.get(options.transform, 1)
    return given if len(filled) <= needed else given.only_rows(slice(filled[-needed], None))


def last_rows(panel: Panel, options: Options) -> Panel:
    """After the transform: the window that `last` asks for."""
    if options.last is None:
        return panel
    require_rows("last", options.last, len(panel.rows))
    return window_of(panel, slice(-options.last, None), options)


def require_rows(option: str, wanted: int, rows: int) -> None:
    if wanted > rows:
        raise InputError("window_too_long", f"{option} is {wanted}, but there are {rows} rows after the transform")
