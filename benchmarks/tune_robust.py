"""The source of `robust`'s tuned constants.

`weights` fits the weights, `constants` shows what halving and doubling each constant costs, and `folds` scores each
measured set with weights that were fitted without it.

It sees only the tuning data: seed 2 of the families and designs, the measured sets, and stocks of the S&P 500 (2015-18)
and the FTSE 100. `benchmarks.accuracy` scores the result on other draws and other data.
"""

import argparse
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from benchmarks.accuracy import print_calibration
from estimator.arrays import BoolArray, FloatArray
from estimator.counting.rank import settle_rank
from estimator.methods import METHODS, Tuning
from estimator.methods.robust import edge_count, tuned
from estimator.methods.robust.major import candidate_signs, find_candidates
from estimator.methods.robust.whitening import whiten
from estimator.spectra.sample import Sample
from estimator.spectra.spectrum import computed_spectrum
from tests.support.designs import DESIGNS, FADING_DESIGNS, MANY_FACTOR_DESIGNS, NEIGHBOUR_DESIGNS
from tests.support.families import FAMILIES, HARDER_FAMILIES, Source, paper_settings
from tests.support.measured import (
    FTSE_INDUSTRIES,
    SP500_INDUSTRIES,
    SP500_SECTORS,
    MeasuredSet,
    fund_sets,
    industry_portfolios,
    industry_sets,
    known_sets,
    log_returns,
    mixture_sets,
)

SEED = 2
FOLDS = 5
# Larger panels are slow, and easy.
LARGEST_SHORT_SIDE = 260
# For each group: its sources, how many times the usual number of panels they give, and the weight of a panel.
# Those of weight 0 tune constants only: in the fit they would lower the counts of whole markets.
SIMULATED: dict[str, tuple[Mapping[str, Source], float, float]] = {
    "families": (FAMILIES, 2, 3.0),
    "harder": (HARDER_FAMILIES, 1, 0.2),
    "designs": ({name: design for name, design in DESIGNS.items() if name not in NEIGHBOUR_DESIGNS}, 1, 1.0),
    "neighbours": (NEIGHBOUR_DESIGNS, 4, 0.7),
    "many factors": (MANY_FACTOR_DESIGNS, 1, 0.0),
    "paper": ({f"paper {number}": one for number, one in enumerate(paper_settings())}, 0.4, 0.6),
    "fading": (FADING_DESIGNS, 4, 0.6),
}


class Case(NamedTuple):
    group: str
    sample: Sample
    truth: range
    weight: float
    measured_set: str | None = None
    """The one that it is, or was taken from."""


def sample_of(matrix: FloatArray, covariance_of: int | None = None) -> Sample:
    if covariance_of:
        spectrum = computed_spectrum(np.linalg.eigvalsh(matrix), n=covariance_of - 1, p=len(matrix))
        return Sample(spectrum, covariance=matrix)
    return settle_rank(Sample.from_data(matrix - matrix.mean(axis=0), n=len(matrix) - 1)).sample


def cases(data: Path, panels: int) -> Iterator[Case]:
    for group, (sources, times, weight) in SIMULATED.items():
        for name, source in sources.items():
            rng = np.random.default_rng([SEED, zlib.crc32(name.encode())])
            for _ in range(round(times * panels)):
                while min((panel := source(rng)).data.shape) > LARGEST_SHORT_SIDE:
                    pass
                yield Case(group, sample_of(panel.data), range(panel.factors, panel.factors + 1), weight)
    rng = np.random.default_rng(SEED)
    for measured in known_sets(data / "known"):
        sample = sample_of(measured.matrix, measured.covariance_of)
        yield Case("measured", sample, measured.truth, panels / 3, measured.name)
        yield from subsamples(measured, rng, panels // 10)
        if measured.name.endswith("_yields"):
            yield from parts_of_a_curve(measured, rng, panels)
    sp500, ftse = (log_returns(data / name) for name in ("sp500_prices.csv", "ftse100_prices.csv.gz"))
    for group, sets in {
        "industries": industry_sets(sp500, SP500_INDUSTRIES, sets=4 * panels, seed=SEED),
        "sectors": industry_sets(sp500, SP500_SECTORS, sets=3 * panels, seed=SEED),
        "British industries": industry_sets(ftse, FTSE_INDUSTRIES, sets=3 * panels, seed=SEED),
        "funds": fund_sets(sp500, SP500_INDUSTRIES, sets=3 * panels, seed=SEED),
    }.items():
        yield from (Case(group, sample_of(one.matrix), one.truth, 1.5) for one in sets)
    for assets in (sp500, industry_portfolios(data / "french_49_industries.csv")):
        for one in mixture_sets(assets, sets=panels, seed=SEED):
            yield Case("mixtures", sample_of(one.matrix), one.truth, 0.0)
    # Nobody knows a whole market's count, but a risk model wants the sectors too, and not the market alone.
    returns = ftse.dropna().to_numpy()
    for first in rng.integers(len(returns) - 250, size=2 * panels):
        yield Case("whole market", sample_of(returns[first : first + 250]), range(2, 20), 1.5)


def subsamples(measured: MeasuredSet, rng: np.random.Generator, number: int) -> Iterator[Case]:
    for _ in range(0 if measured.covariance_of else number):
        rows = measured.matrix[rng.random(len(measured.matrix)) < 0.7]
        yield Case("subsamples", sample_of(rows), measured.truth, 3.0, measured.name)


def parts_of_a_curve(curve: MeasuredSet, rng: np.random.Generator, number: int) -> Iterator[Case]:
    """Half of its dates, at seven maturities or more."""
    n, p = curve.matrix.shape
    for _ in range(number):
        first, maturities = rng.integers(n // 2), np.sort(rng.permutation(p)[: rng.integers(7, p + 1)])
        part = curve.matrix[first : first + n // 2, maturities]
        yield Case("real curves", sample_of(part), curve.truth, 2.0, curve.name)


class Choice(NamedTuple):
    """The candidate counts of one case: a row of signs for each, and whether it is true."""

    signs: FloatArray
    is_true: BoolArray
    weight: float


def choice_in(case: Case) -> Choice:
    whitened = whiten(case.sample)
    counted = edge_count(whitened.bulk)[0]
    # The counts that are ruled out as too low still show what a wrong count looks like.
    candidates = find_candidates(whitened, counted)._replace(fewest=0)
    signs = candidate_signs(whitened, counted, candidates)
    is_true = np.isin(np.arange(candidates.most + 1), case.truth)
    return Choice(np.column_stack([signs[name] for name in tuned.WEIGHTS]), is_true, case.weight)


def fit_weights(choices: list[Choice]) -> dict[str, float]:
    """A conditional logit. A floor under each likelihood keeps wrong labels and hopeless panels from steering it."""
    table = np.vstack([choice.signs for choice in choices])
    is_true = np.concatenate([choice.is_true for choice in choices])
    weights = [choice.weight for choice in choices]
    sizes = [len(choice.signs) for choice in choices]
    starts = np.cumsum([0, *sizes[:-1]])

    def loss(coefficients: FloatArray) -> float:
        scores = table @ coefficients
        odds = np.exp(scores - np.repeat(np.maximum.reduceat(scores, starts), sizes))
        likelihoods = np.add.reduceat(odds * is_true, starts) / np.add.reduceat(odds, starts)
        return float(0.5 * coefficients @ coefficients - np.dot(weights, np.log(likelihoods + 0.02)))

    fitted = minimize(loss, np.zeros(len(tuned.WEIGHTS))).x
    return dict(zip(tuned.WEIGHTS, fitted.round(2).tolist(), strict=True))


def score_folds(tuning_cases: list[Case]) -> None:
    """A set's subsamples are left out with it."""
    choices = [choice_in(case) for case in tuning_cases]
    print(f"With every set: WEIGHTS = {fit_weights(choices)}")
    measured = [case for case in tuning_cases if case.group == "measured"]
    verdicts = []
    for fold in range(FOLDS):
        held_out = {case.measured_set: case for case in measured[fold::FOLDS]}
        rest = [one for one, case in zip(choices, tuning_cases, strict=True) if case.measured_set not in held_out]
        tuned.WEIGHTS = fit_weights(rest)
        for case in held_out.values():
            count = METHODS["robust"].count(case.sample, Tuning())
            assert count.q_major_probability is not None
            verdicts.append((count.q_major_probability, count.q_major in case.truth))
    print_calibration({"measured sets, each with weights fitted without it": verdicts})


def shares_right(tuning_cases: list[Case]) -> str:
    """For each group, how often `q_hat` and `q_major` are right, and how often the range is one number."""
    results = defaultdict(list)
    for group, sample, truth, *_ in tuning_cases:
        count = METHODS["robust"].count(sample, Tuning())
        results[group].append((count.q in truth, count.q_major in truth, count.why_unclear is None))
    columns = {group: zip(*rows, strict=True) for group, rows in results.items()}
    return ", ".join(f"{group} {'/'.join(f'{100 * fmean(c):.0f}' for c in three)}" for group, three in columns.items())


def vary_constants(tuning_cases: list[Case], names: list[str]) -> None:
    print(f"as they are: {shares_right(tuning_cases)}")
    for name in names or [name for name in vars(tuned) if name.isupper() and name != "WEIGHTS"]:
        value = getattr(tuned, name)
        # Strengths, and shares near 1, are varied by their distance from 1.
        origin = int("STRENGTH" in name or "EXPLAINED" in name or "DISPERSION" in name)
        for factor in (0.5, 2):
            varied = origin + factor * (np.array(value) - origin)
            setattr(tuned, name, type(value)(varied.tolist()))
            print(f"{name} = {getattr(tuned, name)}: {shares_right(tuning_cases)}", flush=True)
        setattr(tuned, name, value)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=("weights", "constants", "folds"))
    parser.add_argument("data", type=Path, help="the folder that holds known/ and the S&P 500 and FTSE prices")
    parser.add_argument("--panels", type=int, default=50, help="for each design")
    parser.add_argument("--only", nargs="*", default=[], help="the constants to vary")
    arguments = parser.parse_args()
    tuning_cases = cases(arguments.data, arguments.panels)
    if arguments.task == "weights":
        print(f"WEIGHTS = {fit_weights([choice_in(case) for case in tuning_cases])}")
    elif arguments.task == "folds":
        score_folds(list(tuning_cases))
    else:
        vary_constants(list(tuning_cases), arguments.only)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
