"""Counts over moving windows."""

from estimator.rolling.estimate import estimate_rolling
from estimator.rolling.results import RollingEstimate, Window

__all__ = ["RollingEstimate", "Window", "estimate_rolling"]
