"""The look that the plots share. Layouts are in inches and fixed: an automatic one would double the drawing time."""

from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from service.render import Json

INK, MUTED, GRID = "#1c2430", "#5b6675", "#e6e9ee"
SIGNAL, NOISE, LIMIT = "#0b63c5", "#98a2b0", "#c8501e"
MAJOR, OPEN_RANGE = "#00875f", "#dbe9f9"
HEADING_HEIGHT = 0.7

STYLE: dict[str, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": NOISE,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,
    "grid.color": GRID,
    "xtick.color": NOISE,
    "ytick.color": NOISE,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "legend.edgecolor": "none",
    "legend.fontsize": 8.5,
    "savefig.dpi": 130,
    "svg.fonttype": "none",
    "svg.hashsalt": "spikegap",
}


def headed_figure(width: float, height: float, title: str, details: str, result: Json) -> Figure:
    """A figure with `height` left under its heading. That lists the warnings, as a plot may be seen alone."""
    figure = Figure(figsize=(width, height + HEADING_HEIGHT))
    write(figure, 0.2, height + 0.55, title, size=13, weight="bold")
    write(figure, 0.2, height + 0.28, details, color=MUTED)
    notes_last = sorted(result.get("warnings", ()), key=lambda warning: warning.get("severity") == "note")
    if codes := list(dict.fromkeys(warning["code"] for warning in notes_last)):
        listed = ", ".join(codes if len(codes) <= 4 else [*codes[:3], f"{len(codes) - 3} others"])
        write(figure, width - 0.2, height + 0.51, f"Warnings: {listed}", color=LIMIT, size=8.5, ha="right")
    return figure


def write(figure: Figure, left: float, top: float, text: str, **style: Any) -> None:
    across, up = figure.get_size_inches()
    figure.text(left / across, top / up, text, va="top", **style)


def panel(figure: Figure, left: float, bottom: float, width: float, height: float, **settings: Any) -> Axes:
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up), **settings)


def say_instead(axes: Axes, text: str) -> None:
    """Fill a panel that has nothing to draw with the reason."""
    axes.set(xticks=[], yticks=[])
    axes.text(0.5, 0.5, text, color=MUTED, ha="center", va="center", transform=axes.transAxes)


def drawable(label: object, most: int) -> str:
    """A user's label on one short line, without the characters that XML forbids or the font lacks."""
    text = " ".join(str(label).split())
    text = text if len(text) <= most else f"{text[: most - 1]}…"
    return "".join(each if each.isprintable() and ord(each) in _glyphs() else "□" for each in text)


@cache
def _glyphs() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap())
