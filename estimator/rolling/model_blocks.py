"""Fitting the risk models of one run of neighbouring windows, once their counts are known."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimator.arrays import LARGEST_VALUE, FloatArray, IntArray
from estimator.counting.rank import settle_rank
from estimator.factors.factor_model import FactorModel
from estimator.factors.fit import Fit, most_components
from estimator.methods import Count
from estimator.preparation.decomposition import decompose_data
from estimator.preparation.wild import wild_in_later_rows
from estimator.rolling.blocks import WindowBlock


class Wanted(NamedTuple):
    """What the counts say of one window's model."""

    factors: int
    q_hat: int
    warnings: tuple[str, ...]
    """The codes that its count raised."""
    later_rows: int
    """How many rows after the window it will score."""


class WindowFit(NamedTuple):
    """One window's model as it was fitted, before its factors have names."""

    model: FactorModel
    means: FloatArray
    columns: IntArray
    """Where its variables stand in the table."""
    wild_cells: IntArray
    """Of the rows that it will score, in its variables: the flat positions of the cells to take as missing."""
    half_models: tuple[FactorModel, ...] = ()
    """For a summary."""


@dataclass(frozen=True)
class ModelBlock:
    """Windows with the rows that they will score. It can be pickled and fitted anywhere."""

    windows: WindowBlock
    wanted: tuple[Wanted | None, ...]
    """None for a window that wasn't counted."""

    def fit(self) -> list[WindowFit | None]:
        parts = zip(self.windows.starts, self.wanted, strict=True)
        return [None if wanted is None else self._fit_window(start, wanted) for start, wanted in parts]

    def _fit_window(self, start: int, wanted: Wanted) -> WindowFit:
        block = self.windows
        prepared = block.cut(start, wanted.warnings).panel
        has_full_rank = "rank_deficient" not in wanted.warnings
        sample, panel, scales = decompose_data(prepared, block.options, has_full_rank=has_full_rank)
        # A universe that has shrunk may have no room for the stable count.
        if has_full_rank:
            room = min(sample.divisor, len(sample.variances)) - 2
        else:
            room = most_components(settle_rank(sample).sample, wanted.q_hat)
        k = min(wanted.factors, max(room, wanted.q_hat))
        fit = Fit(block.options, sample, panel, scales, k, Count(wanted.q_hat, None, wanted.q_hat, []))
        later = block.panel.values[start + block.window :][: wanted.later_rows, panel.columns]
        # A row that lies in no counted window hasn't been checked for infinities.
        no_number = np.abs(later) > LARGEST_VALUE
        wild = no_number | wild_in_later_rows(panel.values, np.where(no_number, np.nan, later), block.options)
        halves = fit.half_models if "summary" in block.options.include else ()
        return WindowFit(fit.model, fit.means, panel.columns, np.flatnonzero(wild), halves)


def fit_block(block: ModelBlock) -> list[WindowFit | None]:
    """Fit a block's models. A plain function, so that a pool of processes can take it."""
    return block.fit()
