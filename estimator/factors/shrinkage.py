"""A covariance from weighted rows, with each eigenvalue corrected by leave-one-out cross-validation."""

import numpy as np

from estimator.arrays import FloatArray
from estimator.spectra.sample import smaller_gram

# Under this share of the largest, an eigenvalue is rounding. As a floor, it keeps a result positive definite.
LEAST_EIGENVALUE_SHARE = 1e-10
# The correction is smooth below the spikes, so beyond this many eigenvalues it is interpolated.
_MOST_EVALUATED = 128
# Ledoit and Wolf's (2022) bandwidth is (min(c, 1/c)²/p) to this power, for c = p/n.
_BANDWIDTH_POWER = 0.35
# Leaving out a row moves an eigenvalue by about that row's weight. A bump is at least this many such steps wide.
_LEAST_WIDTH_IN_STEPS = 6
# As a share of the median eigenvalue: small beside the bulk, and enough that a repeated row doesn't predict itself.
_RIDGE = 0.1
# The isotonic regression refuses a weight of zero, which the unspanned directions have when there are none.
_NO_WEIGHT = 1e-9


def cross_validated_covariance(rows: FloatArray, weights: FloatArray) -> FloatArray:
    """The p × p covariance of independent `rows` of mean zero, whose `weights` add up to 1.

    The eigenvectors and the trace are those of the weighted sample covariance S. Each eigenvalue becomes the variance
    that a row has along the eigenvectors of about that eigenvalue, when they are found without that row. Unlike the
    formulas for equal weights (Ledoit and Wolf 2022), this holds for any weights, and for heavy tails.
    """
    n, p = rows.shape
    weighted = rows * np.sqrt(weights)[:, None]
    values, vectors = _nonzero_eigenpairs(weighted)
    squared_scores = np.square(weighted @ vectors)
    unspanned = p - len(values)
    corrected = _left_out_variances(values, squared_scores, weights, p)
    # With more rows than columns, a direction that no row reaches truly has no variance.
    elsewhere = _unspanned_variance(values, squared_scores, p) if unspanned and p >= n else 0.0
    spectrum = _ascending(np.append(elsewhere, corrected), np.append(unspanned + _NO_WEIGHT, np.ones(len(values))))
    spectrum *= values.sum() / (unspanned * spectrum[0] + spectrum[1:].sum())
    spectrum = np.maximum(spectrum, LEAST_EIGENVALUE_SHARE * spectrum[-1])
    root = vectors * np.sqrt(spectrum[1:] - spectrum[0])
    covariance: FloatArray = root @ root.T
    covariance[np.diag_indices(p)] += spectrum[0]
    return covariance


def _nonzero_eigenpairs(rows: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Of rowsᵀ·rows, ascending."""
    values, vectors = np.linalg.eigh(smaller_gram(rows))
    real = values > LEAST_EIGENVALUE_SHARE * values[-1]
    values = values[real]
    vectors = vectors[:, real]
    return values, vectors if len(vectors) == rows.shape[1] else rows.T @ vectors / np.sqrt(values)


def _left_out_variances(values: FloatArray, squared_scores: FloatArray, weights: FloatArray, p: int) -> FloatArray:
    """Im z/(λ − z) is a bump in λ around the real part of z, so the resolvent (S − z)⁻¹ picks out those directions.

    `values` are the r eigenvalues of S, and `squared_scores` (n × r) the squares of the weighted rows along their
    vectors. With Rₜ the resolvent without row t, the answer at z is Im(z·Σ wₜ·xₜᵀRₜxₜ) / Im(z·Σ wₜ·tr Rₜ).
    """
    n = len(weights)
    rank = len(values)
    # The bumps narrow at the spikes, which the bulk would drag down.
    bandwidth = (min(p / n, n / p) ** 2 / p) ** _BANDWIDTH_POWER
    evenly = np.linspace(0, rank - 1, _MOST_EVALUATED // 2).astype(int)
    at = values[np.union1d(evenly, np.arange(rank)[-_MOST_EVALUATED // 2 :])]
    widths = np.maximum(
        bandwidth * np.sqrt(np.minimum(values.mean() / at, 1)), _LEAST_WIDTH_IN_STEPS * (weights @ weights)
    )
    z = at * (1 + 1j * widths)
    resolvent = 1 / (values[:, None] - z)
    # Sherman and Morrison's formula takes each row out of the resolvent, with no further decomposition.
    leverage = _real_times_complex(squared_scores, resolvent)
    variance = np.sum(leverage / (1 - leverage), axis=0)
    directions = resolvent.sum(axis=0) + weights @ (_real_times_complex(squared_scores, resolvent**2) / (1 - leverage))
    corrected: FloatArray = np.interp(np.log(values), np.log(at), (z * variance).imag / (z * directions).imag)
    return corrected


def _unspanned_variance(values: FloatArray, squared_scores: FloatArray, p: int) -> float:
    """What a row has outside the span of the others, for each such direction. The ridge allows for repeated rows."""
    ridge = _RIDGE * float(np.median(values))
    leverage = squared_scores @ (1 / (values + ridge))
    directions = p - float(np.sum(values / (values + ridge))) + 1
    return ridge * float(np.sum(leverage / (1 - leverage))) / directions


def _real_times_complex(real: FloatArray, other: np.ndarray) -> np.ndarray:
    """NumPy would copy `real` as a complex matrix, and do twice the work."""
    product: np.ndarray = (real @ other.view(np.float64)).view(np.complex128)
    return product


def _ascending(values: FloatArray, multiplicities: FloatArray) -> FloatArray:
    from scipy.optimize import isotonic_regression  # slow to import

    ascending: FloatArray = isotonic_regression(values, weights=multiplicities).x
    return ascending
