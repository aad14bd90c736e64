"""An estimate: the numbers that decided the count, the eigenvalues, and what else bears on this method's answer."""

import math
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from estimator.arrays import FloatArray
from estimator.laws import marchenko_pastur
from service.render import Json, evidence, phrases
from service.render.plots.factors import draw_summary
from service.render.plots.scales import PlainNumbers, number, scale_y, whole_number_ticks
from service.render.plots.style import LIMIT, MUTED, NOISE, OPEN_RANGE, SIGNAL, headed_figure, panel, say_instead, write

_WIDTH = 12.0
_HEIGHT = 3.8
_CAPTION_CHARACTERS_PER_INCH = 15.5


def draw(result: Json) -> Figure:
    diagnostics = result["diagnostics"]
    title = f"{phrases.factors_found(result)}, by {result['method']}"
    if count_range := phrases.count_range(result):
        title += f" ({count_range})"
    details = [f"{result['n']:,} observations of {result['p']:,} variables"]
    if major := phrases.major_factors(result):
        details.insert(0, major)
    if known := result.get("known"):
        details.append(f"beyond {len(known['factors']):,} known")
    if result["sigma2_hat"] is not None:
        details.append(f"estimated noise variance {number(result['sigma2_hat'])}")
    if result["sigma2_known"]:
        details.append(f"given noise variance {number(diagnostics['threshold'] / diagnostics['d_n'])}")
    panels = [_criterion, _eigenvalues]
    if evidence.assumes_white_noise(result):
        panels.append(_bulk)
    if result.get("summary"):
        panels.append(draw_summary)
    width = max(_WIDTH / len(panels), _WIDTH / 3)
    figure = headed_figure(len(panels) * width, _HEIGHT, title, "  ·  ".join(details), result)
    for position, draw_panel in enumerate(panels):
        caption = draw_panel(panel(figure, position * width + 0.95, 1.2, width - 1.15, _HEIGHT - 1.55), result)
        wrapped = textwrap.fill(caption, int(width * _CAPTION_CHARACTERS_PER_INCH))
        write(figure, position * width + 0.2, 0.68, wrapped, color=MUTED, size=8)
    return figure


def _eigenvalues(axes: Axes, result: Json) -> str:
    values = np.array(result["diagnostics"]["eigenvalues"][: _last_shown(result)])
    has_edge = evidence.assumes_white_noise(result)
    edge = result["diagnostics"]["noise_edge"] if has_edge else None
    axes.set_title("Leading eigenvalues")
    _points(axes, np.arange(len(values)) + 1.0, values, result, is_labelled=True)
    if edge:
        axes.axhline(edge, color=LIMIT, linestyle="--", linewidth=1.2, label=f"noise edge, {number(edge)}")
    scale_y(axes, "eigenvalue", [*values, edge or values[0]])
    axes.legend(loc="upper right")
    if edge:
        return "Equal, independent noise would end at σ²(1+√(p/n))²."
    if has_edge:
        return f"There is no noise edge, as the noise variance is {'unknown' if edge is None else 'zero'}."
    shares = [spike["variance_share"] for spike in result["spikes"]]
    if not shares or None in shares:
        return "The variance along each principal axis."
    return f"The variance along each principal axis. Those counted hold {sum(shares):.0%} of it."


def _criterion(axes: Axes, result: Json) -> str:
    criterion = result["diagnostics"]["criterion"]
    q = result["q_hat"]
    by_gaps = evidence.decides_by_gaps(result)
    axes.set_title("Gaps against the threshold" if by_gaps else f"What {result['method']} decided on")
    if not criterion["statistic"]:
        say_instead(axes, "The data look free of noise,\nso no test was needed.")
        return ""
    shown = slice(_last_shown(result) + 1 - criterion["first_candidate"])
    values = np.array(criterion["statistic"][shown], dtype=np.float64)
    ks = np.arange(len(values)) + criterion["first_candidate"]
    _points(axes, ks, values, result)
    label = evidence.statistic_name(result)
    if criterion["threshold"] is None:
        axes.plot(ks[ks == q], values[ks == q], "o", color=LIMIT, fillstyle="none", markersize=11, label="the winner")
        scale_y(axes, label, values, linear_below=None if values.min() > 0 else np.abs(values).max())
        axes.legend()
    else:
        levels = np.array(criterion["threshold"][shown], dtype=np.float64)
        name = f"threshold, {number(levels[0])}" if np.ptp(levels) == 0 else "threshold"
        steps = np.append(ks - 0.5, ks[-1] + 0.5)
        axes.stairs(levels, steps, baseline=None, color=LIMIT, linestyle="--", linewidth=1.2, label=name)
        scale_y(axes, label, [*values, *levels], linear_below=np.abs(levels).max())
        axes.legend()
    corrections = phrases.corrected_for(result)
    return f"{criterion['description']} {corrections.capitalize()}." if corrections else str(criterion["description"])


def _bulk(axes: Axes, result: Json) -> str:
    diagnostics = result["diagnostics"]
    axes.set_title("The bulk against pure noise")
    rest = np.array((result.get("spectrum") or [])[result["q_hat"] :])
    rest = rest[rest > 0]
    if not result.get("spectrum"):
        say_instead(axes, "This needs the whole spectrum.")
        return ""
    if not len(rest) or not diagnostics["noise_edge"]:
        say_instead(axes, "Every other eigenvalue is zero.")
        return ""
    c = (diagnostics["detection_limit"] - 1) ** 2
    lower, upper = marchenko_pastur.lower_edge(c), marchenko_pastur.upper_edge(c)
    with np.errstate(over="ignore"):  # a caller's σ² may be absurdly small
        rest = np.minimum(rest / (diagnostics["noise_edge"] / upper), 1e300)
    # A few large eigenvalues mustn't squeeze the bulk into one bar.
    inside = rest[rest <= max(upper + 1.5 * (upper - lower), np.quantile(rest, 0.75, method="lower"))]
    bars = int(np.clip(1.5 * math.sqrt(len(rest)), 5, 50))
    counts, edges = np.histogram(inside, bars, (min(lower, inside.min()), max(upper, inside.max())))
    heights = counts / (len(rest) * np.diff(edges))
    axes.stairs(heights, edges, fill=True, color=NOISE, alpha=0.6, label=f"the other {len(rest):,}")
    grid = lower + (upper - lower) * np.sin(np.linspace(0, math.pi / 2, 200)) ** 2
    law = marchenko_pastur.density(grid, c)
    axes.plot(grid, law, color=LIMIT, linewidth=1.5, label="Marchenko-Pastur")
    # Near p = n the law has a pole at zero.
    axes.set(xlabel="eigenvalue / σ²", ylabel="density", ylim=(0, 1.4 * max(heights.max(), np.quantile(law, 0.8))))
    axes.locator_params(nbins=5)
    axes.xaxis.set_major_formatter(PlainNumbers())
    axes.yaxis.set_major_formatter(PlainNumbers())
    axes.legend(loc="upper right")
    caption = "The bars follow the curve if the noise is equal and independent, as this method assumes."
    if beyond := len(rest) - len(inside):
        caption += f" {beyond:,} of them lie{'s' * (beyond == 1)} off to the right."
    if zeros := len(result["spectrum"]) - result["q_hat"] - len(rest):
        caption += f" Zeros ({zeros:,}) are left out."
    return caption


def _last_shown(result: Json) -> int:
    return int(max(15, result["q_hat"] + 10, *(result.get("q_range") or ())))


def _points(axes: Axes, ks: FloatArray, values: FloatArray, result: Json, *, is_labelled: bool = False) -> None:
    """A point for each k, by what it was counted as, over a band for those that the data leave open."""
    q = result["q_hat"]
    major, (low, high) = (result["q_major"], result["q_range"]) if result.get("q_range") else (q, (q, q))
    size = 5.5 if len(ks) <= 30 else 3.5
    axes.plot(ks, values, color=NOISE, linewidth=0.7)
    for chosen, colour, face, label in (
        ((ks >= 1) & (ks <= major), SIGNAL, SIGNAL, "factor" if major == q else "major factor"),
        ((ks > major) & (ks <= q), SIGNAL, "white", "minor factor"),
        ((ks < 1) | (ks > q), NOISE, NOISE, "not counted"),
    ):
        if chosen.any():
            axes.plot(ks[chosen], values[chosen], "o", color=colour, mfc=face, ms=size, label=label * is_labelled)
    if low < high:
        label = f"range, {low} to {high}" * is_labelled
        axes.axvspan(low + 0.5, high + 0.5, color=OPEN_RANGE, linewidth=0, zorder=0, label=label)
    margin = max(0.6, len(ks) / 40)
    axes.set(xlabel="k", xlim=(ks[0] - margin, max(ks[-1], high) + margin))
    whole_number_ticks(axes.xaxis)
