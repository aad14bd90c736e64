"""The noise variance without the downward bias of the mean eigenvalue that is left after the spikes."""

import math
from typing import NamedTuple

from estimator.spectra.spectrum import Spectrum

# Five to ten steps are the rule. A spike at the very edge of the noise takes more.
_MOST_STEPS = 100
_TOLERANCE = 1e-10


class NoiseVariance(NamedTuple):
    value: float
    std_error: float
    """Under white Gaussian noise."""


class FixedPoint(NamedTuple):
    variance: float
    exists: bool
    """False if the last spike is under the noise edge. `variance` is then the last step before that showed."""


def noise_given_spikes(spectrum: Spectrum, k: int) -> NoiseVariance:
    """σ² with the standard error σ²·√(2/((n − k)(p − k))). Those of the k that are under the edge are noise."""
    while not (solved := solve_noise_variance(spectrum, k)).exists:
        k -= 1
    if solved.variance == 0:
        return NoiseVariance(0.0, 0.0)
    degrees = (spectrum.degrees - k) * (spectrum.p - k)
    return NoiseVariance(solved.variance, solved.variance * math.sqrt(2 / degrees))


def solve_noise_variance(spectrum: Spectrum, k: int) -> FixedPoint:
    """The noise variance given k spikes, with what the spikes' eigenvalues absorb of it put back.

    After Kritchman and Nadler (2008), it is the fixed point of s = [V(k) + Σ(l_j − ρ_j)]/(p − k). V(k) is the sum of
    all but the k largest eigenvalues l_j, and ρ_j is the larger root of ρ² − ρ·[l_j + s(1 − (p−k)/n)] + l_j·s = 0.
    """
    unit = spectrum.noise_variance(k)
    if k == 0 or unit == 0:
        return FixedPoint(unit, exists=True)
    left = spectrum.p - k
    shift = 1 - left / spectrum.degrees
    spikes = [value / unit for value in spectrum.floats[:k]]
    s = 1 / (1 - k / spectrum.degrees)
    for _ in range(_MOST_STEPS):
        absorbed = 0.0
        for value in spikes:
            b = value + s * shift
            discriminant = b * b - 4 * value * s
            if discriminant < 0 or b <= 0:
                return FixedPoint(s * unit, exists=False)
            # l − ρ by way of the smaller root, which doesn't cancel under a huge spike.
            absorbed += 2 * value * s / (b + math.sqrt(discriminant)) - s * shift
        previous = s
        s = 1 + absorbed / left
        if abs(s - previous) <= _TOLERANCE * s:
            break
    return FixedPoint(s * unit, exists=True)
