"""Score the rule for wild values on years of real prices, and time the checks of clean data.

`prices FILE...` takes CSV files with dates, then a column of prices for each stock.
`speed CHECKOUT` times this source against a checkout of another commit.
"""

import argparse
import multiprocessing
import statistics
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

YEAR = 252
# The price is divided by these. Most splits are 2:1, which is also the hardest to see.
SPLITS = (2, 2, 2, 3, 4, 5, 10, 1 / 2, 1 / 10)
SPEED_CASES = {
    "2520 × 500, Gaussian": (2520, 500, None),
    "2520 × 500, Student's t with 4 degrees": (2520, 500, 4),
    "252 × 100, Gaussian": (252, 100, None),
    "50 × 10, Gaussian": (50, 10, None),
}


def years(path: Path) -> Iterator[pd.DataFrame]:
    """Successive years of prices, each of the stocks that have nineteen in twenty of them."""
    table = pd.read_csv(path, index_col=0).sort_index()
    table = table.where(table > 0).dropna(how="all")
    for first in range(0, len(table) - YEAR, YEAR):
        year = table.iloc[first : first + YEAR + 1]
        year = year.loc[:, year.notna().mean() >= 0.95]
        if year.shape[1] >= 5:
            yield year


def score_market(path: Path, *, splits: int, seed: int) -> str:
    from estimator import Estimate, estimate

    def analyse(prices: pd.DataFrame, **options: Any) -> Estimate:
        return estimate(prices, transform="log_returns", method="robust", include=["denoised_covariance"], **options)

    def volatility(result: Estimate, stock: str) -> float:
        assert result.denoised_covariance is not None
        variances = dict(zip(result.denoised_covariance.columns, np.diag(result.denoised_covariance), strict=True))
        return float(np.sqrt(variances.get(stock, np.nan)))

    rng = np.random.default_rng(seed)
    tally = Counter[str]()
    all_years = list(years(path))
    for year in all_years:
        clean = analyse(year)
        tally["columns"] += year.shape[1]
        tally["clean named"] += len({cell.column for cell in clean.input.wild_cells})
        tally["clean changed"] += sum(not cell.kept for cell in clean.input.wild_cells)
        for _ in range(-(-splits // len(all_years))):
            stock = str(rng.choice(year.columns.difference(clean.input.dropped_columns)))
            dirty = year.copy()
            dirty.loc[year.index[rng.integers(1, YEAR + 1)] :, stock] /= rng.choice(SPLITS)
            result = analyse(dirty)
            tally["splits"] += 1
            tally["named"] += stock in {cell.column for cell in result.input.wild_cells}
            if advice := next((each.suggestion for each in result.warnings if each.code == "wild_values"), None):
                result = analyse(dirty, **advice)
            tally["mended"] += abs(volatility(result, stock) / volatility(clean, stock) - 1) <= 0.25
    cells = (
        f"{path.name}, {len(all_years)} years",
        f"{tally['named'] / tally['splits']:.1%} of {tally['splits']}",
        f"{tally['mended'] / tally['splits']:.1%}",
        f"{tally['clean named'] / tally['columns']:.2%} of {tally['columns']:,}",
        str(tally["clean changed"]),
    )
    return f"| {' | '.join(cells)} |"


def use_source(checkout: Path) -> None:
    sys.path.insert(0, str(checkout))
    threadpool_limits(1)


@cache
def clean_panel(case: str) -> Any:
    n, p, degrees = SPEED_CASES[case]
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((n, p)) if degrees is None else rng.standard_t(degrees, (n, p))
    return 0.01 * (rng.standard_normal((n, 3)) @ rng.standard_normal((3, p)) / 2 + noise)


def seconds_of(case: str, options: dict[str, Any]) -> float:
    from estimator import estimate  # in each process, from its own checkout

    panel = clean_panel(case)
    repeats = max(1, 20_000 // panel.size)
    started = time.process_time()
    for _ in range(repeats):
        estimate(panel, **options)
    return (time.process_time() - started) / repeats


def print_speed(baseline: Path, *, rounds: int) -> None:
    """In the library, where no reading dilutes the checks. The two processes take turns."""
    print("| gap on | baseline | now | of which wild values |\n|---|--:|--:|--:|")
    with ExitStack() as stack:
        spawn = multiprocessing.get_context("spawn")
        before, now = (
            stack.enter_context(ProcessPoolExecutor(1, spawn, use_source, (checkout,)))
            for checkout in (baseline, Path(__file__).parents[1])
        )
        runs: list[tuple[ProcessPoolExecutor, dict[str, Any]]] = [(before, {}), (now, {}), (now, {"wild": "keep"})]
        for case in SPEED_CASES:
            times = [[pool.submit(seconds_of, case, options).result() for pool, options in runs] for _ in range(rounds)]
            old, new, unjudged = map(statistics.median, zip(*times, strict=True))
            print(f"| {case} | {1000 * old:.2f} ms | {new / old - 1:+.1%} | {(new - unjudged) / old:+.1%} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("prices", "speed"))
    parser.add_argument("paths", type=Path, nargs="+")
    parser.add_argument("--splits", type=int, default=300, help="for each file")
    parser.add_argument("--rounds", type=int, default=31)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if arguments.what == "speed":
        print_speed(arguments.paths[0], rounds=arguments.rounds)
        return
    print("| prices | splits named | volatility within a quarter | clean columns named | clean cells changed |")
    print("|---|--:|--:|--:|--:|")
    for path in arguments.paths:
        print(score_market(path, splits=arguments.splits, seed=arguments.seed), flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
