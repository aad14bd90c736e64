"""A simulation cut into chunks. The request alone fixes each chunk, so they may run anywhere, in any order."""

import bisect
import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray
from estimator.errors import InputError
from estimator.factors.spikes import corrected_noise
from estimator.methods import Count
from estimator.options import whole_number
from estimator.simulation.experiment import Experiment
from estimator.simulation.samplers import sampler_for
from estimator.spectra.spectrum import Spectrum

# Raise it with any change to the chunks of a request, to what they draw or to how a method counts it: tallies of two
# versions must not be mixed.
PLAN_VERSION = 3

CHUNK_SECONDS = 0.25

# 95% of a normal law lies within this many standard deviations of its mean.
Z_95 = 1.959963984540054


class Tally(NamedTuple):
    """What one method made of one chunk.

    Attributes
    ----------
    frequencies : sequence of (int, int)
        Each count that came up, and how often.
    sigma2_sum, sigma2_squared_error : float
        The sum of the estimated noise variances, and of their squared errors.
    corrected_sum, corrected_squared_error, std_error_sum : float
        The same of `sigma2_corrected`, and the sum of its standard errors.
    covered : int
        The draws in which it was within 1.96 standard errors of σ².
    """

    frequencies: Sequence[tuple[int, int]]
    sigma2_sum: float
    sigma2_squared_error: float
    corrected_sum: float = 0.0
    corrected_squared_error: float = 0.0
    std_error_sum: float = 0.0
    covered: int = 0


@dataclass(frozen=True)
class Chunk:
    """Some replications of one experiment. `Plan.chunk` makes it, and `run_chunk` runs it.

    Attributes
    ----------
    experiment : Experiment
    replications, seed : int
    number : int
        Its place among the chunks of its experiment, from 0.
    seconds : float
        About how long it takes on one core.
    memory : int
        About how many bytes it needs.
    plan_version : int
        A worker with another version refuses the chunk.
    """

    experiment: Experiment
    replications: int
    seed: int
    number: int
    seconds: float
    memory: int
    plan_version: int


class Plan:
    """The chunks of some experiments, numbered from 0, for spreading a simulation over processes or machines.

    Parameters
    ----------
    experiments : sequence of Experiment
        At least one.
    replications : int
        Draws for each experiment, at least 1.
    seed : int
        0 or more. It fixes every draw.

    Raises
    ------
    estimator.InputError
        For a value out of range, or a method that can't count at its experiment's size.

    Examples
    --------
    >>> from estimator.simulation import Model, summarize
    >>> plan = Plan([Experiment(Model((20, 10), p=30, n=100))], replications=50, seed=1)
    >>> chunks = [plan.chunk(position) for position in range(len(plan))]
    >>> summarize(plan, map(run_chunk, chunks))[0].replications
    50
    """

    def __init__(self, experiments: Sequence[Experiment], replications: int, seed: int) -> None:
        replications = whole_number("replications", replications)
        if isinstance(seed, bool) or not isinstance(seed, int | Integral) or int(seed) < 0:
            raise InputError("invalid_option", f"seed is {seed!r:.40}; it must be a whole number, 0 or more")
        if not experiments:
            raise InputError("invalid_option", "there is no experiment to run")
        for experiment in experiments:
            if not isinstance(experiment, Experiment):
                raise InputError("invalid_option", f"{experiment!r:.40} is not an Experiment")
            experiment.check()
        self.experiments, self.replications, self.seed = tuple(experiments), replications, seed
        samplers = [sampler_for(experiment) for experiment in experiments]
        self._seconds = [sampler.seconds for sampler in samplers]
        self._memory = [sampler.memory for sampler in samplers]
        lengths = [min(math.ceil(replications * each / CHUNK_SECONDS), replications) for each in self._seconds]
        self._starts = list(itertools.accumulate(lengths, initial=0))

    def __len__(self) -> int:
        return self._starts[-1]

    @property
    def seconds(self) -> float:
        """About how long all of it takes on one core."""
        return self.replications * sum(self._seconds)

    @property
    def memory(self) -> int:
        """About how many bytes the largest chunk needs."""
        return max(self._memory)

    def positions(self, index: int) -> range:
        """Where the chunks of experiment `index` are."""
        return range(self._starts[index], self._starts[index + 1])

    def chunk(self, position: int) -> Chunk:
        """The chunk at `position`, from 0 to len(plan) − 1."""
        if not 0 <= position < len(self):
            raise IndexError(f"position is {position}, but the plan's length is {len(self)}")
        index = bisect.bisect_right(self._starts, position) - 1
        positions = self.positions(index)
        number = position - positions.start
        size = (self.replications + number) // len(positions)
        seconds, memory = size * self._seconds[index], self._memory[index]
        return Chunk(self.experiments[index], size, self.seed, number, seconds, memory, PLAN_VERSION)


def run_chunk(chunk: Chunk) -> list[Tally]:
    """Draw and count one chunk. See `Plan` for an example.

    Parameters
    ----------
    chunk : Chunk

    Returns
    -------
    list of Tally
        One for each method of the chunk's experiment.
    """
    if chunk.plan_version != PLAN_VERSION:
        raise InputError(
            "version_mismatch",
            f"the chunk is of plan version {chunk.plan_version} but this worker has {PLAN_VERSION}: "
            "install the same spikegap on the server and its workers",
        )
    experiment, model = chunk.experiment, chunk.experiment.model
    seeds = np.random.SeedSequence(chunk.seed, spawn_key=(experiment.stream, model.p, model.n, chunk.number))
    draws = sampler_for(experiment).draws(chunk.replications, np.random.default_rng(seeds))
    # Replications × methods × figures.
    figures = np.array([[_figures(spectrum, count) for count in counts] for spectrum, counts in draws], np.float64)
    return [_tally(*of_method, truth=model.sigma2) for of_method in figures.transpose(1, 2, 0)]


def _figures(spectrum: Spectrum, count: Count) -> tuple[float, float, float, float]:
    corrected = corrected_noise(spectrum, count.q)
    # A drawn spectrum always has its trace.
    assert count.sigma2 is not None
    assert corrected is not None
    return count.q, count.sigma2, corrected.value, corrected.std_error


def _tally(q: FloatArray, sigma2: FloatArray, corrected: FloatArray, std_error: FloatArray, *, truth: float) -> Tally:
    return Tally(
        frequencies=sorted(Counter(map(int, q)).items()),
        sigma2_sum=float(sigma2.sum()),
        sigma2_squared_error=float(np.square(sigma2 - truth).sum()),
        corrected_sum=float(corrected.sum()),
        corrected_squared_error=float(np.square(corrected - truth).sum()),
        std_error_sum=float(std_error.sum()),
        covered=int(np.count_nonzero(np.abs(corrected - truth) <= Z_95 * std_error)),
    )
