"""From the sample eigenvalues back to the population behind them: its spikes and its noise variance."""

import math

from estimator.checks.residual import EDGE_AT_ONE_PER_MILLE, edge_score, looks_white
from estimator.laws.marchenko_pastur import upper_edge
from estimator.results import Spike
from estimator.spectra.noise import NoiseVariance, noise_given_spikes
from estimator.spectra.spectrum import Spectrum

# Only noise that isn't white has more eigenvalues than this past a count and over the edge. It bounds the search.
_MOST_UNCOUNTED = 50


def corrected_noise(spectrum: Spectrum, q: int, *, observed_share: float = 1.0) -> NoiseVariance | None:
    """`sigma2_corrected` and its standard error, after a count of q. None if the trace isn't known.

    `observed_share` is the share of the cells that were observed: inferred ones say nothing more about the noise.
    """
    if spectrum.unlisted is None:
        return None
    value, std_error = noise_given_spikes(spectrum, _with_uncounted(spectrum, q))
    return NoiseVariance(value, std_error / math.sqrt(observed_share))


def _with_uncounted(spectrum: Spectrum, q: int) -> int:
    """q, and the plain spikes after it if white noise follows them. Equal spikes stop `gap` early, but aren't noise."""
    for k in range(q, min(q + _MOST_UNCOUNTED, spectrum.rank, spectrum.m - 1)):
        if edge_score(spectrum, k, None) <= EDGE_AT_ONE_PER_MILLE:
            return q if k > q and spectrum.has_known_spread and not looks_white(spectrum, k) else k
    return q


def population_spike(ratio: float, c: float) -> float | None:
    """Invert φ(α) = α + cα/(α − 1) at an eigenvalue over σ². None at or under the noise edge."""
    if not upper_edge(c) * (1 + 1e-9) < ratio < math.inf:
        return None
    b = ratio + 1 - c
    return b * (1 + math.sqrt(max(1 - 4 * (ratio / b) / b, 0.0))) / 2


def slope(alpha: float, c: float) -> float:
    """φ′(α)."""
    return 1 - c / (alpha - 1) / (alpha - 1)


def describe_spikes(spectrum: Spectrum, q: int, sigma2: float | None) -> tuple[Spike, ...]:
    """The standard error of l/σ² is α·√(2φ′/n) (Paul 2007), and that of α is this over φ′."""
    trace = None if spectrum.unlisted is None else spectrum.tail_sum(0)
    c, spikes = spectrum.c, []
    for value in spectrum.floats[:q]:
        alpha = population_spike(value / sigma2, c) if sigma2 else None
        error = alpha * math.sqrt(2 / (spectrum.degrees * slope(alpha, c))) if alpha and slope(alpha, c) > 0 else None
        spikes.append(Spike(value, alpha, error, value / trace if trace else None))
    return tuple(spikes)
