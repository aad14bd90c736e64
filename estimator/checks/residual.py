"""Whether the eigenvalues on each side of the count look as the white-noise model says they should."""

import math

from estimator.laws.tracy_widom import centre_and_scale
from estimator.notices import Notice, counted
from estimator.spectra.spectrum import Spectrum

# Tracy-Widom quantiles, written out so that the default method needn't compute the law.
EDGE_AT_ONE_PERCENT = 2.0234
EDGE_AT_ONE_PER_MILLE = 3.2722

SPREAD_AT_ONE_PER_MILLE = 3.09
_SIGMA2_MISMATCH = 0.25


def residual_notices(spectrum: Spectrum, q: int, sigma2: float | None, *, at_bound: bool) -> list[Notice]:
    """Doubts about q spikes over white noise. `sigma2` is the caller's, if it set the threshold."""
    if sigma2 is None and spectrum.unlisted is None:
        return []
    notices = [] if sigma2 is None or spectrum.unlisted is None else _sigma2_notices(spectrum, q, sigma2)
    # Equal spikes stop a count early, which is no fault of the noise; so look past a few before judging that.
    last = min(q + max(1, min(10, spectrum.m // 10)), spectrum.rank - 1)
    clear = q
    while clear < last and edge_score(spectrum, clear, sigma2) > EDGE_AT_ONE_PER_MILLE:
        clear += 1
    if spectrum.has_known_spread and not looks_white(spectrum, clear):
        message = (
            f"The count is unreliable: what remains after {counted(q, 'component')} isn't equal, independent noise. "
            "Use method=robust"
        )
        if sigma2 is None:
            notices.append(Notice("noise_not_white", f"{message}.", {"method": "robust"}))
        else:
            notices.append(Notice("noise_not_white", f"{message}, without sigma2."))
    elif clear > q and not at_bound:
        message = (
            f"The count may be {clear}: {counted(clear - q, 'more eigenvalue lies', 'more eigenvalues lie')} clearly "
            "above the noise edge. method=kritchman_nadler tests each one."
        )
        notices.append(Notice("count_may_be_low", message, {"method": "kritchman_nadler"}))
    elif q > 0 and not at_bound and edge_score(spectrum, q - 1, sigma2) < EDGE_AT_ONE_PERCENT:
        message = (
            f"The count may be too high: eigenvalue {q} is no larger than noise often gives. "
            "method=kritchman_nadler tests each one."
        )
        notices.append(Notice("count_may_be_high", message, {"method": "kritchman_nadler"}))
    return notices


def edge_score(spectrum: Spectrum, k: int, sigma2: float | None) -> float:
    """The eigenvalue after the first k in Tracy-Widom units, at the shape that k spikes leave."""
    n = spectrum.degrees - k
    p = spectrum.p - k
    noise = spectrum.noise_variance(k) if sigma2 is None else sigma2 * n / spectrum.degrees
    centre, scale = centre_and_scale(n, p)
    return (spectrum.floats[k] / noise - centre) / scale


def looks_white(spectrum: Spectrum, k: int) -> bool:
    return spread_score(spectrum, k) < SPREAD_AT_ONE_PER_MILLE


def spread_score(spectrum: Spectrum, k: int) -> float:
    """John's (1971) sphericity statistic for the nonzero eigenvalues after the first k, as a standard normal score."""
    short = spectrum.rank - k
    long = max(spectrum.degrees, spectrum.p) - k
    if short < 2:
        return 0.0
    dispersion = max(short * (spectrum.tail_norm(k) / spectrum.tail_sum(k)) ** 2 - 1, 0.0)
    # (short·long + 2)·dispersion/2 has the mean of a χ² with this freedom; its cube root is nearly normal.
    freedom = (short - 1) * (short + 2) / 2
    variance = 2 / (9 * freedom)
    root = math.cbrt((short * long + 2) * dispersion / 2 / freedom)
    return (root - 1 + variance) / math.sqrt(variance)


def _sigma2_notices(spectrum: Spectrum, q: int, sigma2: float) -> list[Notice]:
    n = spectrum.degrees - q
    p = spectrum.p - q
    measured = spectrum.noise_variance(q) * spectrum.degrees / n
    if abs(math.log(measured) - math.log(sigma2)) < max(_SIGMA2_MISMATCH, 4 * math.sqrt(2 / (n * p))):
        return []
    message = (
        f"The count rests on a noise variance that doesn't fit: sigma2 is {sigma2:.4g}, but the data leave "
        f"{measured:.4g}. Give it in the units of the prepared data, or leave it out."
    )
    return [Notice("sigma2_mismatch", message)]
