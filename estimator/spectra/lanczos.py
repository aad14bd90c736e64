"""The largest eigenvalues of a large symmetric matrix A, from its products with a few vectors at a time.

Block Lanczos (Golub and Underwood 1977), with every new block orthogonalised against all the earlier ones. The rows
of Q span V, V·A, V·A², … for a random block V. The eigenpairs (θ, y) of the small matrix T = Q·A·Qᵀ approach A's
outermost ones, and each θ lies within its residual ‖A·Qᵀy − θ·Qᵀy‖ of an eigenvalue of A.
"""

from collections.abc import Callable

import numpy as np

from estimator.arrays import FloatArray
from estimator.spectra.solvers import Eigenpairs, orthonormal, top_eigenpairs

# Decomposing T costs more than a step, so it is done only when the basis has grown by this factor.
_GROWTH_BETWEEN_CHECKS = 1.25
# Eigenvalues this many tolerances apart or closer may be one eigenvalue, repeated.
_TIED = 100


def lanczos_pairs(
    times: Callable[[FloatArray], FloatArray], m: int, k: int, *, block: int, tolerance: float
) -> Eigenpairs | None:
    """The first k eigenpairs of an m × m matrix without negative eigenvalues, or None if it takes a full solver.

    `times` multiplies `block` × m rows by the matrix. Each residual ends under `tolerance` times its eigenvalue.
    """
    most = m // 2 // block * block  # by then a full solver would have been as quick
    basis = np.empty((most, m))
    projected = np.zeros((most, most))
    newest = orthonormal(np.random.default_rng(0).standard_normal((m, block))).T
    next_check = 2.0 * k + 10 * block
    for size in range(block, most + 1, block):
        basis[size - block : size] = newest
        known = basis[:size]
        outside = times(known[-block:])
        overlaps = outside @ known.T
        projected[size - block : size, :size] = overlaps
        projected[:size, size - block : size] = overlaps.T
        outside -= overlaps @ known
        # A second pass takes out what rounding left of the basis, which is much if the first cancelled nearly all.
        newest = orthonormal(outside.T).T
        newest = orthonormal((newest - newest @ known.T @ known).T).T
        if size < min(next_check, most):
            continue
        next_check = _GROWTH_BETWEEN_CHECKS * size
        values, coordinates = top_eigenpairs(projected[:size, :size], k)
        residuals = np.linalg.norm(newest @ outside.T @ coordinates[-block:], axis=0)
        if (residuals < tolerance * values).all():
            return None if _may_hide_ties(values, block, tolerance) else Eigenpairs(values, known.T @ coordinates)
    return None


def _may_hide_ties(descending: FloatArray, block: int, tolerance: float) -> bool:
    """A block of b vectors finds at most b copies of an eigenvalue. Where it found that many, there may be more."""
    last_of_run = descending[block - 1 :]
    return bool((descending[: len(last_of_run)] - last_of_run < _TIED * tolerance * last_of_run).any())
