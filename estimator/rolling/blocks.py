"""Counting one run of neighbouring windows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimator.checks.levels import levels_notices
from estimator.errors import InputError
from estimator.methods import METHODS
from estimator.notices import Notice
from estimator.options import Options
from estimator.preparation.cleaning import cleaned
from estimator.preparation.panel import Panel
from estimator.preparation.scaling import scaled
from estimator.preparation.transforms import without_empty_rows
from estimator.rank import settle_rank
from estimator.rolling.shared_gram import window_spectra
from estimator.sample import Sample
from estimator.spectrum import SMALLEST_SIZE, Spectrum
from estimator.verdict import doubts, reach_verdict

_MOST_WINDOWS = 16
_MOST_STACKED_CELLS = 2_000_000


class Outcome(NamedTuple):
    n: int
    p: int
    q: int | None
    sigma2: float | None
    notices: list[Notice]


def block_length(window: int, step: int) -> int:
    """How many windows to count together: they must overlap, and their Gram matrices take little memory."""
    return max(1, min(_MOST_WINDOWS, 1 + window // step, _MOST_STACKED_CELLS // window**2))


def count_block(panel: Panel, starts: range, *, window: int, options: Options, has_codes: bool) -> list[Outcome]:
    """`panel` is transformed already, and has no history of its own."""
    spectra: dict[int, Spectrum] = {}
    windows: Iterator[Panel] = (_cleaned_window(panel, start, window, options) for start in starts)
    if _can_share_gram(panel, window, starts.step, options):
        listed = list(windows)
        spectra, windows = _shared_spectra(panel, listed, starts, window, options), iter(listed)
    return [
        _count(cut, spectra.get(start - starts[0]), options, check_levels=start == 0, has_codes=has_codes)
        for start, cut in zip(starts, windows, strict=True)
    ]


def _cleaned_window(panel: Panel, start: int, window: int, options: Options) -> Panel:
    return cleaned(without_empty_rows(panel.only_rows(slice(start, start + window))), options.missing)


def _can_share_gram(panel: Panel, window: int, step: int, options: Options) -> bool:
    reads_spectrum_only = not options.standardize and not METHODS[options.method].reads_matrix
    small_enough = window * len(panel.columns) <= _MOST_STACKED_CELLS
    return reads_spectrum_only and small_enough and block_length(window, step) > 2


def _shared_spectra(
    panel: Panel, windows: list[Panel], starts: range, window: int, options: Options
) -> dict[int, Spectrum]:
    """Spectra by offset, for the windows that kept all their rows and the same columns as the first."""
    columns = windows[0].columns
    intact = [
        len(cut.rows) == window and cut.filled_cells == 0 and np.array_equal(cut.columns, columns) for cut in windows
    ]
    if not intact[0] or not SMALLEST_SIZE < window < len(columns):
        return {}
    offsets = [start - starts[0] for start, usable in zip(starts, intact, strict=True) if usable]
    rows = panel.values[starts[0] : starts[-1] + window].take(columns, axis=1)
    span = window + (block_length(window, starts.step) - 1) * starts.step
    return window_spectra(rows, offsets, window=window, span=span, center=options.center)


def _count(cut: Panel, spectrum: Spectrum | None, options: Options, *, check_levels: bool, has_codes: bool) -> Outcome:
    method, (n, p), notices = METHODS[options.method], cut.values.shape, list(cut.notices)
    try:
        if spectrum is None or spectrum.is_rank_deficient or check_levels:
            data, degrees_of_freedom, _ = scaled(cut, center=options.center, standardize=options.standardize)
            sample = Sample.from_data(data, n=degrees_of_freedom)
        else:
            sample = Sample(spectrum)
        ranked = settle_rank(sample, cut)
        verdict = reach_verdict(ranked, method, options.tuning)
    except InputError as error:
        return Outcome(n, p, None, None, [Notice("window_not_counted", error.detail)])
    count = verdict.counted
    if check_levels:
        notices += levels_notices(
            ranked.sample, count.q, raw=cut.values, transform=options.transform, has_codes=has_codes
        )
    return Outcome(n, p, count.q, count.sigma2, notices + doubts(ranked, method, verdict))
