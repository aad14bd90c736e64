"""What the factors are: a panel for an estimate's `summary`, and one for a rolling run's."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from estimator.arrays import FloatArray
from service.render import Json, phrases
from service.render.factor_lives import Life
from service.render.plots.style import GRID, MUTED, OPEN_RANGE, SIGNAL, drawable

_MOST_BARS = 12
_MEMBERS_SHOWN = 6
_LONGEST_NAME = 11
_MOST_STEPS = 1400
"""In a lane: about one for each pixel."""
_FILLED = 0.55
"""The part of a lane that the largest share fills. The members are written above it."""


def draw_summary(axes: Axes, result: Json) -> str:
    """A bar for each factor's share, with its members on it. Returns the caption."""
    factors = result["summary"][:_MOST_BARS]
    axes.set_title("What the factors are")
    axes.barh(range(len(factors)), [factor["variance_share"] for factor in factors], color=OPEN_RANGE)
    for row, factor in enumerate(factors):
        members = drawable(phrases.strongest_members(factor, _MEMBERS_SHOWN), 40)
        axes.text(0.01, row, members, size=8, va="center", transform=axes.get_yaxis_transform(), clip_on=True)
    axes.set_yticks(range(len(factors)), [drawable(factor["name"], _LONGEST_NAME) for factor in factors], size=8)
    axes.set(xlabel="share of the variance", xlim=(0, None), ylim=(max(len(factors), 5) - 0.5, -0.5))
    axes.locator_params("x", nbins=4)
    axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    axes.grid(False)
    caption = "Each factor's strongest members. A minus marks one that moves against it."
    more = len(result["summary"]) - len(factors)
    return f"{caption} {more:,} more are in the summary." if more else caption


def draw_lives(axes: Axes, x: FloatArray, lives: Sequence[Life], *, left_out: int) -> None:
    """A lane for each factor, tinted while it exists and filled to its share. `x` has each window's place."""
    largest = max(record["variance_share"] for life in lives for record in life.records) or 1.0
    # A window's step lasts until the next one ends, and the last one's to the edge of the panel.
    kept = np.arange(0, len(x), math.ceil(len(x) / _MOST_STEPS))
    corners = np.repeat([*x[kept], axes.get_xlim()[1]], 2)[1:-1]
    for row, life in enumerate(lives):
        base = len(lives) - 1 - row
        shares = np.full(len(x), np.nan)
        shares[life.positions] = [record["variance_share"] for record in life.records]
        heights = np.repeat(_FILLED * shares[kept] / largest, 2)
        axes.fill_between(corners, base, base + _FILLED, where=~np.isnan(heights), fc=OPEN_RANGE)
        axes.fill_between(corners, base, base + heights, fc=SIGNAL, label=f"share of {life.name}")
        members = drawable(phrases.strongest_members(life.portrait(len(x)), _MEMBERS_SHOWN), 110)
        axes.text(0.01, base + _FILLED + 0.08, members, size=8, transform=axes.get_yaxis_transform(), clip_on=True)
    names = [drawable(life.name, _LONGEST_NAME) for life in reversed(lives)]
    axes.set_yticks(np.arange(len(lives)) + _FILLED + 0.2, names, size=8)
    axes.set_ylim(0, len(lives))
    axes.tick_params(labelbottom=False, left=False)
    axes.grid(False)
    axes.hlines(range(len(lives)), 0, 1, color=GRID, linewidth=0.8, transform=axes.get_yaxis_transform(), zorder=0)
    title = f"Each factor, with its members now or else at its peak. A full lane is {largest:.0%} of the variance."
    if left_out:
        title += f" {left_out:,} shorter-lived didn't fit."
    axes.set_title(title, size=8.5, weight="normal", color=MUTED)
