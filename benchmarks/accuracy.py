"""Score the methods on panels and on measured data with a known count, and print the tables of docs/accuracy.md."""

import argparse
import sys
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
import pandas as pd
from screenot.ScreeNOT import adaptiveHardThresholding
from sklearn.decomposition import PCA
from threadpoolctl import threadpool_limits

from estimator import Estimate, estimate
from tests.support import measured
from tests.support.designs import DESIGNS, FADING_DESIGNS, MANY_FACTOR_DESIGNS, NEIGHBOUR_DESIGNS
from tests.support.families import FAMILIES, HARDER_FAMILIES, Panel, Source, paper_settings, planted_families
from tests.support.measured import FTSE_INDUSTRIES, SP500_INDUSTRIES

# The methods that a reader chooses among. "corr." is with `standardize`.
RIVALS = ("parallel_analysis", "onatski, corr.", "act", "kritchman_nadler", "gap")
# scikit-learn refuses wide panels, and its time grows with p³: seconds for one panel of 240 columns.
MLE_MOST_COLUMNS = 80
PROBABILITY_BANDS = (0.0, 0.5, 0.7, 0.9, 1.0)


class Outcome(NamedTuple):
    name: str
    truth: range
    robust: Estimate
    counts: dict[str, int]
    """By method, for those that take this input."""

    @property
    def span(self) -> range:
        assert self.robust.q_range is not None
        return range(self.robust.q_range[0], self.robust.q_range[1] + 1)

    @property
    def verdict(self) -> tuple[float, bool]:
        assert self.robust.q_major_probability is not None
        return self.robust.q_major_probability, self.robust.q_major in self.truth


Groups = Mapping[str, Sequence[Outcome]]

CERTAINTY: dict[str, Callable[[Outcome], bool]] = {
    "`q_major` right": lambda outcome: outcome.robust.q_major in outcome.truth,
    "`q_hat` right": lambda outcome: outcome.robust.q_hat in outcome.truth,
    "range covers the truth": lambda outcome: bool(set(outcome.span) & set(outcome.truth)),
    "one number": lambda outcome: len(outcome.span) == 1,
    "one number, and wrong": lambda outcome: len(outcome.span) == 1 and outcome.span[0] not in outcome.truth,
}


def judge(name: str, truth: range, run: Callable[..., Estimate]) -> Outcome:
    robust = run(method="robust", compare=True)
    counts = {result.method: result.q_hat for result in robust.comparison or ()}
    counts |= {f"{r.method}, corr.": r.q_hat for r in run(standardize=True, compare=True).comparison or ()}
    return Outcome(name, truth, robust, counts)


def judge_panel(name: str, panel: Panel, *, others: bool) -> Outcome:
    """`others` adds ScreeNOT and scikit-learn."""
    data, truth = panel.data, range(panel.factors, panel.factors + 1)
    outcome = judge(name, truth, lambda **options: estimate(data, center=panel.center, **options))
    if others:
        matrix = data - data.mean(axis=0) * panel.center
        for suffix, scaled in (("", matrix), (", corr.", matrix / np.linalg.norm(matrix, axis=0))):
            outcome.counts[f"screenot{suffix}"] = adaptiveHardThresholding(scaled, min(20, min(data.shape) // 3))[2]
            if data.shape[1] <= min(len(data), MLE_MOST_COLUMNS):
                outcome.counts[f'PCA("mle"){suffix}'] = PCA("mle").fit(scaled).n_components_
    return outcome


def judge_sets(sets: Iterable[measured.MeasuredSet]) -> list[Outcome]:
    return [judge(one.name, one.truth, one.estimate) for one in sets]


def held_out_groups(stockdata: Path, seed: int) -> Groups:
    returns, sectors = measured.sector_returns(stockdata)
    listed = {name: returns.columns.intersection(names.split()) for name, names in SP500_INDUSTRIES.items()}
    large = {name: " ".join(tickers) for name, tickers in listed.items() if len(tickers) >= 4}
    return {
        "stocks of 2003-08 by industry": judge_sets(measured.industry_sets(returns, large, sets=100, seed=seed)),
        "portfolios of them": judge_sets(measured.fund_sets(returns, large, sets=100, seed=seed)),
        "by GICS sector": judge_sets(measured.industry_sets(returns, sectors, sets=100, seed=seed)),
        "funds that mix them": judge_sets(measured.mixture_sets(returns, sets=100, seed=seed)),
    }


def tuning_groups(data: Path, seed: int) -> Groups:
    sp500, ftse = (measured.log_returns(data / name) for name in ("sp500_prices.csv", "ftse100_prices.csv.gz"))
    return {
        "measured sets": judge_sets(measured.known_sets(data / "known")),
        "S&P 500 by industry": judge_sets(measured.industry_sets(sp500, SP500_INDUSTRIES, sets=100, seed=seed)),
        "FTSE 100 by industry": judge_sets(measured.industry_sets(ftse, FTSE_INDUSTRIES, sets=100, seed=seed)),
    }


def collapses(data: Path, seed: int, subsamples: int) -> str:
    """How often nine tenths of the rows of a set with two factors or more give a count of 0 or 1."""
    rng, found, tried = np.random.default_rng(seed), [], 0
    for one in measured.known_sets(data / "known"):
        for _ in range(0 if one.covariance_of or one.truth[0] < 2 else subsamples):
            rows = np.sort(rng.permutation(len(one.matrix))[: round(0.9 * len(one.matrix))])
            result, tried = estimate(one.matrix[rows], method="robust"), tried + 1
            found += [f"{one.name} ({result.q_major}, {result.q_hat})"] * (result.q_major in (0, 1))
    return f"`q_major` is 0 or 1 in {len(found)} of {tried} subsamples. {', '.join(sorted(set(found)))}"


def print_jumps(data: Path | None, stockdata: Path | None) -> None:
    """On how many steps of a moving window each count changes by three or more."""
    # Each market's returns, with the window and the step.
    markets: dict[str, tuple[pd.DataFrame, int, int]] = {}
    if data:
        portfolios = measured.industry_portfolios(data / "french_49_industries.csv")
        markets["FTSE 100"] = (measured.log_returns(data / "ftse100_prices.csv.gz"), 252, 21)
        markets["49 industries, 360 months"] = (portfolios, 360, 6)
        markets["49 industries, 120 months"] = (portfolios, 120, 12)
    if stockdata:
        markets["S&P 500, 2003-08"] = (measured.sector_returns(stockdata)[0], 252, 21)
    for name, (returns, window, step) in markets.items():
        results = [
            estimate(rows, method="robust") for rows in measured.market_windows(returns, window=window, step=step)
        ]
        changes = np.diff(np.array([(result.q_major, result.q_hat) for result in results]), axis=0)
        major, counted = (np.abs(changes) >= 3).sum(axis=0)
        print(f"{name}: in {len(changes)} steps `q_major` jumps {major} times, and `q_hat` {counted}")


def print_calibration(groups: Mapping[str, Sequence[tuple[float, bool]]]) -> None:
    """Takes each case's `q_major_probability`, and whether its `q_major` was right."""
    bands = list(pairwise(PROBABILITY_BANDS))
    print(f"\n| data | {' | '.join(f'{low} to {high}' for low, high in bands)} |\n|---|{'--:|' * len(bands)}")
    for name, verdicts in groups.items():
        in_bands = [[right for chance, right in verdicts if low < chance <= high] for low, high in bands]
        print(f"| {name} | {' | '.join(f'{sum(rights)} of {len(rights)}' for rights in in_bands)} |")


def print_tables(groups: Groups, methods: Sequence[str]) -> None:
    def print_table(columns: Mapping[str, Callable[[Sequence[Outcome]], str]]) -> None:
        print(f"\n| data | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
        for name, outcomes in groups.items():
            print(f"| {name} ({len(outcomes)}) | {' | '.join(cell(outcomes) for cell in columns.values())} |")

    def share(test: Callable[[Outcome], bool]) -> Callable[[Sequence[Outcome]], str]:
        return lambda outcomes: f"{100 * fmean(map(test, outcomes)):.1f}%"

    def share_right(method: str) -> Callable[[Sequence[Outcome]], str]:
        def cell(outcomes: Sequence[Outcome]) -> str:
            taken = [outcome for outcome in outcomes if method in outcome.counts]
            return share(lambda outcome: outcome.counts[method] in outcome.truth)(taken) if taken else ""

        return cell

    widths = {"mean width": lambda outcomes: f"{fmean(len(outcome.span) - 1 for outcome in outcomes):.1f}"}
    print_table({heading: share(test) for heading, test in CERTAINTY.items()} | widths)
    print_table({f"`{method}`": share_right(method) for method in methods})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder that holds known/ and the S&P 500 and FTSE prices")
    parser.add_argument("--stockdata", type=Path, help="stockdata.rda of the R package huge")
    parser.add_argument("--panels", type=int, default=100, help="for each design or family")
    parser.add_argument("--seed", type=int, default=7)
    parser.add_argument("--all", action="store_true", help="every design, set and method, ScreeNOT and scikit-learn")
    arguments = parser.parse_args()

    def play(sources: Mapping[str, Source], panels: int = arguments.panels) -> list[Outcome]:
        outcomes = []
        for name, source in sources.items():
            print(f"scoring {name}", file=sys.stderr)
            rng = np.random.default_rng([arguments.seed, zlib.crc32(name.encode())])
            outcomes += [judge_panel(name, source(rng), others=arguments.all) for _ in range(panels)]
        return outcomes

    groups = dict(held_out_groups(arguments.stockdata, arguments.seed)) if arguments.stockdata else {}
    groups |= tuning_groups(arguments.data, arguments.seed) if arguments.data else {}
    designs = play(DESIGNS)
    groups |= {
        "all designs": designs,
        "those with noise shared among neighbours": [one for one in designs if one.name in NEIGHBOUR_DESIGNS],
        "the others": [one for one in designs if one.name not in NEIGHBOUR_DESIGNS],
        "12 to 30 strong factors": play({name: one for name, one in MANY_FACTOR_DESIGNS.items() if "factors" in name}),
        "10 to 30 scales": play({"many scales": MANY_FACTOR_DESIGNS["many scales"]}),
        "designs with a fading tail": play(FADING_DESIGNS),
        "noise families": play(FAMILIES),
        "harder families": play(HARDER_FAMILIES),
        "the paper's settings": play({f"paper {number}": one for number, one in enumerate(paper_settings())}),
    }
    if arguments.data:
        groups["factors planted in stock residuals"] = play(planted_families(arguments.data / "sp500_prices.csv"))
    everything = [outcome for outcomes in groups.values() for outcome in outcomes]
    methods = list(dict.fromkeys(name for one in everything for name in one.counts)) if arguments.all else RIVALS
    print_tables(groups, methods)
    print_calibration({name: [outcome.verdict for outcome in outcomes] for name, outcomes in groups.items()})
    print_jumps(arguments.data, arguments.stockdata)
    if arguments.data:
        print(f"\n{collapses(arguments.data, arguments.seed, arguments.panels // 5)}")
    if arguments.all:
        by_name: dict[str, list[Outcome]] = {}
        for outcome in {id(outcome): outcome for outcome in everything}.values():
            by_name.setdefault(outcome.name, []).append(outcome)
        print_tables(by_name, methods)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
