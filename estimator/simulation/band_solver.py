"""Eigenvalues of a stack of symmetric band matrices.

A stack is (matrices, size, bandwidth + 1), and `bands[b, j, d]` is entry (j + d, j) of matrix b.
"""

import math

import numpy as np

from estimator.arrays import FloatArray

_SMALLEST_BISECTED_STACK = 48
_ROWS_PER_BISECTED_EIGENVALUE = 6


def leading_eigenvalues(bands: FloatArray, depth: int, *, tolerance: float) -> FloatArray:
    """At least the `depth` largest eigenvalues of each positive matrix, descending. Overwrites `bands`."""
    from scipy.linalg import lapack  # slow to import

    matrices, size, _ = bands.shape
    if matrices < _SMALLEST_BISECTED_STACK or size < _ROWS_PER_BISECTED_EIGENVALUE * depth:
        return np.array([lapack.dsbev(band.T, compute_v=0, lower=1)[0][::-1] for band in bands])
    # SciPy has no dsbtrd. Asked for the eigenvalues in an empty range, dsbevx does just that reduction,
    # and leaves the tridiagonal matrix in the first two diagonals.
    for band in bands:
        lapack.dsbevx(band.T, -2.0, -1.0, 1, 1, compute_v=0, range=1, lower=1, overwrite_ab=1)
    return _bisect(bands[:, :, 0].T.copy(), bands[:, :-1, 1].T.copy(), depth, tolerance)


def _bisect(diagonal: FloatArray, beside: FloatArray, depth: int, tolerance: float) -> FloatArray:
    """Sturm bisection of all the tridiagonal matrices (one a column) at once, which fills the vector unit.

    T − x has as many eigenvalues below zero as its LDLᵀ factorisation has negative pivots.
    """
    size, matrices = diagonal.shape
    squares = np.maximum(beside * beside, np.finfo(np.float64).tiny)
    width = float(diagonal.max() + 2 * np.abs(beside).max())
    lower = np.zeros((depth, matrices))
    most_below = size - 1 - np.arange(depth)[:, None]
    pivots, quotient = np.empty((size, depth, matrices)), np.empty((depth, matrices))
    steps = list(zip(squares, pivots[:-1], pivots[1:], strict=True))
    # A zero pivot makes the next one infinite, and the count is still right.
    with np.errstate(divide="ignore", over="ignore"):
        for _ in range(math.ceil(math.log2(width / tolerance))):
            width /= 2
            np.subtract(diagonal[:, None], lower + width, pivots)
            for square, previous, pivot in steps:
                np.divide(square, previous, quotient)
                np.subtract(pivot, quotient, pivot)
            lower += width * ((pivots < 0).sum(axis=0, dtype=np.int32) <= most_below)
    return (lower + width / 2).T.copy()
