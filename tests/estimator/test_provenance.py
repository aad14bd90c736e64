"""The options in a result's provenance give that result again."""

import numpy as np
import pandas as pd
import pytest

import estimator
from tests.panels import factor_panel

DATA = pd.DataFrame(
    factor_panel(120, 12, seed=2, spikes=(30, 12)), pd.bdate_range("2024", periods=120), [*"abcdefghijkl"]
)
GROUPS = pd.Series(["x", "y"] * 6, DATA.columns)
LEVELS = DATA.cumsum()[::-1]
CALLS = [
    (estimator.estimate, LEVELS, {"transform": "fred_md", "transform_codes": [2] * 12, "sort_by_date": False}),
    (estimator.estimate, DATA, {"method": "robust", "groups": GROUPS, "exclude": "a", "last": 90}),
    (estimator.estimate_rolling, LEVELS, {"window": 40, "every": "month", "transform": "diff"}),
    (estimator.estimate_rolling, DATA, {"window": 60, "step": 25, "center": False}),
    (estimator.estimate_from_covariance, DATA.cov(), {"n": 119, "standardize": True}),
    (estimator.estimate_from_eigenvalues, np.array([9.1, 6.4, 2.3, 2.2]), {"n": 100, "p": 30, "trace": 45.0}),
]


@pytest.mark.parametrize(("function", "data", "options"), CALLS)
def test_replay(function, data, options):
    result = function(data, **options)
    again = function(data, **result.provenance.options)
    assert (again, again.provenance) == (result, result.provenance)
    assert (result.provenance.version, result.provenance.input_sha256) == (estimator.__version__, None)
    assert "provenance" not in repr(result)
