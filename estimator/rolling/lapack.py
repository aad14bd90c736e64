"""Symmetric eigenvalues without the GIL, so that windows can be counted side by side.

SciPy's wrappers hold the GIL, and so does NumPy's `eigvalsh` up to 500 eigenvalues. SciPy also publishes LAPACK's
bare function pointers, and ctypes lets go of the GIL around those.
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np

from estimator.arrays import FloatArray

# Narrow panels keep a matrix of a few hundred rows in the cache.
_PANEL_COLUMNS = 16


def symmetric_eigenvalues(matrix: FloatArray) -> FloatArray:
    """Ascending, like `np.linalg.eigvalsh`."""
    matrix = np.array(matrix, np.float64, order="C")  # LAPACK overwrites it
    size = len(matrix)
    assert matrix.shape == (size, size)
    diagonal, beside, reflectors, work = np.empty(size), np.empty(size), np.empty(size), np.empty(_PANEL_COLUMNS * size)
    order, room, status = ctypes.c_int(size), ctypes.c_int(len(work)), ctypes.c_int()
    n, lwork, info = map(ctypes.byref, (order, room, status))
    a, d, e, tau, scratch = (array.ctypes.data for array in (matrix, diagonal, beside, reflectors, work))
    _routine("dsytrd")(b"L", n, a, n, d, e, tau, scratch, lwork, info)
    _routine("dsterf")(n, d, e, info)
    if status.value:
        raise np.linalg.LinAlgError("eigenvalues did not converge")
    return diagonal


@cache
def _routine(name: str) -> Callable[..., None]:
    from scipy.linalg import cython_lapack  # slow to import

    capsule = cython_lapack.__pyx_capi__[name]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    signature = name_of(capsule)
    assert signature.endswith(b", int *)"), "this SciPy's LAPACK doesn't take 32-bit sizes"
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * signature.count(b"*"))(address_of(capsule, signature))
