"""Spectra of white Gaussian models, without drawing the data.

Reflections from both sides turn the data into a band matrix L, of p rows and m columns, with n·S ~ L·Lᵀ. Column j
has χ_(n−j) on the diagonal, χ_(p−q−j) q rows below it and N(0,1) between; the first q rows are multiplied by √α.
The leading eigenvectors fade fast along the band, so its first columns, a corner, give the leading eigenvalues.

An eigenvalue above the corner's floor is that of the whole band to a small fraction of the edge's own fluctuation,
and one below it is never used. If a method would read past the floor, the same draw is extended and solved again, so
the counts keep their law for any method, bound or threshold.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from estimator.arrays import EPSILON, FloatArray
from estimator.laws.marchenko_pastur import upper_quantiles
from estimator.methods.gap import edge_scale
from estimator.simulation.band_solver import leading_eigenvalues
from estimator.simulation.model import Model
from estimator.spectra.spectrum import Spectrum

# At a corner's floor, a squared eigenvector has faded by e^−_FADING when it reaches the cut.
_FADING = 12.0
# In a narrower band, chance slows the fading too often for its average to be relied on.
_NARROWEST_STEADY_BAND = 4
# In units of the fluctuations at the edge of the bulk.
_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Corner:
    """How much of the band to solve."""

    columns: int
    depth: int
    """How many eigenvalues to look for."""
    floor: float
    """The cut distorts the eigenvalues below this, in units of σ², so they are never listed."""


@lru_cache(maxsize=256)
def corner_for(model: Model, depth: int) -> Corner:
    """The corner whose floor lies, in most draws, below the `depth` largest eigenvalues."""
    n, p, m = model.n, model.p, model.m
    whole = Corner(m, min(depth, m), -math.inf)
    outliers = sum(alpha > 1 + math.sqrt(p / n) for alpha in model.spikes)
    share = (max(depth - outliers, 1) + 0.5) / (m - outliers)
    if share > 0.5:
        return whole
    floor = float(upper_quantiles(share, (p - outliers) / (n - outliers))) * (n - outliers)
    columns = max(_columns_to_fade(model, floor), depth, 2 * model.q)
    return Corner(columns, depth, floor / n) if columns < m else whole


def _columns_to_fade(model: Model, eigenvalue: float) -> int:
    """How far along the band the eigenvector of this eigenvalue of n·S reaches.

    From column j on, the band is that of an (n − j) × (p − j) matrix, with entries near a = √(n − j) and b = √(p − j).
    Once λ is above that matrix's bulk, its eigenvector shrinks by e^−κ every q columns: λ = a² + b² + 2ab·cosh κ.
    """
    j, faded, bandwidth = 0, 0.0, max(model.q, _NARROWEST_STEADY_BAND)
    while faded < _FADING and j < model.m:
        a2, b2, stride = model.n - j, model.p - j, 1 + j // 200
        kappa = math.acosh(max((eigenvalue - a2 - b2) / (2 * math.sqrt(a2 * b2)), 1.0))
        j, faded = j + stride, faded + 2 * kappa * stride / bandwidth
    return j


@dataclass(frozen=True)
class Bands:
    """Draws of L at σ² = 1, each as far as a corner reaches."""

    model: Model
    corner: Corner
    entries: FloatArray
    """`entries[b, i, j]` is L[j + i, j] of draw b."""
    rest: FloatArray
    """The sum of the squares in the later columns, which completes each draw's trace."""

    @classmethod
    def draw(cls, model: Model, corner: Corner, count: int, rng: np.random.Generator) -> "Bands":
        entries, rest = _draw_columns(model, 0, corner.columns, count, rng)
        for row, alpha in enumerate(model.spikes):
            columns = np.arange(row + 1)
            entries[:, row - columns, columns] *= math.sqrt(alpha)
        return cls(model, corner, entries, rest)

    def widen(self, index: int, corner: Corner, rng: np.random.Generator) -> "Bands":
        """More of one draw. Drawing afresh would favour the spectra that a small corner can decide."""
        entries, rest = self.entries[index : index + 1], self.rest[index : index + 1]
        if corner.columns > self.corner.columns:
            added, later = _draw_columns(self.model, self.corner.columns, corner.columns, 1, rng)
            # A Gaussian vector's direction is independent of its length, so rescaling to the
            # length that was drawn before gives exactly the conditional law.
            ratio = rest / (np.square(added).sum() + later)
            entries, rest = np.concatenate([entries, added * np.sqrt(ratio)], axis=2), later * ratio
        return Bands(self.model, corner, entries, rest)

    def spectra(self) -> list[Spectrum]:
        """Each draw's eigenvalues above the corner's floor, with the sum of the others."""
        n, p, sigma2 = self.model.n, self.model.p, self.model.sigma2
        gram = self._gram()
        traces = (gram[:, :, 0].sum(axis=1) + self.rest) * (sigma2 / n)
        values = leading_eigenvalues(gram, self.corner.depth, tolerance=_TOLERANCE * n * edge_scale(n, p))
        values *= sigma2 / n
        if values.shape[1] == self.model.m:
            return [Spectrum(row, n, p) for row in np.maximum(values, EPSILON * values[:, :1])]
        listed = values >= self.corner.floor * sigma2
        lengths, unlisted = listed.sum(axis=1).tolist(), (traces - (values * listed).sum(axis=1)).tolist()
        return [Spectrum(row[:length], n, p, left) for row, length, left in zip(values, lengths, unlisted, strict=True)]

    def _gram(self) -> FloatArray:
        """LᵀL, in the solver's layout."""
        count, diagonals, columns = self.entries.shape
        gram = np.zeros((count, columns, diagonals))
        for d in range(diagonals):
            left, right = self.entries[:, d:, : columns - d], self.entries[:, : diagonals - d, d:]
            gram[:, : columns - d, d] = np.einsum("bij,bij->bj", left, right)
        return gram


def _draw_columns(
    model: Model, start: int, stop: int, count: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Columns `start` to `stop` of the band without its spikes, and the sum of the squares after them."""
    n, p, bandwidth = model.n, model.p, max(model.q, 1)
    j = np.arange(start, stop, dtype=np.float64)
    entries = np.empty((count, bandwidth + 1, len(j)))
    entries[:, 0] = np.sqrt(_chi_square(n - j, (count, len(j)), rng))
    entries[:, 1:-1] = rng.standard_normal((count, bandwidth - 1, len(j)))
    entries[:, -1] = np.sqrt(_chi_square(np.maximum(p - bandwidth - j, 0), (count, len(j)), rng))
    if stop + bandwidth > p:
        entries *= np.arange(bandwidth + 1)[:, None] + j < p
    return entries, _chi_square(float(n - stop) * (p - stop), (count,), rng)


def _chi_square(df: FloatArray | float, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
    """Unlike `rng.chisquare`, this takes 0 degrees of freedom."""
    return 2 * rng.standard_gamma(df / 2, shape)
