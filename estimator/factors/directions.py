"""Comparing sets of factors, and turning one onto another."""

import numpy as np

from estimator.arrays import FloatArray


def cosines(first: FloatArray, second: FloatArray) -> FloatArray:
    """Between the columns in the same place. 0 for a column of zeros."""
    products: FloatArray = np.einsum("ij,ij->j", unit_columns(first), unit_columns(second))
    return products.clip(-1.0, 1.0)


def nearest_orthonormal(matrix: FloatArray) -> FloatArray:
    """U·Vᵀ of its singular value decomposition. For Aᵀ·B, that turns A nearest to B (Schönemann 1966)."""
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    nearest: FloatArray = left @ right
    return nearest


def unit_columns(matrix: FloatArray) -> FloatArray:
    unit: FloatArray = matrix / np.maximum(np.linalg.norm(matrix, axis=0), np.finfo(float).tiny)
    return unit
