"""Kritchman and Nadler's sequence of Tracy-Widom tests."""

import sys

from estimator.laws import tracy_widom
from estimator.methods.base import Count, Method, Tuning
from estimator.spectra.noise import solve_noise_variance
from estimator.spectra.sample import Sample

DEFAULT_SIGNIFICANCE = 0.005


def _rule(sample: Sample, tuning: Tuning, max_spikes: int) -> Count:
    spectrum = sample.spectrum
    critical = tracy_widom.critical_value(tuning.significance or DEFAULT_SIGNIFICANCE)
    statistics, q = [], 0
    for k, value in enumerate(spectrum.floats[:-1][:max_spikes], 1):
        noise = tuning.sigma2 or solve_noise_variance(spectrum, k).variance
        centre, scale = tracy_widom.centre_and_scale(spectrum.degrees, spectrum.p - k)
        statistics.append(min((value / noise - centre) / scale, sys.float_info.max))
        if statistics[-1] <= critical:
            break
        q = k
    sigma2 = None if spectrum.unlisted is None else solve_noise_variance(spectrum, q).variance
    return Count(q, sigma2, max_spikes, statistics, critical, tracy_widom.survival(statistics))


KRITCHMAN_NADLER = Method(
    name="kritchman_nadler",
    rule=_rule,
    summary="Tests each eigenvalue in turn against the largest that noise would give.",
    assumes="Equal, independent, near-Gaussian noise.",
    source="Kritchman and Nadler (2008), Determining the number of components in a factor model from "
    "limited noisy data",
    statistic="Eigenvalue k in Tracy-Widom units. The count stops at the first not above the threshold.",
    options=("sigma2", "significance"),
    default_max_spikes=200,
    seconds=2e-4,
)
