"""How many real factors are in this data? Pure statistics on arrays: no I/O, no web, no global state.

`estimate` takes observations, and `estimate_rolling` counts them in moving windows. `estimate_from_covariance` and
`estimate_from_eigenvalues` take what was computed from them. `METHODS` maps each method's name to what it assumes.
`estimator.simulation` draws data with a known count, and `estimator.sklearn` has scikit-learn estimators.

Examples
--------
>>> import numpy as np
>>> rng = np.random.default_rng(0)
>>> returns = rng.normal(size=(300, 2)) @ rng.normal(size=(2, 40)) + rng.normal(size=(300, 40))
>>> estimate(returns, method="robust").q_hat
2
"""

from estimator.errors import InputError
from estimator.estimates import estimate, estimate_from_covariance, estimate_from_eigenvalues
from estimator.methods import METHODS
from estimator.notices import DoubtfulInputError, Notice
from estimator.options import Options
from estimator.results import Estimate, RiskModel
from estimator.rolling import RollingEstimate, estimate_rolling
from estimator.version import __version__

__all__ = [
    "METHODS",
    "DoubtfulInputError",
    "Estimate",
    "InputError",
    "Notice",
    "Options",
    "RiskModel",
    "RollingEstimate",
    "__version__",
    "estimate",
    "estimate_from_covariance",
    "estimate_from_eigenvalues",
    "estimate_rolling",
]
