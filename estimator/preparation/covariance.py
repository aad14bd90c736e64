"""Checking a covariance matrix that the caller computed."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from estimator.arrays import EPSILON, LARGEST_VALUE, SMALLEST_SCALE, FloatArray, as_floats, require_finite
from estimator.errors import InputError
from estimator.notices import Notice, counted, name_some
from estimator.options import Options
from estimator.preparation.panel import Labels, Panel, labels_of
from estimator.preparation.selection import chosen_columns

# Of a correlation: single precision and printing break symmetry by less.
_ASYMMETRY = 1e-5


def covariance_panel(covariance: ArrayLike, columns: Labels, options: Options) -> tuple[Panel, int]:
    """The chosen variables that vary, as an exactly symmetric matrix, and how many variables came."""
    matrix = as_floats(covariance, name="covariance", ndim=2)
    size = len(matrix)
    if matrix.shape[1] != size or size == 0:
        raise InputError("wrong_shape", f"covariance must be a square matrix; got {size} × {matrix.shape[1]}")
    labels = labels_of(getattr(covariance, "columns", None) if columns is None else columns, name="columns", size=size)
    kept = chosen_columns(labels, size, options.select, options.exclude, options.known_factors)
    matrix = matrix if len(kept) == size else matrix[np.ix_(kept, kept)]
    require_finite(matrix, name="covariance")
    largest = max(matrix.max(), -matrix.min())
    if largest > 0 and not SMALLEST_SCALE**2 <= largest <= LARGEST_VALUE**2:
        raise InputError("out_of_range", f"the largest covariance is {largest:.3g}: rescale the input toward 1")
    panel = Panel(matrix, kept, kept, labels, labels)
    _require_covariance(panel)
    panel = replace(panel, values=(matrix + matrix.T) / 2)
    variances = np.diag(matrix)
    constant = variances <= max((64 * EPSILON) ** 2 * float(np.median(variances)), SMALLEST_SCALE**3)
    if not constant.any():
        return panel, size
    names = panel.column_names(constant)
    message = f"Dropped {counted(len(names), 'variable')} with no variance: {name_some(names)}."
    return panel.without_columns(constant).only_rows(~constant).noting(Notice("constant_columns", message)), size


def _require_covariance(panel: Panel) -> None:
    matrix = panel.values
    variances = np.diag(matrix)
    rounding = 64 * EPSILON * np.abs(variances).max()
    if variances.min() < -rounding:
        name = panel.column_name(int(variances.argmin()))
        raise InputError("negative_variance", f"the variance of {name!r:.60} is {variances.min():g}, below zero")
    scales = np.sqrt(np.abs(variances))
    bounds: FloatArray = np.outer(scales, scales)
    lopsided = np.abs(matrix - matrix.T) > _ASYMMETRY * bounds + rounding
    if lopsided.any():
        first = lopsided.argmax()
        raise InputError(
            "not_symmetric",
            f"covariance is not symmetric: {panel.first_cell(lopsided)} is {matrix.flat[first]:g} but its mirror "
            f"is {matrix.T.flat[first]:g}. If these are observations, send them as data",
        )
    impossible = np.abs(matrix) > 2 * bounds + rounding
    if impossible.any():
        raise InputError(
            "negative_eigenvalues",
            f"{panel.first_cell(impossible)} implies a correlation far beyond 1, so the matrix has negative "
            "eigenvalues and is not a sample covariance. A pairwise-complete covariance can do this: send the data",
        )
