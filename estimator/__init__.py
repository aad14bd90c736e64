"""How many real factors are in this data? Pure statistics on arrays: no I/O, no web, no global state."""

from estimator.errors import InputError
from estimator.estimates import estimate, estimate_from_covariance, estimate_from_eigenvalues
from estimator.methods import METHODS
from estimator.notices import Notice
from estimator.options import Options
from estimator.results import Estimate
from estimator.rolling import RollingEstimate, estimate_rolling

__all__ = [
    "METHODS",
    "Estimate",
    "InputError",
    "Notice",
    "Options",
    "RollingEstimate",
    "estimate",
    "estimate_from_covariance",
    "estimate_from_eigenvalues",
    "estimate_rolling",
]
