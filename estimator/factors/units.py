"""The warning that a loading sits on one variable only because that variable's numbers are large."""

import numpy as np

from estimator.arrays import FloatArray, IntArray
from estimator.factors.components import components_of
from estimator.methods import Count
from estimator.methods.robust.working_matrix import COLUMN_SCALES
from estimator.notices import Notice
from estimator.preparation.panel import Panel
from estimator.spectra.sample import Sample

# Five times the median standard deviation: more than the wildest stock of an index has.
_LARGE_VARIANCE = 25
_MOST_SUSPECTS = 5
# Of a loading's squared length.
_DOMINANT_SHARE = 0.8


def units_notices(sample: Sample, count: Count, panel: Panel) -> list[Notice]:
    """The loadings are computed only if some variable is far larger than most."""
    variances = sample.variances
    if count.q == 0 or panel.known or variances.max() < _LARGE_VARIANCE * variances.min():
        return []
    ratios = variances / np.median(variances)
    suspects = np.argsort(ratios)[::-1][:_MOST_SUSPECTS]
    suspects = suspects[ratios[suspects] > _LARGE_VARIANCE]
    if COLUMN_SCALES not in count.corrections:
        # Amid equal noise, a large variable that is independent of all others is a spike that lies on an axis.
        suspects = suspects[_correlation_scores(sample, suspects) > 5]
    if not suspects.size:
        return []
    loadings = components_of(sample, count, count.q).loadings[suspects]
    for factor, suspect in np.argwhere(loadings.T**2 > _DOMINANT_SHARE)[:1]:
        column = suspects[suspect]
        message = (
            f"Factor {factor + 1} loads on {panel.column_name(column)!r:.60} alone, whose standard deviation is "
            f"{np.sqrt(ratios[column]):,.0f} times the median. If its units are the cause, set standardize."
        )
        return [Notice("unequal_units", message, {"standardize": True})]
    return []


def _correlation_scores(sample: Sample, columns: IntArray) -> FloatArray:
    """Standard normal for a column that is independent of the others: the cube root of a χ² (Wilson and Hilferty)."""
    if sample.covariance is not None:
        covariances = sample.covariance[columns]
    else:
        assert sample.data is not None
        covariances = sample.data[:, columns].T @ sample.data / sample.divisor
    deviations = np.sqrt(sample.variances)
    others = len(deviations) - 1
    squares = np.sum((covariances / deviations / deviations[columns, None]) ** 2, axis=1) - 1
    scores: FloatArray = (np.cbrt(squares * sample.divisor / others) - 1) * np.sqrt(4.5 * others)
    return scores
