import numpy as np

from estimator.results import LabelledMatrix, RiskModel
from estimator.through_time.scoring import scores

NAN = np.nan


def two_exchanges():
    """Each factor is the mean of its own two variables."""
    exposures = np.array([[1.0, 0], [1, 0], [0, 1], [0, 1]])
    variables = ("a", "b", "c", "d")
    factors = ("factor_1", "factor_2")
    return RiskModel(
        means=(1.0, 0.0, 0.0, 0.0),
        exposures=LabelledMatrix(variables, factors, exposures),
        factor_covariance=LabelledMatrix(factors, factors, np.diag([1e-4, 25.0])),
        specific_variances=(1.0,) * 4,
        factor_weights=LabelledMatrix(factors, variables, exposures.T / 2),
    )


def test_rows_with_holes_by_hand():
    rows = np.array([[2, 3, 4, 8], [NAN, 3, 4, 8], [2, 3, NAN, NAN], [NAN] * 4])
    returns, residuals = scores(two_exchanges(), rows)
    np.testing.assert_allclose(returns, [[2, 6], [3, 6], [2, NAN], [NAN, NAN]])
    np.testing.assert_allclose(residuals, [[-1, 1, -2, 2], [NAN, 0, -2, 2], [-1, 1, NAN, NAN], [NAN] * 4], atol=1e-12)
