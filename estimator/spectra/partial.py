"""The top of a large spectrum, with what the diagnostics need of the rest, in a fraction of the whole one's time."""

from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray
from estimator.spectra.lanczos import Krylov, converged_krylov
from estimator.spectra.spectrum import Remainder, Spectrum, rounding_floor

# The least side at which this took under three quarters of the whole spectrum's time.
SMALLEST_PARTIAL = 3000
# Wider blocks multiply faster, but need a larger basis.
_BLOCK = 16
# An eigenvalue's error is about its residual squared over the gap to the next, so these leave about nine
# digits and five.
_TOLERANCE = 1e-5
_ROUGH_TOLERANCE = 1e-3
# The rest's sum of squares is a difference. At this share of the whole it still has eight digits.
_LEAST_REST = 1e-8
# Columns that LAPACK factorises at a time.
_LAPACK_BLOCK = 128


class Reach(NamedTuple):
    """How many of the largest eigenvalues will be read one by one."""

    exact: int
    """For the count, or to be shown."""
    listed: int
    """With those that are only held against the edge of the noise."""


def partial_spectrum(gram: FloatArray, reach: Reach, *, n: int, p: int) -> Spectrum | None:
    """From the smaller Gram matrix of n degrees of freedom and p variables. None if it takes the whole spectrum.

    That is so if the eigenvalues are slow to converge or tied, if a few dwarf all others, or if the rank is short.
    """
    tolerances = np.where(np.arange(reach.listed) < reach.exact, _TOLERANCE, _ROUGH_TOLERANCE)
    krylov = converged_krylov(lambda rows: rows @ gram, len(gram), tolerances, block=_BLOCK)
    if krylov is None:
        return None
    top = krylov.ritz.values
    all_squares = float(np.vdot(gram, gram))
    squares = all_squares - float(top @ top)
    if not squares > _LEAST_REST * all_squares:
        return None
    unlisted = float(gram.trace() - top.sum())
    sizes, counts = _density(krylov, np.array([len(gram) - len(top), unlisted, squares]))
    del krylov
    rank = min(_count_above(gram, rounding_floor(top[0], min(n, p))), n, p)
    spectrum = Spectrum(top, n, p, unlisted, Remainder(rank, squares, sizes, counts))
    return None if spectrum.is_rank_deficient else spectrum


def _density(krylov: Krylov, moments: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Sizes, descending, and about how many of the unlisted eigenvalues have each.

    This is stochastic Lanczos quadrature (Ubaru, Chen and Saad 2017): each eigenvalue of T stands for as many as its
    vector has weight on the random first block. A quadratic in the size then tilts those counts so that their first
    three `moments`, Σ1, Σλ and Σλ², are exact. That takes out five sixths of the error of chance.
    """
    values, vectors = np.linalg.eigh(krylov.projected)
    unlisted = len(values) - len(krylov.ritz.values)
    sizes = values[:unlisted][::-1]
    counts = np.square(vectors[:_BLOCK, :unlisted]).sum(axis=0)[::-1]
    powers = np.vander(sizes / sizes[0], 3, increasing=True)
    tilt = np.linalg.solve(powers.T * counts @ powers, moments / sizes[0] ** np.arange(3))
    return sizes, counts * (powers @ tilt)


def _count_above(symmetric: FloatArray, level: float) -> int:
    """The eigenvalues over `level`. By Sylvester's law of inertia, A − level·I = L·D·Lᵀ has as many positive as D."""
    from scipy.linalg import lapack  # slow to import

    m = len(symmetric)
    shifted = symmetric.copy()
    shifted.flat[:: m + 1] -= level
    factors, pivots, _ = lapack.dsytrf(shifted.T, lower=1, lwork=_LAPACK_BLOCK * m, overwrite_a=1)
    # D's blocks of 2 × 2, which negative pivots mark, have one eigenvalue of each sign (Bunch and Kaufman 1977).
    is_paired = pivots < 0
    return int(np.count_nonzero(factors.diagonal()[~is_paired] > 0) + np.count_nonzero(is_paired) // 2)
