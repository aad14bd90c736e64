"""The steps of variational EM for the model of `model.py`.

A step regresses each column on zₜ = (fₜ, 1), allowing for the factors' uncertainty. With t running over the rows
that column j has, and a prior that pulls the loadings toward c with the precision aⱼ·P:

    Gⱼ = Σₜ E[zₜzₜᵀ]/vₜ,    bⱼ = Σₜ xₜⱼ·E[zₜ]/vₜ,    (λⱼ, μⱼ) = (Gⱼ + aⱼP)⁻¹(bⱼ + aⱼPc)

ψⱼ is the residual sum of squares over the degrees of freedom that are left, and Eⱼ is ψⱼ times the loadings' corner
of (Gⱼ + aⱼP)⁻¹.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray, IntArray, median
from estimator.preparation.holes import tuned
from estimator.preparation.holes.cells import SeenCells, slices
from estimator.preparation.holes.model import FillingModel, posteriors, with_constant
from estimator.preparation.holes.triangles import packed, packed_squares, triangle_size, unpacked
from estimator.spectra.solvers import TooCoarseError

# The noise is a difference of sums that single precision gives to about 1e-6, so this much keeps three digits.
_LEAST_NOISE_IN_SINGLE = 1e-3


class _Sums(NamedTuple):
    grams: FloatArray
    """G for each holed column, as a triangle."""
    total: FloatArray
    """G for a column that has every row, (k + 1) × (k + 1)."""
    cross: FloatArray
    """b, p × (k + 1)."""


class _Prior(NamedTuple):
    centre: FloatArray
    """c, k + 1."""
    precision: FloatArray
    """P, (k + 1) × (k + 1), and zero for the mean."""
    pulls: FloatArray
    """a, p."""


class _Regressions(NamedTuple):
    columns: IntArray
    coefficients: FloatArray
    """(λⱼ, μⱼ)."""
    fitted_cross: FloatArray
    """Gⱼ times those."""
    spent_degrees: FloatArray
    """The trace of (Gⱼ + aⱼP)⁻¹Gⱼ."""
    errors: FloatArray
    """Eⱼ/ψⱼ for the rescaled factors, as triangles."""


def refitted(model: FillingModel, cells: SeenCells) -> FillingModel:
    """Take steps until the noise variances move by less than a fraction of their sampling error."""
    squares = sum(
        (
            cells.times(np.square(cells.values[block.rows]).T, 1 / model.volatility[block.rows])
            for block in cells.blocks
        ),
        start=np.zeros(len(cells.counts)),
    )
    for _ in range(tuned.MOST_STEPS):
        before = model.noise
        model = _step(model, cells, squares)
        # The logarithm of a variance from m values has the variance 2/m.
        moves = np.log(model.noise / before) ** 2 * cells.counts / 2
        if model.k == 0 or np.quantile(moves, tuned.SETTLED_COLUMNS) < tuned.SETTLED**2:
            break
    return model


def _step(model: FillingModel, cells: SeenCells, squares: FloatArray) -> FillingModel:
    """`squares` is Σₜ xₜⱼ²/vₜ."""
    n, p = cells.values.shape
    k = model.k
    sums = _sums(model, cells)
    prior = _prior(model, cells.counts)
    # Moving the factors' own mean and covariance into the parameters saves most of the steps (parameter expansion,
    # Liu, Rubin and Wu 1998).
    shift = sums.total[:k, k] / sums.total[k, k]
    root = np.linalg.cholesky((sums.total[:k, :k] - np.outer(shift, sums.total[:k, k])) / n)

    coefficients = np.empty((p, k + 1))
    errors = np.empty((p, triangle_size(k)))
    noise = np.empty(p)
    for fit in _regressions(sums, prior, root, cells):
        columns = fit.columns
        explained = np.einsum("ja,ja->j", fit.coefficients, 2 * sums.cross[columns] - fit.fitted_cross)
        degrees = np.maximum(cells.counts[columns] - fit.spent_degrees, 1.0)
        noise[columns] = np.maximum((squares[columns] - explained) / degrees, model.least_noise)
        coefficients[columns] = fit.coefficients
        errors[columns] = fit.errors * noise[columns, None]
    if cells.values.dtype == np.float32 and not noise.min() > _LEAST_NOISE_IN_SINGLE:
        raise TooCoarseError
    loadings = coefficients[:, :k]
    means = coefficients[:, k] + loadings @ shift
    return replace(model, means=means, loadings=loadings @ root, loading_errors=errors, noise=noise)


def _sums(model: FillingModel, cells: SeenCells) -> _Sums:
    k = model.k
    grams = np.zeros((len(cells.holed), triangle_size(k + 1)))
    total = np.zeros(triangle_size(k + 1))
    cross = np.zeros((len(cells.counts), k + 1))
    for block, factors, covariances, _ in posteriors(model, cells):
        weights = 1 / model.volatility[block.rows]
        design = with_constant(factors)
        moments = packed_squares(design, weights)
        moments[:, : triangle_size(k)] += packed(covariances)[block.pattern_of_row]
        for part in slices(len(grams), numbers_each=max(moments.shape)):
            grams[part] += cells.times(block.seen[:, part].T, moments)
        total += np.ones(len(moments)) @ moments
        cross += cells.times(cells.values[block.rows].T, design * weights[:, None])
    return _Sums(grams, unpacked(total, k + 1), cross)


def _prior(model: FillingModel, counts: FloatArray) -> _Prior:
    """A short column's loadings lean toward the other columns', under a Student's t with their mean and covariance."""
    k = model.k
    centre = counts @ model.loadings / counts.sum()
    offsets = model.loadings - centre
    spread = ((offsets.T * counts) @ offsets + unpacked(counts @ model.loading_errors, k)) / counts.sum()
    spread += np.eye(k) * tuned.LEAST_PRIOR_SPREAD * median(model.noise / counts)
    precision = np.zeros((k + 1, k + 1))
    precision[:k, :k] = np.linalg.inv(spread)
    distances = np.einsum("ja,ja->j", offsets @ precision[:k, :k], offsets)
    typicality = (tuned.PRIOR_TAILS + k) / (tuned.PRIOR_TAILS + distances)
    return _Prior(np.append(centre, 0.0), precision, model.noise * typicality)


def _regressions(sums: _Sums, prior: _Prior, root: FloatArray, cells: SeenCells) -> Iterator[_Regressions]:
    """Of every column, some at a time. `root` is the k × k matrix that rescales the factors."""
    k = len(root)
    targets = sums.cross + np.outer(prior.pulls, prior.precision @ prior.centre)
    for part in slices(len(cells.holed), numbers_each=(k + 1) ** 2):
        columns = cells.holed[part]
        grams = unpacked(sums.grams[part], k + 1)
        inverses = np.linalg.inv(grams + prior.pulls[columns, None, None] * prior.precision)
        coefficients = np.einsum("jab,jb->ja", inverses, targets[columns])
        fitted_cross = np.einsum("jab,jb->ja", grams, coefficients)
        spent = np.einsum("jab,jab->j", inverses, grams)
        yield _Regressions(columns, coefficients, fitted_cross, spent, packed(root.T @ inverses[:, :k, :k] @ root))
    if not len(cells.whole):
        return
    # The whole columns all have one G. In a basis B with BᵀGB = I and BᵀPB = diag(s),
    # (G + aP)⁻¹ = B·diag(1/(1 + as))·Bᵀ.
    whitening = np.linalg.inv(np.linalg.cholesky(sums.total))
    sizes, rotation = np.linalg.eigh(whitening @ prior.precision @ whitening.T)
    basis = whitening.T @ rotation
    error_terms = packed_squares(basis[:k].T @ root)
    for part in slices(len(cells.whole), numbers_each=(k + 1) ** 2):
        columns = cells.whole[part]
        shares = 1 / (1 + np.outer(prior.pulls[columns], sizes.clip(min=0.0)))
        coefficients = (targets[columns] @ basis * shares) @ basis.T
        yield _Regressions(columns, coefficients, coefficients @ sums.total, shares.sum(axis=1), shares @ error_terms)
