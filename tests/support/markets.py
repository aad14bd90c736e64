"""Seeded markets that change as real ones do, and the measures of how factors last through them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimator.results import RiskModel


def sector_returns(n: int, p: int, *, seed: int, sectors: int = 3) -> pd.DataFrame:
    """Daily returns of a market and of sectors that are equally strong, so that their principal axes keep turning."""
    rng = np.random.default_rng(seed)
    exposures = np.column_stack([1 + 0.3 * rng.standard_normal(p), np.arange(p)[:, None] % sectors == range(sectors)])
    noise = rng.standard_t(8, (n, p)) * np.exp(0.25 * rng.standard_normal(p))
    values = 0.01 * (rng.standard_normal((n, sectors + 1)) @ exposures.T + noise)
    return pd.DataFrame(
        values, pd.bdate_range("2019-01-01", periods=n).strftime("%Y-%m-%d"), [f"S{j}" for j in range(p)]
    )


def ragged_prices(n: int, p: int, *, seed: int) -> pd.DataFrame:
    """Stocks that list, delist, halt, skip quotes and get a wrong one, and a day on which none has a price."""
    prices = 100 * np.exp(sector_returns(n, p, seed=seed).cumsum())
    prices.iloc[: n // 3, 0] = np.nan
    prices.iloc[2 * n // 3 :, 1] = np.nan
    prices.iloc[n // 2 : n // 2 + 12, 2] = prices.iloc[n // 2, 2]
    prices.iloc[n // 4 :: 17, 3] = np.nan
    prices.iloc[3 * n // 4, 4] *= 100
    prices.iloc[n // 5] = np.nan
    return prices


class Continuity(NamedTuple):
    cosines: list[float]
    """Between a name's exposures in neighbouring models, over the variables that both have."""
    names: int
    fewest_names: int
    """The sum of the rises in the number of factors."""


def continuity(models: Sequence[RiskModel]) -> Continuity:
    """Measured with pandas from the exposures alone."""
    frames = [model.exposures.to_pandas() for model in models]
    cosines: list[float] = []
    for before, after in (first.align(second, join="inner") for first, second in pairwise(frames)):
        cosines += ((before * after).sum() / np.sqrt((before**2).sum() * (after**2).sum())).tolist()
    rises = np.diff([0, *(frame.shape[1] for frame in frames)]).clip(min=0)
    return Continuity(cosines, len({name for frame in frames for name in frame}), int(rises.sum()))
