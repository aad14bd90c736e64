"""Symmetric matrices kept as their lower triangles, row after row, which halves the memory and the sums' work.

In that order a triangle begins with the triangle of each smaller matrix in its corner.
"""

from functools import cache

import numpy as np

from estimator.arrays import FloatArray, IntArray


def triangle_size(k: int) -> int:
    return k * (k + 1) // 2


def packed(symmetric: FloatArray) -> FloatArray:
    """… × k × k to … × k(k + 1)/2."""
    k = symmetric.shape[-1]
    rows, columns = _entries(k)
    triangles: FloatArray = symmetric.reshape(*symmetric.shape[:-2], k * k).take(rows * k + columns, axis=-1)
    return triangles


def unpacked(triangles: FloatArray, k: int) -> FloatArray:
    return triangles.take(_places(k), axis=-1)


def packed_squares(vectors: FloatArray, weights: FloatArray | None = None) -> FloatArray:
    """The triangle of w·v·vᵀ for each row v."""
    rows, columns = _entries(vectors.shape[1])
    squares = (vectors if weights is None else vectors * weights[:, None]).take(rows, axis=1)
    squares *= vectors.take(columns, axis=1)
    return squares


def traces(triangles: FloatArray, k: int) -> FloatArray:
    sums: FloatArray = triangles.take(_places(k).diagonal(), axis=1).sum(axis=1)
    return sums


@cache
def _entries(k: int) -> tuple[IntArray, IntArray]:
    return np.tril_indices(k)


@cache
def _places(k: int) -> IntArray:
    rows, columns = _entries(k)
    places = np.empty((k, k), dtype=np.intp)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return places
