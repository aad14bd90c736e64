"""Whether a model's residuals hold further factors."""

import math

import numpy as np

from estimator.arrays import FloatArray, median
from estimator.laws import marchenko_pastur, tracy_widom
from estimator.preparation.holes import tuned
from estimator.preparation.holes.cells import SeenCells
from estimator.preparation.holes.model import LEAST_NOISE
from estimator.spectra.sample import smaller_gram
from estimator.spectra.solvers import all_eigenvalues, orthonormal

# Each multiplies by the matrix three times.
_POWER_STEPS = 12


class FactorSearch:
    """Holds residuals against themselves with random signs, which break every factor and keep the holes and sizes.

    That is sign-flip parallel analysis (Hong, Sheng and Dobriban 2020).
    """

    def __init__(self, cells: SeenCells, rng: np.random.Generator) -> None:
        self._counts = cells.counts
        self._shape = cells.values.shape
        self._rng = rng
        self._flipped: FloatArray | None = None

    def strongest(self, residuals: FloatArray) -> FloatArray:
        """First guesses at the strongest factors' loadings, p × j in units of the noise. j is 0 if none is left."""
        matrix = np.clip(residuals, -tuned.CLIP, tuned.CLIP)
        lengths = np.sqrt(np.maximum(np.einsum("ij,ij->j", matrix, matrix), LEAST_NOISE))
        # Halfway between equal weight for each column, which favours a short one's noise, and for each cell.
        matrix *= ((self._counts / self._counts.mean()) ** 0.25 / lengths).astype(matrix.dtype)
        gram = smaller_gram(matrix)
        values = all_eigenvalues(gram)
        if self._flipped is None or 1 < values[0] / self._flipped[0] < tuned.CLOSE_DECISION:
            self._flipped = self._flipped_spectrum(matrix)
        excess = values[: self._count_above_noise(values, self._flipped)] - values.mean()
        excess = excess[(excess > 0) & (excess >= tuned.ECHO * excess[:1])]
        if not excess.size:
            return np.zeros((len(lengths), 0))
        vectors = self._leading_vectors(gram, len(excess))
        if len(vectors) != len(lengths):
            vectors = orthonormal(matrix.T @ vectors)
        loadings: FloatArray = vectors * np.sqrt(excess)
        return loadings

    def _flipped_spectrum(self, matrix: FloatArray) -> FloatArray:
        spectra = []
        for _ in range(min(max(tuned.FLIPPED_CELLS // matrix.size, 1), tuned.MOST_FLIPS)):
            bits = np.unpackbits(np.frombuffer(self._rng.bytes(matrix.size // 8 + 1), np.uint8), count=matrix.size)
            signs = (bits.view(np.int8) * 2 - 1).reshape(matrix.shape)
            spectra.append(all_eigenvalues(smaller_gram(matrix * signs)))
        mean: FloatArray = np.mean(spectra, axis=0, dtype=np.float64)
        return mean

    def _count_above_noise(self, values: FloatArray, flipped: FloatArray) -> int:
        """The last eigenvalue above the edge. Sought from below, so that equal factors can't hide each other."""
        n = median(self._counts)
        p = len(self._counts)
        centre, scale = tracy_widom.centre_and_scale(n, p)
        # A spike α puts its eigenvalue at α + cα/(α − 1) (Baik and Silverstein 2006), and is seen from α = 1 + √c.
        spike = tuned.LEAST_STRENGTH * (1 + math.sqrt(p / n))
        weakest = spike * (1 + p / n / (spike - 1)) / marchenko_pastur.upper_edge(p / n)
        edge = flipped[0] / flipped[1:].mean() * max(1 + tuned.MARGIN * scale / centre, weakest, 1 + tuned.LEAST_MARGIN)
        most_widening = tuned.MOST_WIDENING if p >= tuned.FEW_COLUMNS else 1.0
        deepest = max(len(values) // 3, 1)
        level, spread = _bulks(values, deepest)
        _, white = _bulks(flipped, deepest)
        # Noise that columns share widens the bulk. The edge is (1 + √c)² times the mean for a relative variance c,
        # and such a bulk's longer tail moves it about as far again. 2/length of c is chance.
        widening = ((1 + np.sqrt((spread - 2 / max(self._shape)).clip(min=0.0))) / (1 + np.sqrt(white))) ** 4
        above = np.flatnonzero(values[:deepest] > edge * level * widening.clip(1.0, most_widening))
        return int(above[-1]) + 1 if above.size else 0

    def _leading_vectors(self, gram: FloatArray, count: int) -> FloatArray:
        """By power iteration. They are only where the fit starts, and a full decomposition costs as much as the fit."""
        vectors: FloatArray = self._rng.standard_normal((len(gram), count)).astype(gram.dtype)
        for _ in range(_POWER_STEPS):
            vectors = orthonormal(gram @ (gram @ (gram @ vectors)))
        return vectors


def _bulks(values: FloatArray, deepest: int) -> tuple[FloatArray, FloatArray]:
    """The mean and the relative variance of the eigenvalues below the first, the second, and so on to `deepest`."""
    sizes = np.arange(len(values), 0, -1)
    means, squares = ((np.cumsum(power[::-1])[::-1] / sizes)[1 : deepest + 1] for power in (values, values**2))
    means = means.clip(min=LEAST_NOISE)
    return means, (squares / means**2 - 1).clip(min=0.0)
