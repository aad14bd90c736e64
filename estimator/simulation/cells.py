"""Tallies summed into the figures that a user reads."""

import itertools
import math
import reprlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from estimator.methods import Method
from estimator.simulation.chunks import Z_95, Plan, Tally
from estimator.simulation.experiment import Experiment, Published


@dataclass(frozen=True)
class Cell:
    """How one method did on one model at one size.

    Attributes
    ----------
    method : str
    spikes, p, n, sigma2
        Those of the model. The true count is the number of spikes.
    sigma2_known : bool
        Whether this method was told σ².
    max_spikes : int
        The largest count that it could give.
    detection_limit : float
        1 + √(p/n). No method can see a weaker spike in white noise.
    replications : int
    accuracy : float
        The share of draws with exactly the true count.
    accuracy_interval : (float, float)
        Its 95% Wilson interval.
    distribution : dict of int to float
        The share of draws with each count that came up.
    mean, variance, mse : float
        Of the count; `mse` is about the true count.
    sigma2_mean, sigma2_mse : float
        Of the estimated noise variance.
    paper : Published or None
        The published figures, for a preset's cell.
    sigma2_corrected_mean, sigma2_corrected_mse, sigma2_std_error_mean : float
        Of an estimate's `sigma2_corrected`, and of its `sigma2_std_error`.
    sigma2_coverage : float
        The share of draws in which `sigma2_corrected` is within 1.96 standard errors of σ².
    """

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
    sigma2_corrected_mean: float | None = None
    sigma2_corrected_mse: float | None = None
    sigma2_std_error_mean: float | None = None
    sigma2_coverage: float | None = None

    def __repr__(self) -> str:
        return (
            f"Cell(method={self.method!r}, spikes={reprlib.repr(self.spikes)}, p={self.p}, n={self.n}, "
            f"replications={self.replications}, accuracy={self.accuracy:.3f}, mean={self.mean:.3f})"
        )


def summarize(plan: Plan, tallies: Iterable[Sequence[Tally]]) -> list[Cell]:
    """Sum the tallies of a plan into its cells. See `Plan` for an example.

    Parameters
    ----------
    plan : Plan
    tallies : iterable of sequence of Tally
        What `run_chunk` gave for every chunk of the plan, in order.

    Returns
    -------
    list of Cell
        One for each experiment and method.
    """
    remaining, cells = iter(tallies), []
    for index, experiment in enumerate(plan.experiments):
        by_method = zip(*itertools.islice(remaining, len(plan.positions(index))), strict=True)
        cells += [_cell(experiment, *pair) for pair in zip(experiment.counters, by_method, strict=True)]
    return cells


def wilson_interval(share: float, trials: int) -> tuple[float, float]:
    """The 95% score interval, which unlike share ± 2 standard errors holds up at 0 and 1."""
    pull = Z_95**2 / trials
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
        sigma2_corrected_mean=math.fsum(tally.corrected_sum for tally in tallies) / total,
        sigma2_corrected_mse=math.fsum(tally.corrected_squared_error for tally in tallies) / total,
        sigma2_std_error_mean=math.fsum(tally.std_error_sum for tally in tallies) / total,
        sigma2_coverage=sum(tally.covered for tally in tallies) / total,
    )
