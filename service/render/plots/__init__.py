"""Results as pictures: each kind has a module of its own."""

import io
import json
import threading

import matplotlib.style

from service.render import Format, Json, ResultKind
from service.render.plots import estimate, rolling, simulation
from service.render.plots.style import STYLE

_DRAW = {"estimate": estimate.draw, "rolling": rolling.draw, "simulation": simulation.draw}
_NO_STAMPS: dict[str, dict[str, str | None]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
}
# Matplotlib's settings and caches are global. Drawing holds the GIL, so taking turns costs nothing.
_TURN = threading.Lock()


def plot(kind: ResultKind, result: Json, format: Format) -> bytes:
    """The same result always gives the same bytes, whatever the machine's matplotlibrc says."""
    picture = io.BytesIO()
    with _TURN, matplotlib.style.context(STYLE, after_reset=True):
        _DRAW[kind](result).savefig(picture, format=format, metadata=_NO_STAMPS[format] | _description(kind, result))
    return picture.getvalue()


def _description(kind: ResultKind, result: Json) -> dict[str, str]:
    """The provenance as JSON, in ASCII so that both formats can hold any name. Results of release 0.1.0 have none."""
    answer = result["result"] if kind == "simulation" else result
    return {"Description": json.dumps(answer["provenance"])} if answer.get("provenance") else {}
