"""From a decomposed sample to the full `Estimate`."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from estimator.arrays import FloatArray
from estimator.counting.disagreement import explain_disagreement
from estimator.counting.rank import RankVerdict, settle_rank
from estimator.counting.verdict import doubts, reach_verdict
from estimator.errors import InputError
from estimator.factors.fit import Fit, most_components
from estimator.factors.spikes import corrected_noise, describe_spikes
from estimator.factors.units import units_notices
from estimator.laws.marchenko_pastur import upper_edge
from estimator.methods import METHODS, Count, Method, Tuning
from estimator.methods.gap import gap_threshold
from estimator.notices import Notice, gravest_first, require_no_doubts
from estimator.options import Options
from estimator.outputs import OUTPUTS, Counted, require_available
from estimator.preparation.panel import Panel
from estimator.provenance import Provenance
from estimator.results import Criterion, Diagnostics, Estimate, InputSummary, Iteration, MethodResult
from estimator.spectra.sample import Sample
from estimator.spectra.spectrum import Spectrum
from estimator.through_time.previous import checked_previous, require_related
from estimator.through_time.surprise import surprise_since

_FEWEST_SHOWN, _MOST_SHOWN = 10, 50


def report(
    sample: Sample,
    options: Options,
    *,
    arguments: dict[str, Any],
    observations: int,
    summary: InputSummary,
    panel: Panel | None = None,
    scales: FloatArray | None = None,
    rows: Panel | None = None,
    check_input: Callable[[Sample, int], list[Notice]] | None = None,
) -> Estimate:
    """Count, diagnose and warn.

    `arguments` is what the caller gave beside the input and the options. `panel` is what the sample was made from, and
    `rows` the same data before they were cleaned. `check_input` adds the doubts that belong to one kind of input, given
    the count.
    """
    method = METHODS[options.method]
    tuning = options.tuning
    p = panel.p if panel else sample.spectrum.p
    require_available(options.include, sample)
    previous = None if options.previous is None else checked_previous(options.previous)
    ranked = settle_rank(sample)
    verdict = reach_verdict(ranked, method, tuning)
    count, spectrum = verdict.counted, ranked.sample.spectrum
    sigma2 = verdict.known_sigma2 or count.sigma2
    noise = corrected_noise(spectrum, count.q, observed_share=1 - summary.filled_cells / (observations * p))
    corrected, std_error = noise or (None, None)
    warnings = (
        *(panel.notices if panel else ()),
        *(check_input(ranked.sample, count.q) if check_input else ()),
        *doubts(ranked, method, tuning, verdict),
        *(units_notices(ranked.sample, count, panel) if panel and options.sigma2 is None else ()),
    )
    if options.strict:
        require_no_doubts(warnings)
    comparison, ranges = _compare(ranked, tuning) if options.compare else (None, {})
    k = count.q if options.components is None else options.components
    if previous and panel:
        require_related(previous, panel.column_names(), k)
    included: dict[str, Any] = {}
    if options.include:
        if k > (most := most_components(ranked.sample, count.q)):
            raise InputError("invalid_option", f"components is {k}, but this input allows at most {most}")
        fit = None if panel is None else Fit(options, ranked.sample, panel, scales, k, count)
        counted = Counted(spectrum, p, fit, None if rows is None else rows.row_label(-1), previous)
        included = {name: build(counted) for name in options.include if (build := OUTPUTS[name].build)}
    surprise = None
    if previous and rows:
        surprise = surprise_since(previous, rows, options, has_wild_values=bool(summary.wild_cells))
    return Estimate(
        method=method.name,
        q_hat=count.q,
        q_major=count.q_major,
        q_range=count.q_range,
        q_major_probability=count.q_major_probability,
        sigma2_hat=count.sigma2,
        sigma2_corrected=corrected,
        sigma2_std_error=std_error,
        sigma2_known=verdict.known_sigma2 is not None,
        n=observations,
        p=p,
        diagnostics=_diagnostics(spectrum, sample.spectrum, method, count, sigma2, options.threshold_constant),
        spikes=describe_spikes(spectrum, count.q, verdict.known_sigma2 or corrected),
        warnings=gravest_first(warnings),
        input=summary,
        known=panel.known.record if panel and panel.known else None,
        comparison=comparison,
        comparison_note=explain_disagreement(comparison or (), ranked.sample, warnings, ranges),
        surprise=surprise,
        provenance=Provenance.of(vars(options) | arguments),
        **included,
    )


def _diagnostics(
    spectrum: Spectrum, whole: Spectrum, method: Method, count: Count, sigma2: float | None, constant: float | None
) -> Diagnostics:
    """`spectrum` is what the method read, and `whole` also counts the variables that depend on others."""
    shown = max(_FEWEST_SHOWN, min(count.max_spikes, _MOST_SHOWN), count.q) + 2
    d_n = gap_threshold(spectrum.degrees, spectrum.p, constant)
    return Diagnostics(
        eigenvalues=tuple(spectrum.floats[:shown]),
        gaps=tuple(spectrum.gaps(shown - 1)),
        threshold=None if sigma2 is None else sigma2 * d_n,
        d_n=d_n,
        noise_edge=None if sigma2 is None else sigma2 * upper_edge(spectrum.c),
        detection_limit=1 + math.sqrt(spectrum.c),
        degrees_of_freedom=spectrum.degrees,
        max_spikes=count.max_spikes,
        iterations=tuple([Iteration(*step) for step in count.iterations]),
        criterion=_criterion(method, count),
        corrections=count.corrections,
        first_share=whole.first_share,
        absorption_ratio=whole.absorption_ratio,
    )


def _criterion(method: Method, count: Count) -> Criterion:
    statistic = tuple(count.statistic if isinstance(count.statistic, list) else count.statistic.tolist())
    level = count.threshold
    if level is None:
        threshold = None
    elif isinstance(level, float):
        threshold = (float(level),) * len(statistic)
    else:
        threshold = tuple(level.tolist())
    p_values = None if count.p_values is None else tuple(count.p_values.tolist())
    return Criterion(method.statistic, method.first_candidate, statistic, threshold, p_values)


def _compare(ranked: RankVerdict, tuning: Tuning) -> tuple[tuple[MethodResult, ...], dict[str, tuple[int, int]]]:
    """Each method's result, and the `q_range` of those that have one."""
    results = []
    ranges = {}
    for method in METHODS.values():
        with suppress(InputError):  # the method doesn't apply to this input
            count, _, at_bound = reach_verdict(ranked, method, tuning)
            results.append(MethodResult(method.name, count.q, count.sigma2, at_bound))
            if count.q_range:
                ranges[method.name] = count.q_range
    return tuple(results), ranges
