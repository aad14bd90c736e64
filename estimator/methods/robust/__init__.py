"""spikegap's own count, for noise that isn't white: correct the noise, then find the edge of what is left."""

import math

import numpy as np

from estimator.arrays import FloatArray
from estimator.laws import tracy_widom
from estimator.methods.base import Count, Method, Tuning
from estimator.methods.robust import tuned
from estimator.methods.robust.bulk import Bulk
from estimator.methods.robust.major import Majors, weigh_counts, without_slight
from estimator.methods.robust.rivals import Rival, find_rivals
from estimator.methods.robust.whitening import whiten
from estimator.spectra.sample import Sample


def default_significance(n: int, p: int) -> float:
    """A small sample misses more factors than it invents, and a large one can afford to be strict."""
    low, high = tuned.SIGNIFICANCE_BOUNDS
    return min(max(tuned.SIGNIFICANCE_SCALE / math.sqrt(n * p), low), high)


def edge_count(bulk: Bulk) -> tuple[int, int]:
    """The count of the edge test at the default level, and the most that any level may give."""
    counted = bulk.count(default_significance(bulk.shape.degrees, bulk.shape.p))
    explaining_all = _explaining_all(bulk.shares)
    most = explaining_all if counted > explaining_all and not bulk.is_white_below(counted) else bulk.most
    return min(counted, most), most


def _rule(sample: Sample, tuning: Tuning, max_spikes: int) -> Count:
    whitened = whiten(sample)
    bulk, shape = whitened.bulk, sample.spectrum
    # Only the last test reads the caller's level, so a stricter one can't count more.
    counted, most = edge_count(bulk)
    majors = weigh_counts(whitened, counted)
    significance = tuning.significance or default_significance(shape.degrees, shape.p)
    edges, thresholds = bulk.test(significance, majors=majors.major if majors.major > counted else 0)
    found = bulk.last_above(thresholds[:most])
    bound = min(max_spikes, bulk.most)
    q = min(found, bound)

    # The factors are all shown against the noise below the last of them.
    depths = np.maximum(np.arange(min(q + 1, bound, most)), found - 1)
    centres, scales = edges.centres[depths], edges.scales[depths]
    scores, levels = (bulk.eigenvalues[: len(depths)] - centres) / scales, (thresholds[depths] - centres) / scales
    count = Count(
        q, shape.noise_variance(q), bound, scores, levels, tracy_widom.survival(scores), (), whitened.corrections
    )
    majors = majors._replace(high=min(majors.high, most))
    # Past `most` the eigenvalues are noise by definition.
    rivals = [rival for rival in find_rivals(sample, whitened, counted, majors.major) if rival.factors <= most]
    return _with_certainty(count, majors, rivals)


def _without_noise(sample: Sample, count: Count) -> Count:
    """The count is the rank, unless a long tail fades into rounding. The shares alone say how much of it matters."""
    values = (sample.correlation_spectrum if sample.has_matrix else sample.spectrum).eigenvalues
    shares = values / values.sum()
    rank = sample.spectrum.rank
    if rank >= tuned.LEAST_FADING_RANK and shares[rank - 1] < tuned.LEAST_SHARE_BEFORE_DROP:
        q = min(count.q, _explaining_all(shares))
        count = count._replace(q=q, sigma2=sample.spectrum.noise_variance(q))
    major = without_slight(shares, count.q)
    chances = np.zeros(rank + 1)
    chances[without_slight(shares, rank)] = 1.0 if major == rank else tuned.CHANCE_BY_SHARES_ALONE
    return _with_certainty(count, Majors(major, major, major, chances), [])


def _explaining_all(shares: FloatArray) -> int:
    return int(np.searchsorted(shares.cumsum(), tuned.ALL_EXPLAINED)) + 1


def _with_certainty(count: Count, majors: Majors, rivals: list[Rival]) -> Count:
    """The count with `q_major`, its probability and the range, all within the caller's bound."""
    q = count.q
    major = min(majors.major, q)
    low = min(majors.low, major)
    high = max(min(majors.high, count.max_spikes), q)
    probability = min(float(majors.chances[major]), tuned.SUREST)
    reason = None
    for rival in rivals:
        factors = min(rival.factors, count.max_spikes)
        if not low <= factors <= high:
            low = min(low, factors)
            high = max(high, factors)
            reason = rival.reason
    if any(rival.may_be_major and rival.factors != major for rival in rivals):
        probability *= tuned.CHANCE_BESIDE_RIVAL
    why = None
    if low < high:
        why = f"The count could be anywhere from {low} to {high}: {reason or _why_unclear(low, major, q, high)}."
    return count._replace(q_major=major, q_major_probability=probability, q_range=(low, high), why_unclear=why)


def _why_unclear(low: int, major: int, q: int, high: int) -> str:
    if 0 < major < q:
        return f"{q} stand above the noise, but what comes after the first {major} looks slight or local"
    if low < q < high:
        return "the eigenvalues fade into the noise without one clear step"
    if low < q:
        return f"what comes after the first {low} is weak" if low else "even the first factor is weak"
    return f"eigenvalue {q + 1} may be a weak factor, though noise could also explain it"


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
    corrects_noise=True,
    without_noise=_without_noise,
    extra_decompositions=4,
    seconds=2e-3,
)
