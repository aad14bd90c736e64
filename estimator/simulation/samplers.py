"""The two ways to draw replications and count them, with what each costs.

Costs are seconds on one core of an ordinary server. They size chunks and enforce limits, so they need only be right
within a small factor; but they decide which numbers a seed gives, so a change needs a new `chunks.PLAN_VERSION`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimator.counting.rank import settle_rank
from estimator.counting.verdict import reach_verdict
from estimator.methods import Count, Method
from estimator.methods.gap import edge_scale, gap_threshold
from estimator.simulation.banded import Bands, Corner, corner_for
from estimator.simulation.experiment import Experiment
from estimator.spectra.sample import Sample
from estimator.spectra.spectrum import Spectrum

# These stop at the first eigenvalue that fails them, having read this many beyond their count.
# Any other method is given every eigenvalue that its bound lets it read.
_LOOKAHEAD = {"gap": 2, "two_gap": 3, "kritchman_nadler": 2}

_STACK_BYTES = 16 << 20
_LARGEST_STACK = 1024


class Draw(NamedTuple):
    """One replication."""

    spectrum: Spectrum
    counts: list[Count]
    """One for each method of the experiment."""


def sampler_for(experiment: Experiment) -> "DenseSampler | BandedSampler":
    """The cheaper of the samplers that give this experiment its exact law."""
    dense = DenseSampler(experiment)
    if not experiment.model.noise.is_white_gaussian or any(method.reads_matrix for method in experiment.counters):
        return dense
    banded = BandedSampler(experiment)
    return banded if banded.seconds <= dense.seconds else dense


@dataclass(frozen=True)
class DenseSampler:
    """Draws the data, so it serves every noise and every method."""

    experiment: Experiment

    def draws(self, replications: int, rng: np.random.Generator) -> Iterator[Draw]:
        model, methods, tuning = self.experiment.model, self.experiment.counters, self.experiment.tuning
        for _ in range(replications):
            # Small samples of ±1 can be singular.
            ranked = settle_rank(Sample.from_data(model.draw(rng), n=model.n))
            yield Draw(ranked.sample.spectrum, [reach_verdict(ranked, method, tuning).counted for method in methods])

    @property
    def seconds(self) -> float:
        """For one replication."""
        model = self.experiment.model
        noise, cells, m = model.noise, model.n * model.p, model.m
        per_cell = 1.4e-8 + 3e-8 * (noise.distribution == "student_t") + 2e-8 * (bool(noise.serial) + bool(noise.cross))
        decomposition = 1e-4 + cells * (2e-9 + 2e-11 * m) + m * m * (2e-8 + 6e-11 * m)
        decompositions = 1 + sum(method.extra_decompositions for method in self.experiment.counters)
        return cells * (per_cell + 1e-10 * model.q) + decompositions * decomposition + _count_seconds(self.experiment)

    @property
    def memory(self) -> int:
        """Bytes at the peak."""
        model = self.experiment.model
        copies = 8 if any(method.reads_matrix for method in self.experiment.counters) else 3
        return 8 * (copies * model.n * model.p + 4 * model.m**2 + 4 * model.q * (model.n + model.p))


@dataclass(frozen=True)
class BandedSampler:
    """Draws a corner of the band, and more of the same draw whenever a method would read past it."""

    experiment: Experiment

    def draws(self, replications: int, rng: np.random.Generator) -> Iterator[Draw]:
        model, corner, reader = self.experiment.model, self.corner, CornerReader(self.experiment)
        stacks = math.ceil(replications / min(max(_STACK_BYTES // self._draw_bytes(corner), 1), _LARGEST_STACK))
        for stack in range(stacks):
            bands = Bands.draw(model, corner, (replications + stack) // stacks, rng)
            for index, spectrum in enumerate(bands.spectra()):
                counts = reader.counts(spectrum)
                yield Draw(spectrum, counts) if counts else self._widened(bands, index, reader, rng)

    def _widened(self, bands: Bands, index: int, reader: "CornerReader", rng: np.random.Generator) -> Draw:
        wider = bands.widen(index, corner_for(bands.model, bands.corner.depth * 3 // 2 + 1), rng)
        spectrum = wider.spectra()[0]
        counts = reader.counts(spectrum)
        return Draw(spectrum, counts) if counts else self._widened(wider, 0, reader, rng)

    @property
    def corner(self) -> Corner:
        """The corner that decides most draws."""
        return corner_for(self.experiment.model, max(map(self._usual_depth, self.experiment.counters)))

    def _usual_depth(self, method: Method) -> int:
        experiment, model = self.experiment, self.experiment.model
        depth = _deepest_read(experiment, method)
        if method.name not in _LOOKAHEAD:
            return depth
        false_spikes = 1
        if "threshold_constant" in method.options:
            # Noise gap k is under d edge scales with a chance near 0.22·d²·k^⅔; add these up to 1.
            d = gap_threshold(model.n, model.p, experiment.threshold_constant) / edge_scale(model.n, model.p)
            false_spikes = math.ceil((2.7 / max(d, 1e-9)) ** 1.2)
        return min(model.q + false_spikes + _LOOKAHEAD[method.name], depth)

    @property
    def seconds(self) -> float:
        """For one replication."""
        corner, q = self.corner, max(self.experiment.model.q, 1)
        per_column = 2.5e-8 * (q + 1) + 1e-9 * q * q + 1.6e-9 * (q - 1) * corner.columns
        per_column += min(4e-8 * corner.depth, 1.6e-8 * corner.columns)
        return 1e-5 + corner.columns * per_column + _count_seconds(self.experiment)

    @property
    def memory(self) -> int:
        """Bytes at the peak."""
        deepest = max(_deepest_read(self.experiment, method) for method in self.experiment.counters)
        return 2 * _STACK_BYTES + self._draw_bytes(corner_for(self.experiment.model, 2 * deepest))

    def _draw_bytes(self, corner: Corner) -> int:
        return 8 * corner.columns * (3 * (self.experiment.model.q + 2) + min(corner.depth, 256))


class CornerReader:
    """Counts from the top of a spectrum, but only where the rest of it couldn't change a verdict."""

    def __init__(self, experiment: Experiment) -> None:
        self._tuning = experiment.tuning
        self._reads = [
            (method, _deepest_read(experiment, method), _LOOKAHEAD.get(method.name)) for method in experiment.counters
        ]

    def counts(self, spectrum: Spectrum) -> list[Count] | None:
        """Each method's count, or None if one of them needs more eigenvalues."""
        sample, listed, counts = Sample(spectrum), len(spectrum.eigenvalues), []
        for method, deepest, lookahead in self._reads:
            if listed < deepest and (lookahead is None or listed < lookahead):
                return None
            count = method.count(sample, self._tuning)
            if listed < deepest and lookahead is not None and listed < count.q + lookahead:
                return None
            counts.append(count)
        return counts


def _deepest_read(experiment: Experiment, method: Method) -> int:
    """How many eigenvalues decide every count of `method`."""
    if method.needs == "whole_spectrum":
        return experiment.model.m
    return experiment.bound(method) + method.spare_eigenvalues


def _count_seconds(experiment: Experiment) -> float:
    return sum(method.seconds for method in experiment.counters)
