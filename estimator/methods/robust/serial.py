"""Serial correlation that all the columns' noise has in common."""

import math
from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray


class Autoregression(NamedTuple):
    """An AR(2) by its partial autocorrelations. The second takes up most of what differs between columns."""

    first: float
    second: float

    @classmethod
    def pooled(cls, noise: FloatArray, *, centred: bool) -> "Autoregression":
        total = float(np.vdot(noise, noise))
        bias = -1 / len(noise) if centred else 0.0
        one, two = (float(np.vdot(noise[lag:], noise[:-lag])) / total - bias for lag in (1, 2))
        first = min(max(one, -0.98), 0.98)
        return cls(first, min(max((two - first**2) / (1 - first**2), -0.5), 0.5))

    @property
    def size(self) -> float:
        return max(abs(self.first), abs(self.second))

    @property
    def rows_per_degree(self) -> float:
        """About how many rows tell as much about a variance as one independent row."""
        return (1 + self.first**2) / (1 - self.first**2)

    def innovations(self, series: FloatArray) -> FloatArray:
        """What the earlier rows don't predict, with the first two rows scaled to match (Prais-Winsten)."""
        first, second = self
        filtered = series.copy()
        filtered[1:] -= first * series[:-1]
        filtered[0] *= math.sqrt(1 - first**2)
        filtered[2:] += first * second * series[1:-1]
        filtered[2:] -= second * series[:-2]
        filtered[:2] *= math.sqrt(1 - second**2)
        return filtered
