"""A simulation cut into chunks. The request alone fixes each chunk, so they may run anywhere, in any order."""

import bisect
import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimator.errors import InputError
from estimator.simulation.experiment import Experiment
from estimator.simulation.samplers import sampler_for

# Raise it with any change to the chunks of a request or to what they draw: tallies of two versions must not be mixed.
PLAN_VERSION = 1

CHUNK_SECONDS = 0.25


class Tally(NamedTuple):
    """What one method made of one chunk."""

    frequencies: Sequence[tuple[int, int]]
    """Each count that came up, and how often."""
    sigma2_sum: float
    sigma2_squared_error: float


@dataclass(frozen=True)
class Chunk:
    """Some replications of one experiment."""

    experiment: Experiment
    replications: int
    seed: int
    number: int
    """Among the chunks of its experiment."""
    seconds: float
    """About how long it takes on one core."""
    memory: int
    """About how many bytes it needs."""
    plan_version: int


class Plan:
    """The chunks of some experiments, numbered from 0. Raises InputError for an experiment that can't run."""

    def __init__(self, experiments: Sequence[Experiment], replications: int, seed: int) -> None:
        if replications < 1:
            raise InputError("invalid_option", f"replications is {replications}; it must be at least 1")
        for experiment in experiments:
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
        index = bisect.bisect_right(self._starts, position) - 1
        positions = self.positions(index)
        number = position - positions.start
        size = (self.replications + number) // len(positions)
        seconds, memory = size * self._seconds[index], self._memory[index]
        return Chunk(self.experiments[index], size, self.seed, number, seconds, memory, PLAN_VERSION)


def run_chunk(chunk: Chunk) -> list[Tally]:
    """A tally for each method of the chunk's experiment."""
    if chunk.plan_version != PLAN_VERSION:
        raise InputError(
            "version_mismatch",
            f"the chunk is of plan version {chunk.plan_version} but this worker has {PLAN_VERSION}: "
            "install the same spikegap on the server and its workers",
        )
    experiment, model = chunk.experiment, chunk.experiment.model
    seeds = np.random.SeedSequence(chunk.seed, spawn_key=(experiment.stream, model.p, model.n, chunk.number))
    draws = sampler_for(experiment).counts(chunk.replications, np.random.default_rng(seeds))
    verdicts = np.array([[(count.q, count.sigma2) for count in counts] for counts in draws], dtype=np.float64)
    return [
        Tally(sorted(Counter(map(int, q)).items()), float(sigma2.sum()), float(np.square(sigma2 - model.sigma2).sum()))
        for q, sigma2 in verdicts.transpose(1, 2, 0)
    ]
