"""One method's count of one sample, with the doubts about it. Estimates and rolling windows both end here."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimator.checks.residual import looks_white, residual_notices
from estimator.counting.rank import RankVerdict
from estimator.methods import Count, Method, Tuning
from estimator.notices import Notice


class Verdict(NamedTuple):
    counted: Count
    known_sigma2: float | None
    """The caller's σ², if this method used it."""
    at_bound: bool


def reach_verdict(ranked: RankVerdict, method: Method, tuning: Tuning) -> Verdict:
    spectrum = ranked.sample.spectrum
    known = tuning.sigma2 if "sigma2" in method.options else None
    if ranked.noise_free:
        # With no noise to measure against, every rule divides by zero, and none is needed.
        method.require_input(ranked.sample)
        bound = tuning.max_spikes or max(spectrum.rank, min(method.default_max_spikes, spectrum.m - 2))
        q = min(spectrum.rank, bound)
        count = method.without_noise(ranked.sample, Count(q, spectrum.noise_variance(q), bound, np.empty(0)))
        return Verdict(count, None, bound == count.q < spectrum.rank)
    count = method.count(ranked.sample, tuning)
    return Verdict(count, known, count.q >= min(count.max_spikes, len(spectrum.eigenvalues) - 1))


def doubts(ranked: RankVerdict, method: Method, tuning: Tuning, verdict: Verdict) -> list[Notice]:
    spectrum, count = ranked.sample.spectrum, verdict.counted
    notices = list(ranked.notices)
    if verdict.at_bound:
        room = len(spectrum.floats) - method.spare_eigenvalues
        suggestion: dict[str, str | int | bool] | None = None
        if count.q >= room and not spectrum.is_whole:
            advice = "the end of the eigenvalues sent. Send more of the spectrum"
        elif count.q >= room or count.q < (tuning.max_spikes or method.default_max_spikes):
            advice = "the most that this shape allows. More variables or rows would show more"
        else:
            advice = "its bound. Raise max_spikes"
            suggestion = {"max_spikes": min(max(2 * count.q, 10), room)}
        message = f"The count of {count.q} is a lower limit: it reached {advice}."
        notices.append(Notice("at_max_spikes", message, suggestion))
    if count.why_unclear:
        notices.append(Notice("count_unclear", count.why_unclear))
    if ranked.noise_free:
        return notices
    if not method.corrects_noise:
        notices += residual_notices(spectrum, count.q, verdict.known_sigma2, at_bound=verdict.at_bound)
    elif not ranked.sample.has_matrix and not looks_white(spectrum, count.q):
        message = f"The count is unreliable: the noise isn't white. For {method.name} to correct it, send the data."
        notices.append(Notice("noise_not_white", message))
    # Advice to switch to the method in use would lead nowhere.
    return [replace(n, suggestion=None) if n.suggestion == {"method": method.name} else n for n in notices]
