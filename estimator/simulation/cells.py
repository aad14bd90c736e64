"""Tallies summed into the figures that a user reads."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from estimator.methods import Method
from estimator.simulation.chunks import Plan, Tally
from estimator.simulation.experiment import Experiment, Published

_Z_95 = 1.959963984540054


@dataclass(frozen=True)
class Cell:
    """How one method did on one model at one size."""

    method: str
    spikes: tuple[float, ...]
    p: int
    n: int
    sigma2: float
    sigma2_known: bool
    max_spikes: int
    detection_limit: float
    replications: int
    accuracy: float
    accuracy_interval: tuple[float, float]
    distribution: dict[int, float]
    mean: float
    variance: float
    mse: float
    sigma2_mean: float
    sigma2_mse: float
    paper: Published | None


def summarize(plan: Plan, tallies: Iterable[Sequence[Tally]]) -> list[Cell]:
    """The cells of a plan, from the tallies of all its chunks in order."""
    remaining, cells = iter(tallies), []
    for index, experiment in enumerate(plan.experiments):
        by_method = zip(*itertools.islice(remaining, len(plan.positions(index))), strict=True)
        cells += [_cell(experiment, *pair) for pair in zip(experiment.counters, by_method, strict=True)]
    return cells


def wilson_interval(share: float, trials: int) -> tuple[float, float]:
    """The 95% score interval, which unlike share ± 2 standard errors holds up at 0 and 1."""
    pull = _Z_95**2 / trials
    centre = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return (centre - half if share > 0 else 0.0), (centre + half if share < 1 else 1.0)


def _cell(experiment: Experiment, method: Method, tallies: Sequence[Tally]) -> Cell:
    model = experiment.model
    frequencies: Counter[int] = Counter()
    for tally in tallies:
        frequencies.update(dict(tally.frequencies))
    total = frequencies.total()

    def mean_square_about(centre: float) -> float:
        return math.fsum(times * (q - centre) ** 2 for q, times in frequencies.items()) / total

    accuracy, mean = frequencies[model.q] / total, sum(q * times for q, times in frequencies.items()) / total
    return Cell(
        method=method.name,
        spikes=model.spikes,
        p=model.p,
        n=model.n,
        sigma2=model.sigma2,
        sigma2_known=experiment.sigma2_known and "sigma2" in method.options,
        max_spikes=experiment.bound(method),
        detection_limit=1 + math.sqrt(model.p / model.n),
        replications=total,
        accuracy=accuracy,
        accuracy_interval=wilson_interval(accuracy, total),
        distribution={q: frequencies[q] / total for q in sorted(frequencies)},
        mean=mean,
        variance=mean_square_about(mean),
        mse=mean_square_about(model.q),
        sigma2_mean=math.fsum(tally.sigma2_sum for tally in tallies) / total,
        sigma2_mse=math.fsum(tally.sigma2_squared_error for tally in tallies) / total,
        paper=experiment.published.get(method.name),
    )
