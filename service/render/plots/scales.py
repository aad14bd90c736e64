"""Axes that stay readable in any units, and when one value dwarfs the rest."""

import math
import re
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

_WIDEST_LINEAR_RATIO = 12
_WIDEST_RATIO = 1e100  # well short of overflow
_MOST_TICKS = 7


def number(value: float, digits: int = 3) -> str:
    text = f"{value:.{digits}g}"
    text = f"{float(text):g}" if 1 <= abs(value) < 1e5 else text
    return re.sub(r"e\+?(-?)0?", r"e\1", text).replace("-", "−")


class PlainNumbers(Formatter):
    """Each tick in full. Matplotlib's own labels hide a multiplier in the corner, or need mathtext."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return number(x, 6)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        rounding = 1e-6 * min(np.abs(np.diff(values)), default=0)
        return [self(0 if abs(value) < rounding else value) for value in values]


def whole_number_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(_MOST_TICKS, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def scale_y(axes: Axes, label: str, values: ArrayLike, *, linear_below: float | None = None) -> None:
    """Fit the y axis to the values: linear if that shows them all, or else logarithmic.

    With `linear_below`, or with values that aren't positive, the logarithmic axis turns linear near zero.
    """
    shown = np.asarray(values, dtype=np.float64)
    shown = shown[np.isfinite(shown)]
    sizes = np.abs(shown[shown != 0])
    knee = max(linear_below or sizes.min(initial=math.inf), sizes.max(initial=0) / _WIDEST_RATIO)
    if sizes.max(initial=0) <= _WIDEST_LINEAR_RATIO * knee:
        axes.yaxis.set_major_locator(MaxNLocator(_MOST_TICKS - 1, steps=[1, 2, 5, 10]))
    elif linear_below is None and shown.min() >= knee:
        axes.set_yscale("log")
        margin = (shown.max() / shown.min()) ** 0.06
        axes.set_ylim(shown.min() / margin, shown.max() * margin)
        axes.set_yticks(_round_numbers(*axes.get_ylim()))
        label += ", log scale"
    else:
        knee = 10.0 ** math.floor(math.log10(knee))
        decades = math.log10(sizes.max() / knee)
        axes.set_yscale("symlog", linthresh=knee, linscale=max(0.6, decades / 6))
        axes.set_ylim(min(shown.min() * 1.5, 0) - 0.15 * knee, max(shown.max(), knee) * 10 ** (0.06 * decades + 0.05))
        powers = knee * 10.0 ** np.arange(0, decades + 1, math.ceil((decades + 1) / _MOST_TICKS))
        low, high = axes.get_ylim()
        axes.set_yticks([tick for tick in (*-powers[::-1], 0, *powers) if low <= tick <= high])
        label += f", log scale beyond {number(knee)}"
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(PlainNumbers())
    axes.set_ylabel(label)


def _round_numbers(low: float, high: float) -> list[float]:
    exponents = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for leads in ((1, 2, 5), (1, 3), (1,)):
        ticks = [tick for exponent in exponents for lead in leads if low <= (tick := lead * 10.0**exponent) <= high]
        if len(ticks) <= _MOST_TICKS:
            break
    return ticks[:: math.ceil(len(ticks) / _MOST_TICKS)]
