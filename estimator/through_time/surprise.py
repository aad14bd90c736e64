"""How strong a factor a model lacks on later rows."""

import numpy as np

from estimator.arrays import FloatArray
from estimator.errors import InputError
from estimator.options import Options
from estimator.preparation.dates.bounds import chosen_rows
from estimator.preparation.panel import Panel
from estimator.preparation.wild import with_wild_values_judged
from estimator.results import RiskModel
from estimator.through_time.naming import shared_variables
from estimator.through_time.scoring import scores

# A week with a holiday.
FEWEST_ROWS = 4
# The variance of the error in an exposure, as a share of its variable's specific variance, for a factor of variance 1.
# Chosen on the markets that docs/rolling.md names, by the planted factors that benchmarks/through_time.py finds.
# At 0.03 a few more are found, but March 2020 doesn't stand out on the FTSE 100.
_EXPOSURE_ERROR = 0.01
_BALANCING_PASSES = 3
# A known factor's own series has no noise of its own.
_LEAST_SPECIFIC_SHARE = 1e-6


def surprise_since(previous: RiskModel, window: Panel, options: Options, *, has_wild_values: bool) -> float | None:
    """On those of the window's transformed rows that came after the model's last. None if there are too few.

    Wild values that the count took as missing are missing here too: a code on a few days would pass for a factor.
    """
    if has_wild_values:
        window = with_wild_values_judged(window, options)
    later = window.values[_rows_up_to(previous.end, window) :]
    if len(later) < FEWEST_ROWS:
        return None
    ours, theirs = shared_variables(window.column_names(), previous.exposures.index)
    rows = np.full((len(later), len(previous.means)), np.nan)
    rows[:, theirs] = later[:, ours]
    return surprise(previous, rows)


def _rows_up_to(end: str | int | None, window: Panel) -> int:
    """How many of the window's rows the model has seen; all, if its `end` can't be placed among their labels."""
    height = len(window.rows)
    for row in reversed(range(height)):
        if window.row_name(row) == str(end):
            return row + 1
    labels = [window.row_name(row) for row in range(height)]
    try:
        return len(chosen_rows(labels, window.row_dates, height, start=None, end=end))
    except InputError as error:
        return 0 if error.code == "empty_period" else height


def surprise(model: RiskModel, rows: FloatArray) -> float | None:
    """The first eigenvalue of the residuals of m later rows, over the edge of pure noise. None for too few rows.

    `rows` is m × p, in the model's variables, with NaN where a value is missing. For k factors the edge is
    (√m + √(p − k))²·p/(p − k), once the residuals have a mean square of 1 in every row and every column.
    """
    # Exact zeros are mostly closed markets and carried prices, and a block of them would pass for a factor.
    rows = np.where(rows == 0, np.nan, rows)
    returns, residuals = scores(model, rows)
    specific = np.array(model.specific_variances)
    common = model.exposures.data**2 @ np.diag(model.factor_covariance.data)
    has_noise = specific > _LEAST_SPECIFIC_SHARE * common
    seen = ~np.isnan(residuals) & has_noise
    columns = seen.sum(axis=0) >= FEWEST_ROWS
    full_rows = 2 * seen[:, columns].sum(axis=1) > np.count_nonzero(columns)
    m = np.count_nonzero(full_rows)
    p = np.count_nonzero(columns)
    free = p - (len(model.exposures.columns) - np.count_nonzero(~has_noise))
    if m < FEWEST_ROWS or free < 2:
        return None
    kept = np.ix_(full_rows, columns)
    residuals = np.where(seen[kept], residuals[kept], 0.0) / np.sqrt(specific[columns])
    returns = np.nan_to_num(returns[full_rows]) / np.sqrt(np.diag(model.factor_covariance.data))
    loudness = _root_mean_square(residuals, axis=1)
    residuals = _without_exposure_errors(residuals / loudness, returns / loudness)
    for _ in range(_BALANCING_PASSES):  # so that neither a loud row nor a loud variable passes for a factor
        residuals /= _root_mean_square(residuals, axis=1)
        residuals /= _root_mean_square(residuals, axis=0)
    first = np.linalg.eigvalsh(residuals @ residuals.T if m < p else residuals.T @ residuals)[-1]
    return float(first / (np.sqrt(m) + np.sqrt(free)) ** 2 * free / p)


def _without_exposure_errors(residuals: FloatArray, returns: FloatArray) -> FloatArray:
    """A wrong exposure leaves some of an old factor in the residuals, the more so the more that factor moves.

    Over time each residual then has the covariance I + e·f·fᵀ, for the m × k factor returns f. This whitens that.
    """
    paths, sizes, _ = np.linalg.svd(returns, full_matrices=False)
    taken = 1 - 1 / np.sqrt(1 + _EXPOSURE_ERROR * sizes**2)
    whitened: FloatArray = residuals - (paths * taken) @ (paths.T @ residuals)
    return whitened


def _root_mean_square(values: FloatArray, axis: int) -> FloatArray:
    sizes: FloatArray = np.sqrt(np.mean(values**2, axis=axis, keepdims=True))
    return np.where(sizes > 0, sizes, 1.0)
