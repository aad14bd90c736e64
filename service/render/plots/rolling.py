"""A rolling run: the counts, the factors, signs of change and the noise variance, against the end of each window."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from estimator.arrays import FloatArray
from service.render import Json, phrases
from service.render.factor_lives import lives_of, longest_lived
from service.render.phrases import counted
from service.render.plots.factors import draw_lives
from service.render.plots.scales import scale_y, whole_number_ticks
from service.render.plots.style import (
    GRID,
    INK,
    LIMIT,
    MAJOR,
    NOISE,
    OPEN_RANGE,
    SIGNAL,
    drawable,
    headed_figure,
    panel,
)

_WIDTH = 11.0
_HEIGHT = 6.0
"""Without the factors' lanes."""
_LANE_HEIGHT = 0.38
_MOST_LANES = 20
_STRIPS = 700
_MOST_LABELS = 6
_ISO_DATE = re.compile(r"[12][0-9]{3}-[0-9]{2}(-[0-9]{2}([T ][0-9]{2}:[0-9]{2}(:[0-9.]+)?)?)?")


def draw(result: Json) -> Figure:
    windows = phrases.windows_to_the_last_row(result)
    raw, stable, major, noise = (
        np.array([window.get(name) for window in windows], dtype=np.float64)
        for name in ("q_hat", "q_stable", "q_major", "sigma2_hat")
    )
    low, high = np.array([window.get("q_range") or (None, None) for window in windows], dtype=np.float64).T
    details = f"{counted(len(result['windows']), 'window')} of {result['window']:,} rows, {phrases.schedule(result)}"
    details += f"  ·  changes: {_changes(raw):,} in q_hat, {_changes(stable):,} in q_stable"
    lives = lives_of(windows)
    shown = longest_lived(lives, _MOST_LANES)
    added = _LANE_HEIGHT * len(shown) + 0.4 if shown else 0
    figure = headed_figure(_WIDTH, _HEIGHT + added, f"Rolling count, by {result['method']}", details, result)
    top = panel(figure, 1.1, 3.45 + added, _WIDTH - 1.85, 2.2, ylabel="factors")
    middle = panel(figure, 1.1, 1.75, _WIDTH - 1.85, 1.3, sharex=top)
    bottom = panel(figure, 1.1, 0.6, _WIDTH - 1.85, 0.9, sharex=top, xlabel="last row of the window")
    top.tick_params(labelbottom=False)
    middle.tick_params(labelbottom=False)
    x = _time_axis(bottom, [window["end"] for window in windows])

    _line(top, x, raw, color=NOISE, linewidth=1, zorder=1.8, drawstyle="steps-post", label="q_hat, each window alone")
    _line(top, x, stable, color=SIGNAL, linewidth=2.2, drawstyle="steps-post", label="q_stable, the count to trade on")
    if not np.isnan(major).all():
        _line(top, x, major, color=MAJOR, linewidth=1, zorder=1.9, drawstyle="steps-post", label="q_major")
        kept = sorted({*_thinned(low), *_thinned(high)})
        band: dict[str, Any] = {"step": "post", "color": OPEN_RANGE, "zorder": 0, "label": "q_range"}
        top.fill_between(x[kept], low[kept], high[kept], **band)
    if np.isnan(raw).any():
        kept = _thinned(np.isnan(raw).astype(np.float64))
        shade: dict[str, Any] = {"step": "mid", "color": GRID, "linewidth": 0, "zorder": 0, "label": "not counted"}
        top.fill_between(x[kept], np.isnan(raw[kept]), transform=top.get_xaxis_transform(), **shade)
    highest = np.nanmax([*raw, *stable, *high, 1])
    top.set_ylim(-0.05 * highest, 1.08 * highest)
    whole_number_ticks(top.yaxis)
    top.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, borderaxespad=0.1)

    if shown:
        lanes = panel(figure, 1.1, 3.45, _WIDTH - 1.85, _LANE_HEIGHT * len(shown), sharex=top)
        draw_lives(lanes, x, shown, left_out=len(lives) - len(shown))
    _draw_signs_of_change(middle, x, windows)
    _line(bottom, x, noise, color=INK, linewidth=1.2)
    scale_y(bottom, "noise σ̂²", noise)
    return figure


def _draw_signs_of_change(axes: Axes, x: FloatArray, windows: Sequence[Json]) -> None:
    """The first share and, on an axis of its own, the surprise. Both move in a crisis, where the count may not."""
    share, surprise = (
        np.array([window.get(name) for window in windows], dtype=np.float64) for name in ("first_share", "surprise")
    )
    if np.isnan(share).all():
        axes.set_yticks([])
        axes.text(0.5, 0.5, "This result was stored without the first share.", ha="center", transform=axes.transAxes)
        return
    _line(axes, x, share, color=INK, linewidth=1.2, label="first_share, of the variance")
    axes.set(ylabel="first share", ylim=(0, min(1.02, 1.15 * np.nanmax(share))))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    handles = axes.get_legend_handles_labels()[0]
    if not np.isnan(surprise).all():
        right = axes.twinx()
        _line(
            right, x, surprise, color=LIMIT, linewidth=1, label="surprise, about 1 while the last model lacks nothing"
        )
        right.set(ylabel="surprise", ylim=(min(0.6, np.nanmin(surprise)), 1.05 * max(np.nanmax(surprise), 1.4)))
        right.grid(False)
        handles += right.get_legend_handles_labels()[0]
    axes.legend(handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0.1)


def _changes(counts: FloatArray) -> int:
    return int(np.count_nonzero(np.diff(counts[~np.isnan(counts)])))


def _time_axis(axes: Axes, labels: Sequence[str | int]) -> FloatArray:
    """Set up the x axis, and return where each window goes on it."""
    x = _days(labels)
    if x is not None:
        locator = dates.AutoDateLocator(minticks=3, maxticks=12)  # type: ignore[no-untyped-call]
        formatter = dates.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
        axes.xaxis.set(major_locator=locator, major_formatter=formatter)
    else:
        x = np.arange(len(labels), dtype=np.float64)
        ticks = np.unique(np.linspace(0, len(labels) - 1, _MOST_LABELS).round().astype(int))
        axes.set_xticks(ticks, [drawable(labels[tick], 19) for tick in ticks])
    margin = (x[-1] - x[0]) / 100 or 1
    axes.set_xlim(x[0] - margin, x[-1] + margin)
    return x


def _days(labels: Sequence[str | int]) -> FloatArray | None:
    """The labels on a calendar, if they are dates in order and too many to print."""
    if len(labels) > _MOST_LABELS and all(isinstance(label, str) and _ISO_DATE.fullmatch(label) for label in labels):
        with suppress(ValueError):  # such as a 13th month
            days: FloatArray = dates.date2num(np.array(labels, "datetime64[ms]"))  # type: ignore[no-untyped-call]
            if (np.diff(days) >= 0).all() and days[-1] - days[0] > 1 / 1440:
                return days
    return None


def _line(axes: Axes, x: FloatArray, values: FloatArray, **style: Any) -> None:
    kept = _thinned(values)
    x, values = x[kept], values[kept]
    axes.plot(x, values, **style)
    # A line can't show a value that has no neighbour.
    absent = np.pad(np.isnan(values), 1, constant_values=True)
    dotted = (absent[:-2] & absent[2:]) | (len(x) <= 40)
    axes.plot(x[dotted], values[dotted], "o", color=style["color"], markersize=2.5 + style["linewidth"])


def _thinned(values: FloatArray) -> list[int]:
    """Which points to draw: the first, last, lowest and highest of each strip, about two pixels wide."""
    if len(values) <= 4 * _STRIPS:
        return list(range(len(values)))
    kept: set[int] = set()
    for strip in np.array_split(np.arange(len(values)), _STRIPS):
        known = strip[~np.isnan(values[strip])]
        extremes = (known[values[known].argmin()], known[values[known].argmax()]) if len(known) else ()
        kept.update(strip[[0, -1]].tolist(), map(int, extremes))
    return sorted(kept)
