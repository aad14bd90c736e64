"""Counts and covariances of panels with holes: the figures of docs/ragged.md.

python -m benchmarks.ragged designs | families | paper [PANELS]
python -m benchmarks.ragged prices FTSE_PRICES.csv
"""

import sys
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from estimator import estimate
from estimator.arrays import FloatArray
from estimator.options import Missing
from estimator.simulation import Model
from tests.support.families import FAMILIES, Family
from tests.support.ragged import DESIGNS, RaggedPanel, unlisted

Design = Callable[[np.random.Generator], RaggedPanel]

# The rule's constants were tuned on other seeds.
SEED = 11


def score(designs: Mapping[str, Design], panels: int, method: str = "robust") -> None:
    print("| Design | Right | Too few | Too many | Right without the holes |\n| --- | --: | --: | --: | --: |")
    shares = []
    for number, (name, design) in enumerate(designs.items()):
        drawn = (design(np.random.default_rng([SEED, number, each])) for each in range(panels))
        ragged, whole = np.array(
            [
                [estimate(x, method=method, transform=one.transform).q_hat - one.factors for x in (one.data, one.whole)]
                for one in drawn
            ]
        ).T
        shares.append(np.mean([ragged == 0, ragged < 0, ragged > 0, whole == 0], axis=1))
        print(f"| {name} | " + " | ".join(f"{share:.0%}" for share in shares[-1]) + " |", flush=True)
    print("| all | " + " | ".join(f"{share:.1%}" for share in np.mean(shares, axis=0)) + " |")


def with_listings(family: Family, rng: np.random.Generator) -> RaggedPanel:
    """30% of the columns list late, 15% delist, and 5% of the cells are missing at random."""
    panel = family(rng)
    holes = unlisted(panel.data.shape, rng) | (rng.random(panel.data.shape) < 0.05)
    return RaggedPanel(np.where(holes, np.nan, panel.data), panel.factors, panel.data)


def model_1(rng: np.random.Generator, *, on_axes: bool) -> RaggedPanel:
    spikes = (259.72, 17.97, 11.04, 7.88, 4.82)
    whole = rng.standard_normal((400, 120)) if on_axes else Model(spikes, 120, 400).draw(rng)
    whole[:, :5] *= np.sqrt(spikes) if on_axes else 1
    return RaggedPanel(np.where(rng.random(whole.shape) < 0.2, np.nan, whole), 5, whole)


def listings_and_delistings(path: str) -> None:
    """Each stock in turn is made to delist, or to list late."""
    import pandas as pd

    prices = pd.read_csv(path, index_col=0).sort_index()

    def covariance(year: "pd.DataFrame", stock: int, rows: slice, missing: Missing) -> FloatArray:
        cut = year.copy()
        cut.iloc[rows, stock] = np.nan
        result = estimate(
            cut, transform="log_returns", method="robust", include=["denoised_covariance"], missing=missing
        )
        return np.asarray(result.denoised_covariance)

    year = prices[:"2020-03-31"][-253:]
    whole = np.sqrt(covariance(year, 0, slice(0), "auto").mean())
    stocks = range(prices.shape[1])
    changes = [abs(np.sqrt(covariance(year, j, slice(-20, None), "auto").mean()) / whole - 1) for j in stocks]
    print(f"Delisting: the equal weights' volatility moves by {np.median(changes):.1%}, at most {max(changes):.1%}")

    year, ratios, weights = prices[:"2013-12-31"][-253:], [], []
    for j in stocks:
        both = [covariance(year, j, rows, "model") for rows in (slice(-71), slice(0))]
        ratios.append(both[0][j, j] / np.log(year.iloc[-71:, j]).diff().var())
        weights.append([(sums := np.linalg.inv(matrix).sum(axis=1))[j] / sums.sum() for matrix in both])
    print("Listing: variance over that of its own 70 days, least, median and most:", np.quantile(ratios, [0, 0.5, 1]))
    print("Its median minimum-variance weight, and with its whole year:", np.median(weights, axis=0))


if __name__ == "__main__":
    part, *arguments = sys.argv[1:] or ["designs"]
    with threadpool_limits(1):
        if part == "prices":
            listings_and_delistings(*arguments)
        else:
            tables: dict[str, Mapping[str, Design]] = {
                "designs": DESIGNS,
                "families": {name: partial(with_listings, family) for name, family in FAMILIES.items()},
                "paper": {f"Model 1, on the axes: {axes}": partial(model_1, on_axes=axes) for axes in (False, True)},
            }
            score(tables[part], int(arguments[0]) if arguments else 50, "gap" if part == "paper" else "robust")
