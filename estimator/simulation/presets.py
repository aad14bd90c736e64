"""The twelve tables of Passemier and Yao (2011): their settings, and the figures printed in them.

The columns headed "MSE" hold the variance of the count, and are called that here.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from types import MappingProxyType

from estimator.simulation.experiment import Experiment, Published
from estimator.simulation.model import Model

_SPIKES = {
    "Model 1": (259.72, 17.97, 11.04, 7.88, 4.82),
    "Model 2": (7.0, 6.0, 5.0, 4.0),
    "Model 3": (259.7, 259.7, 18.0, 11.1, 7.9, 4.8),
    "Model 4": (7.0, 6.0, 6.0, 6.0, 5.0, 4.0),
}
# (p, n) at p/n = 0.3, then at 0.6.
_SIZES = ((30, 100), (60, 200), (120, 400), (240, 800), (60, 100), (120, 200), (240, 400), (480, 800))


def _gap_table(
    table: int,
    name: str,
    sizes: Sequence[tuple[int, int]] = _SIZES,
    *,
    sigma2: float = 1.0,
    known: bool = False,
    **columns: Sequence[float],
) -> tuple[Experiment, ...]:
    """A table of `gap` alone. Each of `columns` is a field of `Published`, with a figure for each size."""
    return tuple(
        Experiment(
            Model(_SPIKES[name], p, n, sigma2),
            sigma2_known=known,
            stream=table,
            published={"gap": Published(table, name, 1000, **dict(zip(columns, figures, strict=True)))},
        )
        for (p, n), *figures in zip(sizes, *columns.values(), strict=True)
    )


def _harding_table() -> Iterator[Experiment]:
    # The paper lists factor variances α′ as if they were spikes; these have the 1 added.
    # Then the mean, variance and mean σ̂², for `gap` and for `harding`.
    rows = (
        (30, 100, (259.719, 17.973, 11.038, 7.877, 4.817), (5.087, 0.266, 0.946), (5.028, 0.028, 0.942)),
        (90, 100, (260.01, 19.101, 11.785, 8.276, 4.692), (5.049, 0.232, 0.943), (5.040, 0.048, 0.944)),
        (210, 300, (260.083, 19.418, 11.992, 8.377, 4.649), (5.087, 0.082, 0.980), (5.004, 0.004, 0.982)),
        (250, 500, (260.005, 19.453, 12.057, 8.448, 4.634), (5.077, 0.072, 0.988), (5.002, 0.002, 0.989)),
    )
    printed = partial(Published, 9, "Harding", 5000, None)
    for p, n, spikes, gap, harding in rows:
        published = {"gap": printed(*gap), "harding": printed(*harding)}
        yield Experiment(Model(spikes, p, n), tuple(published), stream=9, published=published)


def _kritchman_nadler_table(table: int, p: int, *rows: tuple[str, int, float, float, float]) -> Iterator[Experiment]:
    """Each row has the setting, n, σ², and the accuracies of `gap` and of `kritchman_nadler`."""
    methods = ("gap", "kritchman_nadler")
    for name, n, sigma2, *accuracies in rows:
        variances = (200, 50) if name.startswith("A") else (200, 50, 10, 5)
        model = Model(tuple(variance / sigma2 + 1 for variance in variances), p, n, sigma2)
        published = {
            method: Published(table, name, accuracy=accuracy)
            for method, accuracy in zip(methods, accuracies, strict=True)
        }
        # These two tables fit 3 better than the 2 of the others.
        yield Experiment(model, methods, threshold_constant=3.0, stream=table, published=published)


_TABLES = {
    "table1": _gap_table(
        1,
        "Model 1",
        _SIZES[:4],
        known=True,
        accuracy=(0.883, 0.91, 0.921, 0.931),
        mean=(5.057, 5.081, 5.079, 5.069),
        variance=(0.212, 0.107, 0.073, 0.064),
    ),
    "table2": _gap_table(
        2,
        "Model 1",
        _SIZES[4:],
        known=True,
        accuracy=(0.914, 0.91, 0.924, 0.929),
        mean=(5.056, 5.08, 5.072, 5.072),
        variance=(0.139, 0.098, 0.079, 0.069),
    ),
    "table3": _gap_table(
        3,
        "Model 2",
        known=True,
        accuracy=(0.778, 0.857, 0.902, 0.924, 0.734, 0.853, 0.893, 0.934),
        mean=(3.718, 3.925, 4.005, 4.062, 3.478, 3.818, 3.969, 4.051),
        variance=(1.086, 0.582, 0.331, 0.11, 1.655, 0.823, 0.394, 0.108),
    ),
    "table4": _gap_table(
        4,
        "Model 1",
        _SIZES[:4],
        accuracy=(0.849, 0.89, 0.927, 0.916),
        mean=(5.052, 5.108, 5.069, 5.084),
        variance=(0.338, 0.112, 0.076, 0.077),
        sigma2_mean=(0.955, 0.97, 0.986, 0.993),
    ),
    "table5": _gap_table(
        5,
        "Model 1",
        _SIZES[4:],
        accuracy=(0.865, 0.902, 0.93, 0.933),
        mean=(5.087, 5.095, 5.07, 5.067),
        variance=(0.236, 0.092, 0.065, 0.063),
        sigma2_mean=(0.943, 0.971, 0.985, 0.993),
    ),
    "table6": _gap_table(
        6,
        "Model 2",
        accuracy=(0.658, 0.805, 0.878, 0.907, 0.674, 0.806, 0.892, 0.926),
        mean=(3.362, 3.806, 3.983, 4.071, 3.367, 3.781, 3.965, 4.052),
        variance=(2.019, 1.023, 0.483, 0.144, 1.898, 1.04, 0.472, 0.125),
        sigma2_mean=(1.052, 0.994, 0.991, 0.994, 1.003, 0.986, 0.99, 0.994),
    ),
    "table7": _gap_table(
        7,
        "Model 1",
        sigma2=500.0,
        accuracy=(0.823, 0.904, 0.918, 0.914, 0.87, 0.898, 0.928, 0.933),
        sigma2_mean=(474.909, 485.019, 492.608, 496.316, 472.816, 485.49, 492.699, 496.377),
    ),
    "table8": _gap_table(
        8,
        "Model 2",
        sigma2=500.0,
        accuracy=(0.649, 0.794, 0.88, 0.918, 0.687, 0.809, 0.9, 0.941),
        sigma2_mean=(528.651, 498.032, 494.613, 496.813, 501.754, 493.687, 494.445, 496.836),
    ),
    "table9": tuple(_harding_table()),
    "table10": tuple(
        _kritchman_nadler_table(
            10,
            64,
            ("A1", 16, 1.0, 0.943, 0.994),
            ("A2", 64, 1.0, 0.966, 0.993),
            ("A2'", 64, 20.0, 0.602, 0.513),
            ("B1", 16, 1.0, 0.348, 0.238),
            ("B2", 64, 1.0, 0.947, 0.995),
            ("B2'", 64, 2.0, 0.734, 0.682),
        )
    ),
    "table11": tuple(
        _kritchman_nadler_table(
            11,
            1024,
            ("A1", 256, 1.0, 0.995, 0.994),
            ("A2", 1024, 1.0, 0.986, 0.993),
            ("B1", 256, 1.0, 0.999, 0.999),
            ("B2", 1024, 1.0, 0.986, 0.994),
        )
    ),
    "table12": _gap_table(
        12,
        "Model 3",
        known=True,
        mean=(6.085, 6.077, 6.088, 6.073, 6.043, 6.092, 6.081, 6.079),
        variance=(0.168, 0.121, 0.082, 0.068, 0.151, 0.108, 0.074, 0.073),
    )
    + _gap_table(
        12,
        "Model 4",
        known=True,
        mean=(4.529, 4.86, 5.31, 5.597, 4.118, 4.614, 5.159, 5.562),
        variance=(4.393, 4.199, 3.061, 2.051, 4.797, 4.453, 3.447, 2.058),
    ),
}

PRESETS = MappingProxyType({**_TABLES, "paper": tuple(row for table in _TABLES.values() for row in table)})
