"""spikegap's own count, for noise that isn't white: correct the noise, then find the edge of what is left."""

import numpy as np

from estimator.laws import tracy_widom
from estimator.methods.base import Count, Method, Tuning
from estimator.methods.robust.bulk import count_above_bulk, deepest_count, edge_statistic
from estimator.methods.robust.whitening import whiten
from estimator.sample import Sample

DEFAULT_SIGNIFICANCE = 0.005


def _rule(sample: Sample, tuning: Tuning, max_spikes: int) -> Count:
    critical = tracy_widom.critical_value(tuning.significance or DEFAULT_SIGNIFICANCE)
    spectrum, corrections = whiten(sample, critical)
    bound = min(max_spikes, deepest_count(spectrum))
    q = min(count_above_bulk(spectrum, critical), bound)
    statistics = np.array([edge_statistic(spectrum, k) for k in range(1, min(q + 1, bound) + 1)])
    p_values = tracy_widom.survival(statistics)
    return Count(q, sample.spectrum.noise_variance(q), bound, statistics, critical, p_values, corrections=corrections)


ROBUST = Method(
    name="robust",
    rule=_rule,
    summary="Corrects the noise where it isn't white, then counts the eigenvalues above the bulk's own edge.",
    assumes="Noise that may differ in scale, have heavy tails and changing volatility, and be mildly correlated.",
    source="spikegap's own; see docs/robust.md",
    statistic="Eigenvalue k of the corrected data, in Tracy-Widom units above the edge of the bulk. "
    "The count is the last k above the threshold.",
    needs="whole_spectrum",
    options=("significance",),
    default_max_spikes=200,
)
