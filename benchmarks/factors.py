"""How well the factors are described, the omitted ones are counted, and a generous risk model does.

python -m benchmarks.factors [members] [omitted] [generous] [speed] [--sp500 CSV] [--ftse CSV] [--prices CSV ...]

Each file has dates in its first column and a stock's prices in each of the others. `members` needs one of the first
two. `generous` uses all of them, and without any the US stocks that skfolio ships.
"""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from skfolio.datasets import load_sp500_dataset
from sklearn.metrics import adjusted_rand_score

import estimator
from benchmarks.forecast import WINDOW, minimum_variances, periods
from benchmarks.timing import median_seconds
from estimator.arrays import FloatArray
from tests.support.measured import FTSE_INDUSTRIES, SP500_INDUSTRIES, SP500_SECTORS, log_returns
from tests.support.sectors import WAYS, sector_panel

PARTS = ("members", "omitted", "generous", "speed")
PANELS = 60
SHAPES = ((500, 64), (252, 110), (1000, 200), (252, 500))
GENEROUS = 20


def grouped_panels(returns: pd.DataFrame, groups: dict[str, str]) -> Iterator[tuple[pd.DataFrame, dict[str, str]]]:
    """4 to 25 stocks from each of 2 to 7 groups over 2 to 5 years, and each stock's group."""
    rng = np.random.default_rng(2)
    for _ in range(PANELS):
        chosen = rng.permutation(list(groups))[: rng.integers(2, min(len(groups), 7) + 1)]
        truth = {
            stock: name for name in chosen for stock in rng.permutation(groups[name].split())[: rng.integers(4, 26)]
        }
        days = min(int(rng.integers(500, 1260)), len(returns))
        table = returns[list(truth)].iloc[rng.integers(len(returns) - days + 1) :].head(days)
        yield table.dropna(axis=1, thresh=days - 20).dropna(), truth


def rand_index(table: pd.DataFrame, truth: dict[str, str], rotation: Any) -> float:
    """At the true count. A stock that is no factor's member is a group of its own."""
    true_groups = [truth[stock] for stock in table]
    summary = estimator.estimate(table, include=["summary"], components=len({*true_groups}), rotation=rotation).summary
    found = {member: factor.name for factor in summary or () for member in factor.members}
    return float(adjusted_rand_score(true_groups, [found.get(stock, stock) for stock in table]))


def print_members(sp500: Path | None, ftse: Path | None) -> None:
    print("\nAdjusted Rand index of `members`\n\n| panels of | unrotated | varimax |\n|---|--:|--:|")
    for name, path, groups in (
        ("S&P 500 industries", sp500, SP500_INDUSTRIES),
        ("S&P 500 sectors", sp500, SP500_SECTORS),
        ("FTSE 100 industries", ftse, FTSE_INDUSTRIES),
    ):
        if path:
            panels = grouped_panels(log_returns(path), groups)
            indices = [[rand_index(*panel, rotation) for rotation in ("none", "varimax")] for panel in panels]
            print("| {} | {:.2f} | {:.2f} |".format(name, *np.mean(indices, axis=0)), flush=True)


def print_omitted() -> None:
    print("\n`q_hat` right, of 0 to 2 omitted factors beside 8 to 11 sectors\n")
    print(f"| n × p | {' | '.join(WAYS)} | sector means taken off by hand |\n|---|--:|--:|--:|--:|")
    for n, p in SHAPES:
        right = []
        for seed in range(PANELS):
            omitted = seed % 3
            panel = sector_panel(n, p, sectors=8 + seed % 4, omitted=omitted, seed=1000 + seed)
            by_hand = panel.returns - panel.returns.T.groupby(panel.groups).transform("mean").T
            ways = [*map(panel.told, WAYS), (by_hand, {})]
            right.append([estimator.estimate(table, method="robust", **told).q_hat == omitted for table, told in ways])
        print(f"| {n} × {p} | " + " | ".join(f"{share:.0%}" for share in np.mean(right, axis=0)) + " |", flush=True)


def covariances(returns: FloatArray) -> Iterator[FloatArray]:
    """The denoised one, and those of the risk model at the count and with many components."""
    counted = estimator.estimate(returns, method="robust", include=["denoised_covariance", "risk_model"])
    generous = estimator.estimate(returns, include=["risk_model"], components=min(GENEROUS, counted.p - 2))
    yield np.asarray(counted.denoised_covariance)
    for model in (counted.risk_model, generous.risk_model):
        assert model is not None
        exposures = model.exposures.data
        yield exposures @ model.factor_covariance.data @ exposures.T + np.diag(model.specific_variances)


def print_generous(paths: list[Path]) -> None:
    print("\nMinimum-variance volatility over that with `denoised_covariance`\n")
    print(f"| market | periods | at the count | with {GENEROUS} components |\n|---|--:|--:|--:|")
    markets = {path.name: log_returns(path) for path in paths} or {"us_20": np.log(load_sp500_dataset()).diff()}
    for name, returns in markets.items():
        realised = [
            [minimum_variances(covariance, held)[0] for covariance in covariances(past)]
            for past, held in periods(np.expm1(returns.dropna(how="all").to_numpy()))
        ]
        volatilities = np.sqrt(np.mean(realised, axis=0))
        print(
            "| {} | {} | {:.3f} | {:.3f} |".format(name, len(realised), *volatilities[1:] / volatilities[0]), flush=True
        )


def print_speed() -> None:
    print("\nTime beyond that of the count by `robust`, as a multiple of it\n")
    asked: dict[str, dict[str, Any]] = {
        "count": {},
        "risk_model": {"include": ["risk_model"]},
        "summary": {"include": ["summary"]},
        "summary, varimax": {"include": ["summary"], "rotation": "varimax"},
    }
    print(f"| n × p | count, ms | {' | '.join([*asked][1:])} |\n|---|--:|--:|--:|--:|")
    for n, p in ((WINDOW, 64), (WINDOW, 500), (2520, 500)):
        returns = sector_panel(n, p, sectors=11, omitted=1, seed=0).returns.to_numpy()
        tasks = {name: partial(estimator.estimate, returns, method="robust", **told) for name, told in asked.items()}
        count, *others = median_seconds(tasks, rounds=7).values()
        print(f"| {n} × {p} | {1000 * count:.0f} | " + " | ".join(f"{each / count - 1:.2f}" for each in others) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default: all")
    parser.add_argument("--sp500", type=Path)
    parser.add_argument("--ftse", type=Path)
    parser.add_argument("--prices", nargs="*", type=Path, default=[])
    arguments = parser.parse_args()
    parts = arguments.parts or PARTS
    if unknown := [part for part in parts if part not in PARTS]:
        parser.error(f"{unknown[0]} is none of {', '.join(PARTS)}")
    if "members" in parts:
        print_members(arguments.sp500, arguments.ftse)
    if "omitted" in parts:
        print_omitted()
    if "generous" in parts:
        print_generous([path for path in (arguments.sp500, arguments.ftse, *arguments.prices) if path])
    if "speed" in parts:
        print_speed()


if __name__ == "__main__":
    main()
