"""A simulation as a table."""

from service.render import Json
from service.render.grid import Rows

_CELL_SETTINGS = ("p", "n", "sigma2", "sigma2_known", "max_spikes", "detection_limit", "replications")
_CELL_MOMENTS = ("mean", "variance", "mse", "sigma2_mean", "sigma2_mse")
_CELL_CORRECTED = ("sigma2_corrected_mean", "sigma2_corrected_mse", "sigma2_std_error_mean", "sigma2_coverage")
_PAPER_FIELDS = ("table", "model", "replications", "accuracy", "mean", "variance", "sigma2_mean")


def cell_rows(job: Json) -> Rows:
    cells = job["result"]["cells"]
    counts = sorted({count for cell in cells for count in cell["distribution"]}, key=int)
    yield (
        *("method", "spikes", "q", *_CELL_SETTINGS, "seed", "accuracy", "accuracy_low", "accuracy_high"),
        *_CELL_MOMENTS,
        *(f"paper_{name}" for name in _PAPER_FIELDS),
        *(f"share_{count}" for count in counts),
        *_CELL_CORRECTED,
    )
    for cell in cells:
        yield (
            *(cell["method"], " ".join(map(str, cell["spikes"])), len(cell["spikes"]), *map(cell.get, _CELL_SETTINGS)),
            *(job["request"]["seed"], cell["accuracy"], *cell["accuracy_interval"]),
            *map(cell.get, _CELL_MOMENTS),
            *map((cell.get("paper") or {}).get, _PAPER_FIELDS),
            *(cell["distribution"].get(count, 0.0) for count in counts),
            *map(cell.get, _CELL_CORRECTED),
        )
