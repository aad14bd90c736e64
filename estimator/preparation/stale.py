"""Prices carried forward, and zeros before a listing: when they count as holes, and what the answer says of them."""

from dataclasses import replace

import numpy as np

from estimator.arrays import BoolArray, FloatArray
from estimator.notices import Notice, counted, name_some
from estimator.options import Options
from estimator.preparation.panel import Panel
from estimator.preparation.unlikely_zeros import unlikely_zeros

# Less than this share of a column lowers its variance by no more than sampling error does in three years of days.
_HARMLESS_IN_A_COLUMN = 0.05
# Cells of one market that was closed while another was open, as a share of all. A day a year on half of the columns.
_HARMLESS_APART = 0.002

_TOO_QUIET = "Some columns may look too quiet, or add a factor"


def with_stale_values_judged(panel: Panel, options: Options) -> Panel:
    """Turn the zeros that plainly aren't trades into holes, and warn of those that are left."""
    # FRED's series are set or surveyed, and do stand still.
    if options.stale == "keep" or (options.stale, options.transform) == ("auto", "fred_md") or panel.values.all():
        return panel
    still = panel.values == 0
    if options.stale == "missing":
        return _blanked(panel, still, options)
    if (zeros := unlikely_zeros(panel.values)) is None:
        return panel
    # `diff` is for rates, and a rate can rest at a floor or a peg for years.
    plain = zeros.in_closures if options.transform == "diff" else zeros.in_closures | zeros.in_runs
    # Slower series have no change for any single row, and are lost. If most columns are such, the caller must choose.
    if 2 * np.count_nonzero(zeros.scheduled) <= len(zeros.scheduled):
        plain = plain | (still & zeros.scheduled)
    doubtful = (zeros.in_runs | (still & zeros.frequent)) & ~plain
    if options.transform == "diff":
        doubtful &= ~_rest_at_a_floor(panel.values, doubtful)
    is_asked = options.missing == "model" or (
        options.missing == "auto" and stale_values_matter(plain, zeros.in_closures)
    )
    judged = panel
    if plain.any() and is_asked:
        judged = _blanked(panel, plain, options)
    elif doubtful.any():
        doubtful |= plain
    elif plain.any():
        matters = stale_values_matter(plain, zeros.in_closures)
        effect = _TOO_QUIET if matters else "The answer is hardly affected"
        message = f"{effect}: kept {_described(panel, plain)}. missing=model infers them."
        return _warned(panel, Notice("stale_values", message, {"missing": "model"}, "doubt" if matters else "note"))
    if not doubtful.any():
        return judged
    message = (
        f"{_TOO_QUIET}: kept {_described(panel, doubtful)}. "
        "Set stale=missing if nothing was traded then, or else stale=keep."
    )
    return _warned(judged, Notice("stale_values", message, {"stale": "missing"}))


def _warned(panel: Panel, notice: Notice) -> Panel:
    """An answer has one `stale_values`, however many kinds were found. The last is the gravest, and leads."""
    others = tuple(each for each in panel.notices if each.code != notice.code)
    earlier = [each.message for each in panel.notices if each.code == notice.code]
    return replace(panel, notices=(*others, replace(notice, message=" ".join([notice.message, *earlier]))))


def _rest_at_a_floor(changes: FloatArray, still: BoolArray) -> BoolArray:
    """The columns that come down to their lowest level and stand still there, as rates do at zero."""
    levels = np.nancumsum(changes, axis=0)
    lowest = levels <= levels.min(axis=0) + 1e-9 * np.ptp(levels, axis=0)
    return np.asarray((still & lowest & np.logical_or.accumulate(changes < 0)).any(axis=0))


def stale_values_matter(plain: BoolArray, in_closures: BoolArray) -> bool:
    """Whether they are enough to make a column look quiet, or a calendar a factor."""
    closed = in_closures.sum(axis=1)
    apart = np.minimum(closed, plain.shape[1] - closed).sum()
    return bool(plain.mean(axis=0).max() > _HARMLESS_IN_A_COLUMN or apart > _HARMLESS_APART * plain.size)


def _described(panel: Panel, cells: BoolArray) -> str:
    names = panel.column_names(np.asarray(cells.any(axis=0)))
    first_row = panel.row_name(int(cells.any(axis=1).argmax()))
    return f"{counted(np.count_nonzero(cells), 'unchanged value')} in {name_some(names, 3)}, from row {first_row!r:.60}"


def _blanked(panel: Panel, stale: BoolArray, options: Options) -> Panel:
    message = f"Took as missing {_described(panel, stale)}; stale=keep uses every value."
    panel = replace(panel, stale_cells=panel.stale_cells + int(np.count_nonzero(stale)))
    # With every market closed there is nothing to infer from, and the next row is an ordinary one.
    moved = np.abs(panel.values if panel.totals is None else np.fmax(np.abs(panel.values), np.abs(panel.totals))) > 0
    closed = np.asarray(stale.any(axis=1) & ~moved.any(axis=1))
    if closed.any():
        message += f" Dropped {counted(closed.sum(), 'row')} in which nothing moved."
        panel = panel.without_rows(closed)
        stale = stale[~closed]
    values = np.where(stale, np.nan, panel.values)
    totals = panel.totals
    if options.transform in ("diff", "log_returns", "returns"):
        # The first change after a carried price is that of all the rows since the last trade.
        after = np.zeros_like(stale)
        after[1:] = stale[:-1] & ~np.isnan(values[1:])
        totals = np.where(after, values, np.nan if totals is None else totals)
        values[after] = np.nan
    return _warned(replace(panel, values=values, totals=totals), Notice("stale_values", message, severity="note"))
