"""Decompositions that NumPy does slowly, or only whole, taken from SciPy's LAPACK."""

from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray
from estimator.spectra.blas_threads import one_scipy_thread

# Columns that LAPACK reduces at a time. SciPy's default is 1, which takes half as long again.
_LAPACK_BLOCK = 16


class TooCoarseError(Exception):
    """Work that was tried in single precision needs double."""


class Eigenpairs(NamedTuple):
    values: FloatArray
    """k, descending."""
    vectors: FloatArray
    """m × k, orthonormal."""


def all_eigenvalues(symmetric: FloatArray) -> FloatArray:
    """Descending, as doubles, but computed in the matrix's own precision. NumPy would always compute in double."""
    if symmetric.dtype == np.float64:
        return np.linalg.eigvalsh(symmetric)[::-1]
    from scipy.linalg import lapack  # slow to import

    with one_scipy_thread:
        values, _, status = lapack.ssyev(symmetric.T, compute_v=0, lwork=(_LAPACK_BLOCK + 2) * len(symmetric))
    if status:
        raise np.linalg.LinAlgError(f"LAPACK's ssyev ended with {status}")
    descending: FloatArray = values[::-1].astype(np.float64)
    return descending


def top_eigenpairs(symmetric: FloatArray, k: int) -> Eigenpairs:
    """The k largest. For a few of them, LAPACK needs a third of the time that all take."""
    m = len(symmetric)
    if 0 < k <= m // 5:
        from scipy.linalg import lapack  # slow to import

        with one_scipy_thread:
            values, vectors, found, _, status = lapack.dsyevr(symmetric.T, range="I", lower=1, il=m - k + 1, iu=m)
        # It can come back short when equal eigenvalues lie on both sides of the cut.
        if found == k and not status:
            return Eigenpairs(values[:k][::-1], vectors[:, ::-1].copy())
    values, vectors = np.linalg.eigh(symmetric)
    return Eigenpairs(values[::-1][:k], vectors[:, ::-1][:, :k].copy())


def orthonormal(tall: FloatArray) -> FloatArray:
    """The Q of a QR decomposition. For a few columns, NumPy's own spends three quarters of its time outside LAPACK."""
    from scipy.linalg import lapack  # slow to import

    is_single = tall.dtype == np.float32
    factorise, expand = (lapack.sgeqrf, lapack.sorgqr) if is_single else (lapack.dgeqrf, lapack.dorgqr)
    with one_scipy_thread:
        reflectors, factors, _, _ = factorise(tall)
        basis: FloatArray = expand(reflectors, factors, overwrite_a=True)[0]
    return basis
