"""A value for each hole: the factors' part, plus noise like the column's own.

    xₜⱼ = μⱼ + λⱼᵀfₜ + √(vₜ·ψⱼ)·e

fₜ is drawn from what the row's values say, and e is one of column j's own residuals, at a mean square of 1.
"""

import numpy as np

from estimator.arrays import FloatArray, IntArray, median
from estimator.preparation.holes import tuned
from estimator.preparation.holes.cells import SeenCells, slices
from estimator.preparation.holes.fitting import Fit
from estimator.preparation.holes.model import LEAST_NOISE
from estimator.preparation.holes.serial import accumulate
from estimator.preparation.holes.triangles import traces

# A normal law's standard deviation, in median absolute deviations.
_DEVIATIONS_PER_MAD = 1.48
# The indices that are kept for each hole while it is drawn.
_NUMBERS_PER_HOLE = 4


def drawn_cells(fit: Fit, cells: SeenCells, deviations: FloatArray, rng: np.random.Generator) -> FloatArray:
    """n × p, in standard units. Only the holes matter. `deviations` are the columns' units."""
    model, residuals = fit.model, fit.residuals.cells
    n, p = residuals.shape
    # What isn't known of the loadings is added to the noise, so that a short column keeps its whole variance.
    noise = _steadied(model.noise + traces(model.loading_errors, model.k), deviations, cells.counts)
    held = np.maximum(np.einsum("ij,ij->j", residuals, residuals) / cells.counts, LEAST_NOISE)
    counts = cells.counts.astype(np.intp)
    # A column's holes go round its residuals in order. Each pass has a random start and sign, which parts the columns.
    shape = (p, max((n - 1) // counts.min(), 1))
    starts = rng.integers(counts[:, None], size=shape)
    signs = rng.choice((-1.0, 1.0), size=shape)
    if model.is_damped:
        # Its noise is a device. What it leaves is real, and shared among the columns, so those with the same holes
        # borrow it as it is, and from the same rows.
        noise = model.noise * held
        _, first, alike = np.unique(counts, return_index=True, return_inverse=True)
        starts = starts[first[alike]]
        signs = signs[first[alike]]
    column_scales = np.sqrt(noise / held)
    row_scales = np.sqrt(model.volatility)

    drawn = model.common_part(fit.residuals.factors)
    holed = np.flatnonzero(counts < n)
    for part in slices(len(holed), numbers_each=n * _NUMBERS_PER_HOLE):
        group = holed[part]
        seen = cells.seen.T[group]
        members, rows = np.divmod(np.flatnonzero(~seen), n)
        borrowed = _borrowed(
            residuals.T[group].compress(seen.ravel()), counts[group], members, starts[group], signs[group]
        )
        borrowed *= column_scales[group][members] * row_scales[rows]
        # In a column that is mostly holes, the luck of the draw would move its mean, loadings and variance.
        for member in np.flatnonzero((2 * counts[group] <= n) & (n >= tuned.FEWEST_BALANCED)):
            own = slice(*np.searchsorted(members, (member, member + 1)))
            squares = noise[group[member]] * model.volatility[rows[own]].sum()
            borrowed[own] = _balanced(borrowed[own], drawn[rows[own], group[member]], squares)
        drawn.reshape(-1)[rows * p + group[members]] += borrowed
    if fit.serial:
        accumulate(drawn, cells, fit.serial)
    return drawn


def _borrowed(pool: FloatArray, sizes: IntArray, columns: IntArray, starts: IntArray, signs: FloatArray) -> FloatArray:
    """For each hole one of its column's own residuals, which keeps their tails.

    `pool` has the residuals column after column, `sizes` of each, and `columns` says whose each hole is, in that
    order. `starts` and `signs` are columns × passes.
    """
    holes = np.bincount(columns, minlength=len(sizes))
    size = np.repeat(sizes, holes)
    passes, places = np.divmod(np.arange(len(columns)) - np.repeat(np.cumsum(holes) - holes, holes), size)
    passes += columns * starts.shape[1]
    places += starts.take(passes)
    places += np.repeat(np.cumsum(sizes) - sizes, holes) - size * (places >= size)
    borrowed: FloatArray = signs.take(passes) * pool.take(places)
    return borrowed


def _balanced(noise: FloatArray, common: FloatArray, squares: float) -> FloatArray:
    """The noise with a mean of 0, uncorrelated with the common part, and with this sum of squares."""
    noise = noise - noise.mean()
    common = common - common.mean()
    noise -= common * (noise @ common) / max(common @ common, LEAST_NOISE)
    balanced: FloatArray = noise * np.sqrt(squares / max(noise @ noise, LEAST_NOISE**2))
    return balanced


def _steadied(noise: FloatArray, deviations: FloatArray, counts: FloatArray) -> FloatArray:
    """Noise variances without the spread that sampling alone gives them, which many draws would make look real.

    In the data's own units, a logarithm with the sampling variance s = 2/count moves s/(s + r) of the way to the
    median, where r is the columns' real spread: the usual shrinkage of normal means.
    """
    logs = np.log(noise) + 2 * np.log(deviations)
    errors = 2 / counts
    offsets = logs - median(logs)
    # By the median, so that a few columns in other units don't move it.
    real = max((_DEVIATIONS_PER_MAD * median(np.abs(offsets))) ** 2 - median(errors), 0.0)
    limit = tuned.FARTHEST_STEADYING * np.sqrt(errors)
    steadied: FloatArray = noise * np.exp(-np.clip(offsets * errors / (errors + real), -limit, limit))
    return steadied
