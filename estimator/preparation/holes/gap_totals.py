"""After a gap in a price, the next price tells the sum of the changes that were missed."""

from typing import NamedTuple

import numpy as np

from estimator.arrays import BoolArray, FloatArray, IntArray
from estimator.preparation.holes import tuned
from estimator.preparation.holes.cells import SeenCells, cached_slices, slices
from estimator.preparation.holes.fitting import Fit
from estimator.preparation.holes.model import posteriors

# Where LSQR stops. What it leaves of a gap's sum goes to the noise, so the sums are met all the same.
_TOLERANCE = 1e-4
_MOST_ITERATIONS = 200


class Gaps(NamedTuple):
    """Runs of holes in one column each, whose sums are known."""

    columns: IntArray
    last_rows: IntArray
    lengths: IntArray
    totals: FloatArray

    @classmethod
    def of(cls, holes: BoolArray, totals: FloatArray) -> "Gaps":
        """`totals` has each sum in the last cell of its run, and NaN elsewhere. No run starts in the first row."""
        n = len(holes)
        ends = np.flatnonzero(~np.isnan(totals.T))
        # A run starts after a value, or after the end of another run.
        marks = np.flatnonzero((~holes | ~np.isnan(totals)).T)
        before = marks[np.searchsorted(marks, ends) - 1]
        columns, rows = np.divmod(ends, n)
        return cls(columns, rows, ends - before, totals[rows, columns])


def covers_gaps(changes: FloatArray, rows: IntArray, loadings: FloatArray, factors: FloatArray) -> bool | None:
    """Whether the changes that follow holes hold the factors' move in the row before. None if the data don't tell.

    After a holiday they do. Beside coins at a weekend they needn't: the stocks' world may have rested too.
    It regresses the g `changes`, which stand in `rows`, on λⱼᵀfₜ₋₁, and asks whether the slope is nearer 1 or 0.
    `loadings` is g × k, and `factors` n × k.
    """
    missed = np.einsum("gi,gi->g", loadings, factors[rows - 1])
    if not missed.any():
        return None
    # Factors that carry over put some of their last move into every row.
    moments = loadings.T @ loadings
    usual = np.vdot(factors[1:] @ moments, factors[:-1]) / np.vdot(factors @ moments, factors)
    slope = changes @ missed / (missed @ missed)
    # The cells of one row err together.
    error = np.linalg.norm(np.bincount(rows, (changes - slope * missed) * missed)) / (missed @ missed)
    held = slope - usual
    if len(np.unique(rows)) < tuned.FEWEST_GAPS or max(held, 1 - held) < tuned.CLEAR_SCORE * error:
        return None
    return bool(held > 0.5)


def match_totals(drawn: FloatArray, gaps: Gaps, fit: Fit, cells: SeenCells) -> None:
    """Move the drawn cells, in place, so that each gap has its sum.

    The factors and the noise move as little as their uncertainty allows, which makes the result a draw given the sums.
    What the factors leave of a gap's shortfall is shared among its cells by their rows' volatility.
    """
    if not len(gaps.columns):
        return
    model = fit.model
    bounds = np.append(0, np.cumsum(gaps.lengths))
    rows = np.repeat(gaps.last_rows + 1 - bounds[1:], gaps.lengths) + np.arange(bounds[-1])
    runs = _Runs(rows, np.repeat(gaps.columns, gaps.lengths), bounds)
    volatility = runs.sums(model.volatility[rows])
    if model.k:
        errors = np.sqrt(model.noise[gaps.columns] * volatility)
        shortfall = gaps.totals - runs.sums(drawn[rows, runs.columns])
        moves = _factor_moves(shortfall, errors, runs, fit, cells)
        for part in slices(len(drawn), numbers_each=drawn.shape[1]):
            drawn[part] += moves[part] @ model.loadings.T
    shortfall = gaps.totals - runs.sums(drawn[rows, runs.columns])
    drawn[rows, runs.columns] += np.repeat(shortfall / volatility, gaps.lengths) * model.volatility[rows]


class _Runs(NamedTuple):
    """The cells of all gaps, one gap after another."""

    rows: IntArray
    columns: IntArray
    bounds: IntArray
    """Where each gap starts among them, and where the last ends."""

    def sums(self, of_cells: FloatArray) -> FloatArray:
        return np.add.reduceat(of_cells, self.bounds[:-1])


def _factor_moves(shortfall: FloatArray, errors: FloatArray, runs: _Runs, fit: Fit, cells: SeenCells) -> FloatArray:
    """Rₜuₜ, n × k, for the u that minimises Σ ((shortfall − Σₜ λⱼᵀRₜuₜ)/error)² + ‖u‖².

    The outer sum is over the gaps, and the inner over a gap's rows. Rₜ is a root of the covariance of row t's factors.
    """
    from scipy.sparse import coo_array  # slow to import
    from scipy.sparse.linalg import LinearOperator, lsqr

    n, p = cells.values.shape
    model = fit.model
    k = model.k
    roots = np.empty((n, k, k), cells.values.dtype)
    for posterior in posteriors(model, cells):
        rows = posterior.block.rows
        roots[rows] = posterior.roots() * fit.residuals.draw_scales[rows, None, None]
    lengths = np.diff(runs.bounds)
    misfits = coo_array((np.zeros(len(runs.rows)), (runs.rows, runs.columns)), shape=(n, p))

    def moves(steps: FloatArray) -> FloatArray:
        moved: FloatArray = np.einsum("tij,tj->ti", roots, steps.reshape(n, k).astype(roots.dtype))
        return moved.astype(np.float64)

    def effect(steps: FloatArray) -> FloatArray:
        moved = moves(steps)
        of_cells = np.empty(len(runs.rows))
        for part in cached_slices(len(of_cells), numbers_each=2 * k):
            loadings = model.loadings.take(runs.columns[part], axis=0)
            np.einsum("ci,ci->c", moved.take(runs.rows[part], axis=0), loadings, out=of_cells[part])
        return runs.sums(of_cells) / errors

    def transposed_effect(misfit: FloatArray) -> FloatArray:
        misfits.data = np.repeat(misfit / errors, lengths)
        pulls = (misfits @ model.loadings).reshape(n, k).astype(roots.dtype)
        steps: FloatArray = np.einsum("tij,ti->tj", roots, pulls)
        return steps.astype(np.float64).ravel()

    operator = LinearOperator((len(errors), n * k), matvec=effect, rmatvec=transposed_effect, dtype=np.float64)
    solution = lsqr(operator, shortfall / errors, damp=1.0, atol=_TOLERANCE, btol=_TOLERANCE, iter_lim=_MOST_ITERATIONS)
    return moves(solution[0])
