"""Why the methods' counts differ, and which one to believe for these data."""

from collections.abc import Mapping, Sequence

from estimator.checks.residual import looks_white
from estimator.notices import Notice
from estimator.results import MethodResult
from estimator.spectra.sample import Sample

_MOST_NAMED = 2


def explain_disagreement(
    comparison: Sequence[MethodResult],
    sample: Sample,
    warnings: Sequence[Notice],
    ranges: Mapping[str, tuple[int, int]],
) -> str | None:
    """None if the methods agree. The advice is that of docs/choosing.md, and no surer than a method's own range."""
    counts = {each.method: each.q_hat for each in comparison}
    if len(set(counts.values())) < 2:
        return None
    spread = f"The methods count from {min(counts.values())} to {max(counts.values())}"
    if any(warning.code == "looks_like_levels" for warning in warnings):
        return f"{spread} because trends pass for factors: believe none until the levels are turned into changes."
    spectrum = sample.spectrum
    trusted = next((name for name in ("robust", "onatski") if name in counts), comparison[0].method)
    is_white = spectrum.is_whole and looks_white(spectrum, counts[trusted])
    if sample.has_matrix and trusted == "robust":
        merit = "which measures the noise as it is"
    elif is_white and "kritchman_nadler" in counts:
        trusted = "kritchman_nadler"
        merit = "whose test is made for equal, independent noise such as this"
    elif "onatski" in counts:
        trusted = "onatski"
        merit = "which assumes the least about the noise when there are only eigenvalues"
    else:
        return f"{spread}, and too little of the spectrum is known to tell which is right: send the data."
    q = counts[trusted]
    low, high = ranges.get(trusted, (q, q))
    above = [name for name in counts if counts[name] > high]
    below = [name for name in counts if counts[name] < low]
    reasons = []
    if above:
        uneven = spectrum.is_whole and not is_white
        what = "uneven or correlated noise" if uneven else "the largest eigenvalues of the noise"
        reasons.append(f"{_subject(above, 'take')} {what} for factors")
    if below:
        reasons.append(f"{_subject(below, 'stop')} at the stronger factors")
    why = f"{spread} because {', and '.join(reasons) or 'the data leave the count open'}"
    if low == high:
        return f"{why}: believe {trusted} ({q}), {merit}."
    return f"{why}. The best guide is {trusted}, {merit}: it counts {q}, and allows anything from {low} to {high}."


def _subject(methods: list[str], verb: str) -> str:
    """Such as "gap takes" or "5 of them take"."""
    who = " and ".join(methods) if len(methods) <= _MOST_NAMED else f"{len(methods)} of them"
    return f"{who} {verb}{'s' * (len(methods) == 1)}"
