"""The largest eigenvalues of a large symmetric matrix A, from its products with a few vectors at a time.

Block Lanczos (Golub and Underwood 1977), with every new block orthogonalised against all the earlier ones. The rows
of Q span V, V·A, V·A², … for a random block V. The eigenpairs (θ, y) of the small matrix T = Q·A·Qᵀ approach A's
outermost ones, and each θ lies within its residual ‖A·Qᵀy − θ·Qᵀy‖ of an eigenvalue of A.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray
from estimator.spectra.solvers import Eigenpairs, orthonormal, top_eigenpairs

# Decomposing T costs more than a step, so it is done only when the basis has grown by this factor.
_GROWTH_BETWEEN_CHECKS = 1.25
# As a share of m. By then a full solver would have been as quick.
_LARGEST_BASIS = 0.5
# Eigenvalues this many tolerances apart or closer may be one eigenvalue, repeated.
_TIED = 4


class Krylov(NamedTuple):
    basis: FloatArray
    """Q, size × m."""
    projected: FloatArray
    """T, size × size."""
    ritz: Eigenpairs
    """The first k of T."""

    def eigenpairs(self) -> Eigenpairs:
        return Eigenpairs(self.ritz.values, self.basis.T @ self.ritz.vectors)


def converged_krylov(
    times: Callable[[FloatArray], FloatArray], m: int, tolerances: FloatArray, *, block: int
) -> Krylov | None:
    """Grow Q until the first k residuals are under the k `tolerances` times their eigenvalues. None if that fails.

    A is m × m, without negative eigenvalues. `times` multiplies `block` × m rows by it.
    """
    k = len(tolerances)
    most = int(_LARGEST_BASIS * m) // block * block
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
        ritz = top_eigenpairs(projected[:size, :size], k)
        residuals = np.linalg.norm(newest @ outside.T @ ritz.vectors[-block:], axis=0)
        if (residuals < tolerances * ritz.values).all():
            return (
                None if _may_hide_ties(ritz.values, tolerances, block) else Krylov(known, projected[:size, :size], ritz)
            )
    return None


def _may_hide_ties(descending: FloatArray, tolerances: FloatArray, block: int) -> bool:
    """A block of b vectors finds at most b copies of an eigenvalue. Where it found that many, there may be more."""
    last_of_run = descending[block - 1 :]
    widths = descending[: len(last_of_run)] - last_of_run
    return bool((widths < _TIED * tolerances[block - 1 :] * last_of_run).any())
