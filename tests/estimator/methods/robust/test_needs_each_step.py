"""For each step of `robust`, panels that it counts right with the step and wrong without."""

from functools import partial

import numpy as np
import pytest

from estimator import estimate
from estimator.methods.robust import rounds, tuned, whitening
from estimator.methods.robust.bulk import Bulk
from estimator.methods.robust.working_matrix import WorkingMatrix
from estimator.simulation import Model, Noise


def spiked(rng, noise, n=200, p=80, spikes=(40, 15, 8)):
    return Model(spikes, p, n, noise=noise).draw(rng), len(spikes)


def panels(noise, **shape):
    return partial(spiked, noise=noise, **shape)


def repeated_rows(rng):
    data, count = spiked(rng, Noise(), 60, 300, (60, 40))
    return np.vstack([data, data[:4]]), count


def wild_rows(rng):
    data, count = spiked(rng, Noise(), 100, 150)
    data[:3] *= 300
    return data, count


def on_the_axes(rng):
    return rng.standard_normal((200, 60)) * np.r_[6, 4, 3, np.ones(57)], 3


def correlated_throughout(rng):
    """Noise with a wide spectrum in random directions, so that no pair of columns stands out."""
    data, count = spiked(rng, Noise(), 150, 300, (90, 50))
    return data * np.linspace(0.4, 1.6, 300) @ np.linalg.qr(rng.standard_normal((300, 300)))[0], count


def triples(rng, loadings, shared, n):
    """Five groups of three columns, whose factors have this much in common."""
    factors = np.sqrt(1 - shared) * rng.standard_normal((n, 5)) + np.sqrt(shared) * rng.standard_normal((n, 1))
    loadings = np.tile(loadings, 5)
    return np.repeat(factors, 3, axis=1) * loadings + rng.standard_normal((n, 15)) * np.sqrt(1 - loadings**2), 5


def bad_ticks(rng):
    data, count = spiked(rng, Noise(scale_spread=0.4), 200, 60, (30, 5))
    data[rng.integers(200, size=90), rng.integers(60, size=90)] *= 1000
    return data, count


def strong_on_two_columns(rng):
    loadings = np.array([[2, 2, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5], [0, 0, 0, 0, 0, 1.5, -1.5, 1, -1]])
    return rng.standard_normal((20_000, 2)) @ loadings + rng.standard_normal((20_000, 9)) * np.geomspace(1, 0.7, 9), 2


def low_noise_columns(rng):
    signal = rng.standard_normal((3000, 3)) @ rng.standard_normal((3, 12))
    return signal + rng.standard_normal((3000, 12)) * np.geomspace(0.05, 1, 12), 3


def fading(rng):
    """Ever weaker factors, with no step among them."""
    strengths = 12 * 0.72 ** np.arange(12)
    directions = np.linalg.qr(rng.standard_normal((24, 12)))[0]
    signal = (rng.standard_normal((3000, 12)) * np.sqrt(strengths)) @ directions.T
    return signal + rng.standard_normal((3000, 24)), range(6, 13)


def faint_traces(rng):
    data, count = spiked(rng, Noise(scale_spread=0.4), 20_000, 40, (20, 6))
    return data + 0.04 * rng.standard_normal((20_000, 1)) * rng.choice((-1, 1), 40) * data.std(axis=0), count


def industries(rng):
    """Faint industries. The largest may count as one small group."""
    data, count = spiked(rng, Noise(), 3000, 60, (30, 10))
    sizes = [8, 7] + [3] * 15
    shared = 0.39 * np.repeat(rng.standard_normal((3000, len(sizes))), sizes, axis=1)
    return data + shared, (count, count + 1)


def computed_columns(rng):
    data, count = spiked(rng, Noise(scale_spread=0.3), 800, 24, (40, 20, 12))
    return np.column_stack([data, data[:, 0] + data[:, 1], data[:, 0] - 2 * data[:, 1]]), range(count, count + 3)


def nothing(*arguments):
    return None


STEPS = {
    "row scales": (panels(Noise(volatility=0.9), n=150, p=200, spikes=(60, 30)), rounds, "_row_variances", nothing),
    "column scales": (low_noise_columns, WorkingMatrix, "scale_columns", nothing),
    "serial filter": (panels(Noise(serial=0.8), spikes=(6, 4)), rounds, "_serial_correlation", nothing),
    "further rounds": (bad_ticks, rounds, "_MOST_ROUNDS", 1),
    "centring again": (wild_rows, WorkingMatrix, "_recentre", lambda matrix: setattr(matrix, "_gram", None)),
    "generous removal": (partial(triples, loadings=(0.7, 0.5, 0.3), shared=0.5, n=5000), tuned, "FEWEST_REMOVED", 0),
    "back to the noise itself": (strong_on_two_columns, tuned, "LEAST_OWN_SHARE", 1.0),
    "bounded gain": (computed_columns, tuned, "MOST_GAIN", 1e30),
    "repeated rows": (repeated_rows, WorkingMatrix, "drop_repeated_rows", nothing),
    "links": (panels(Noise(cross=0.6), n=400, p=150, spikes=(30, 4.5)), whitening, "_links", nothing),
    "spiked model": (on_the_axes, whitening, "_is_spiked_model", nothing),
    "own edge": (correlated_throughout, Bulk, "edges", property(lambda bulk: bulk.white_edges)),
    "pervasive factors": (fading, tuned, "PERVASIVE_GAIN", 1e9),
    "least strength": (faint_traces, tuned, "LEAST_STRENGTH", 1.0),
    "least strength if crowded": (
        partial(triples, loadings=(0.95, 0.6, 0.25), shared=0, n=3000),
        tuned,
        "LEAST_STRENGTH_IF_CROWDED",
        1.1,
    ),
    "least strength if linked": (industries, tuned, "LEAST_STRENGTH_IF_LINKED", 1.0),
}


@pytest.mark.parametrize("step", STEPS)
def test_the_step_is_needed(step, monkeypatch):
    source, *without = STEPS[step]
    rng = np.random.default_rng(0)
    drawn = [source(rng) for _ in range(6)]

    def right():
        return sum(np.isin(estimate(data, method="robust").q_hat, truth) for data, truth in drawn)

    with_it = right()
    monkeypatch.setattr(*without)
    assert with_it >= 5
    assert right() <= 3
