"""Walk covariance estimates forward on real prices, and compare the risk of their minimum-variance portfolios.

python -m benchmarks.forecast [PRICES.csv ...] [--returns RETURNS.csv ...]

A file has a column of row labels, oldest first, and one column for each asset. Without files it uses the two sets of
prices that skfolio ships.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from skfolio.datasets import load_factors_dataset, load_sp500_dataset
from skfolio.moments import DenoiseCovariance
from sklearn.covariance import ledoit_wolf

import estimator
from estimator.arrays import FloatArray

WINDOW, HELD = 252, 21


def quadratic_inverse_shrinkage(returns: FloatArray) -> FloatArray:
    """Ledoit and Wolf's QIS (2022), on the correlations."""
    n, p = len(returns) - 1, returns.shape[1]
    values, vectors = np.linalg.eigh(np.corrcoef(returns.T))
    c, inverses = p / n, 1 / values[-min(n, p) :]
    bandwidth = (min(c, 1 / c) ** 2 / p) ** 0.35
    # Its real part is the paper's smoothed Stein shrinker θ, and its modulus the amplitude A.
    stein = np.mean(inverses / (inverses * (1 - 1j * bandwidth) - inverses[:, None]), axis=1)
    if p <= n:
        shrunk = 1 / (inverses * np.abs(1 - c + c * stein) ** 2)
    else:
        shrunk = np.append(np.full(p - n, 1 / ((c - 1) * inverses.mean())), 1 / (inverses * np.abs(stein) ** 2))
    root: FloatArray = vectors * np.sqrt(shrunk * p / shrunk.sum()) * returns.std(axis=0, ddof=1)[:, None]
    return root @ root.T


def denoised(returns: FloatArray, half_life: float | None = None) -> FloatArray:
    result = estimator.estimate(returns, method="robust", include=["denoised_covariance"], half_life=half_life)
    assert result.denoised_covariance is not None
    return result.denoised_covariance.data


def risk_model(returns: FloatArray) -> FloatArray:
    model = estimator.estimate(returns, method="robust", include=["risk_model"], half_life=WINDOW / 2).risk_model
    assert model is not None
    exposures = model.exposures.data
    return exposures @ model.factor_covariance.data @ exposures.T + np.diag(model.specific_variances)


ESTIMATES: dict[str, Callable[[FloatArray], FloatArray]] = {
    "QIS": quadratic_inverse_shrinkage,
    "sample": lambda returns: np.cov(returns.T),
    "LedoitWolf": lambda returns: ledoit_wolf(returns)[0],
    "skfolio": lambda returns: DenoiseCovariance().fit(returns).covariance_,
    "spikegap": denoised,
    "half_life": partial(denoised, half_life=WINDOW / 2),
    "risk_model": risk_model,
}


def periods(returns: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
    """The rows to estimate on, and those on which the portfolio is then held."""
    for start in range(0, len(returns) - WINDOW - HELD + 1, HELD):
        block = returns[start : start + WINDOW + HELD]
        # Complete, moving columns only, since the other estimates take no holes.
        block = block[:, np.isfinite(block).all(axis=0) & (np.count_nonzero(block[:WINDOW], axis=0) > WINDOW / 2)]
        yield block[:WINDOW], block[WINDOW:]


def walk_forward(returns: FloatArray) -> FloatArray:
    """periods × estimates × 2, of `minimum_variances`."""
    return np.array(
        [[minimum_variances(of(past), held) for of in ESTIMATES.values()] for past, held in periods(returns)]
    )


def minimum_variances(covariance: FloatArray, held: FloatArray) -> tuple[float, float]:
    """The realised and the forecast variance of the minimum-variance portfolio."""
    weights = np.linalg.pinv(covariance, rcond=1e-12, hermitian=True).sum(axis=0)
    weights /= weights.sum()
    return float(np.mean((held @ weights) ** 2)), float(weights @ covariance @ weights)


def _returns(prices: pd.DataFrame) -> FloatArray:
    values: FloatArray = prices.where(prices > 0).to_numpy(float)
    return values[1:] / values[:-1] - 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices", nargs="*", type=Path)
    parser.add_argument("--returns", nargs="*", type=Path, default=[])
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "The covariance matrix is not positive definite")  # skfolio mends it
    markets = {path.stem: _returns(pd.read_csv(path, index_col=0)) for path in arguments.prices}
    markets |= {path.stem: pd.read_csv(path, index_col=0).to_numpy(float) for path in arguments.returns}
    markets = markets or {"us_20": _returns(load_sp500_dataset()), "factor_funds": _returns(load_factors_dataset())}

    calibrated = [list(ESTIMATES).index(name) for name in ("QIS", "spikegap", "half_life")]
    print("Realised volatility over that with QIS; then realised over forecast volatility, as a root mean square.\n")
    names = ["market", "assets", "periods", *list(ESTIMATES)[1:], *(f"{list(ESTIMATES)[j]}: ratio" for j in calibrated)]
    print("| " + " | ".join(names) + " |\n|---|" + "--:|" * (len(names) - 1))
    rows = []
    for name, returns in markets.items():
        realised, forecast = walk_forward(returns).transpose(2, 0, 1)
        volatility, ratios = np.sqrt(realised.mean(axis=0)), np.sqrt(np.mean(realised / forecast, axis=0))
        rows.append(np.append(volatility[1:] / volatility[0], ratios[calibrated]))
        print(f"| {name} | {returns.shape[1]} | {len(realised)} | {_cells(rows[-1])} |", flush=True)
    print(f"| mean | | | {_cells(np.mean(rows, axis=0))} |")


def _cells(figures: FloatArray) -> str:
    return " | ".join(f"{figure:.3f}" for figure in figures)


if __name__ == "__main__":
    main()
