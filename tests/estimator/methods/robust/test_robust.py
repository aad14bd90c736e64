"""`robust` on panels whose count is known by construction."""

import numpy as np
import pandas as pd
import pytest

from estimator import InputError, estimate, estimate_from_covariance, estimate_from_eigenvalues, estimate_rolling
from estimator.methods.robust import default_significance
from estimator.simulation import Model, Noise
from tests.support.designs import DESIGNS
from tests.support.families import FAMILIES, paper_settings, planted_families

WHITE = Noise()
EQUITY = Noise("student_t", 4, scale_spread=0.4, volatility=0.4)
EVERYTHING = Noise("student_t", 4, scale_spread=0.4, serial=0.5, cross=0.4, volatility=0.4)
SPIKES = (60, 20, 12)

both_shapes = pytest.mark.parametrize(("n", "p"), [(240, 80), (80, 240)])
both_noises = pytest.mark.parametrize("noise", [WHITE, EQUITY], ids=["white", "equity"])


def draw(noise=WHITE, n=240, p=80, spikes=SPIKES, seed=0):
    return Model(tuple(spikes), p, n, noise=noise).draw(np.random.default_rng(seed))


def robust(data, **options):
    return estimate(data, method="robust", **options)


def hits(source, panels, seed=0):
    rng = np.random.default_rng(seed)
    drawn = (source(rng) for _ in range(panels))
    return sum(robust(panel.data, center=panel.center).q_hat == panel.factors for panel in drawn)


def test_counts_right_in_every_noise_family():
    right = {name: hits(family, 15, seed) for seed, (name, family) in enumerate(FAMILIES.items())}
    assert min(right.values()) >= 12, right
    assert sum(right.values()) >= 0.95 * 15 * len(right), right


def test_keeps_its_power_on_the_papers_small_gaussian_settings():
    settings = paper_settings()
    assert sum(hits(setting, 12, seed) for seed, setting in enumerate(settings)) >= 0.91 * 12 * len(settings)


@pytest.mark.parametrize(
    ("noise", "expected"),
    [
        (WHITE, ()),
        (Noise("uniform"), ()),
        (Noise(scale_spread=0.4), ("column_scales",)),
        (Noise(volatility=0.4), ("row_scales",)),
        (Noise(serial=0.4), ("serial_correlation",)),
        (Noise(serial=-0.4), ("serial_correlation",)),
        (Noise(cross=0.3), ("cross_correlation",)),
        (EQUITY, ("column_scales", "row_scales")),
    ],
)
def test_corrects_only_what_is_wrong(noise, expected):
    result = robust(draw(noise))
    assert (result.q_hat, result.diagnostics.corrections) == (3, expected)


@pytest.mark.parametrize("significance", [0.02, 0.2])
def test_significance_bounds_the_share_of_false_factors(significance):
    rng = np.random.default_rng(1)
    spectra = (np.linalg.svd(rng.standard_normal((100, 50)), compute_uv=False) ** 2 for _ in range(600))
    counts = [estimate_from_eigenvalues(s, n=100, method="robust", significance=significance).q_hat for s in spectra]
    assert significance / 4 <= np.mean(np.array(counts) > 0) <= 1.25 * significance


@pytest.mark.parametrize("design", ["small industries", "neighbours", "yes/no items", "weak factor, tall"])
def test_a_stricter_significance_never_counts_more(design):
    rng = np.random.default_rng(0)
    for _ in range(3):
        data = DESIGNS[design](rng).data[:3000, :150]
        default = default_significance(len(data) - 1, data.shape[1])
        levels = sorted([1e-9, 1e-4, default * 0.99, default, 0.05, 0.4])
        results = [robust(data, significance=None if level == default else level) for level in levels]
        for counts in ([result.q_hat for result in results], [result.q_major for result in results]):
            assert counts == sorted(counts)


@both_noises
def test_the_criterion_explains_the_count(noise):
    criterion = robust(draw(noise)).diagnostics.criterion
    assert np.greater(criterion.statistic, criterion.threshold).tolist() == [True, True, True, False]
    assert max(criterion.p_values[:3]) < 1e-6 < criterion.p_values[3]


@both_shapes
@pytest.mark.parametrize("noise", [WHITE, EVERYTHING], ids=["white", "everything"])
def test_units_and_column_order_change_nothing(noise, n, p):
    data = draw(noise, n, p)
    data.flags.writeable = False
    expected = robust(data, center=False).diagnostics
    for changed in (data * 1e-12, data * 1e12, data[:, np.random.default_rng(0).permutation(p)]):
        found = robust(changed, center=False).diagnostics
        assert found.corrections == expected.corrections
        assert found.criterion.statistic == pytest.approx(expected.criterion.statistic, rel=1e-3, abs=1e-3)


def test_each_columns_own_units_change_nothing():
    data = draw(EQUITY)
    expected = robust(data).diagnostics.criterion.statistic
    assert robust(data * np.geomspace(1e-5, 1e5, 80)).diagnostics.criterion.statistic == pytest.approx(expected)


def test_spikes_on_the_axes_are_factors_but_a_column_in_other_units_is_not():
    on_axes = draw(spikes=())
    on_axes[:, :4] *= np.sqrt([200, 200, 9, 5])
    assert robust(on_axes).q_hat == 4
    beside_factors = draw()
    beside_factors[:, 0] *= 100
    assert robust(beside_factors).q_hat == 3


def assign(index, value):
    def spoil(data):
        data[index] = value
        return data

    return spoil


BLEMISHES = {
    "outlier": assign((5, 7), 40),
    "huge outlier": assign((5, 7), 1e6),
    "holidays": assign(np.s_[::7], 0),
    "filled block": assign(np.s_[:8, :12], 0),
    "mostly zero columns": lambda data: data * np.where(np.arange(data.shape[1]) < 4, np.eye(*data.shape), 1),
    "wild row": lambda data: np.vstack([data, 10 * draw(n=3, p=data.shape[1], spikes=(), seed=9)[:1]]),
    "ties": np.round,
    "repeated columns": lambda data: np.hstack([data, -2 * data[:, :4]]),
    "repeated rows": lambda data: np.vstack([data, data[:4]]),
    "rows centred": lambda data: data - data.mean(axis=1, keepdims=True),
}


@both_shapes
@both_noises
@pytest.mark.parametrize("blemish", BLEMISHES)
def test_a_blemish_is_not_a_factor(blemish, noise, n, p):
    assert robust(BLEMISHES[blemish](draw(noise, n, p, seed=2))).q_hat == 3


@pytest.mark.parametrize("seed", range(6))
def test_very_uneven_rows_and_columns_do_not_confirm_themselves(seed):
    noise = Noise("student_t", 3, scale_spread=0.8, volatility=0.9)
    assert robust(draw(noise, 90, 200, (400, 150, 100), seed)).q_hat == 3


@both_noises
@pytest.mark.parametrize(
    ("n", "p", "spikes"),
    [(300, 100, [25] * 40), (100, 300, [60] * 25), (240, 80, [1e8, 1e5, 12]), (3000, 10, [30, 15, 8]), (400, 5, [15])],
    ids=["forty", "wide", "huge", "ten columns", "five columns"],
)
def test_many_or_huge_factors_and_few_columns(noise, n, p, spikes):
    assert robust(draw(noise, n, p, spikes)).q_hat == len(spikes)


def test_max_spikes_caps_the_count_and_nothing_else():
    data = draw(EQUITY, spikes=[20] * 8)
    capped = robust(data, max_spikes=2)
    assert (capped.q_hat, [notice.code for notice in capped.warnings]) == (2, ["at_max_spikes"])
    assert capped.diagnostics.criterion.statistic == robust(data).diagnostics.criterion.statistic[:2]


@both_shapes
def test_a_covariance_gets_the_corrections_to_columns(n, p):
    covariance = np.cov(draw(Noise(scale_spread=0.5, cross=0.5), n, p).T)
    result = estimate_from_covariance(covariance, n=n - 1, method="robust")
    assert (result.q_hat, result.diagnostics.corrections) == (3, ("column_scales", "cross_correlation"))


def test_eigenvalues_get_the_bulks_own_edge():
    eigenvalues = np.linalg.eigvalsh(np.cov(draw(Noise(cross=0.4)).T))
    assert estimate_from_eigenvalues(eigenvalues, n=239, method="kritchman_nadler").q_hat > 3
    assert estimate_from_eigenvalues(eigenvalues, n=239, method="robust").q_hat == 3
    with pytest.raises(InputError, match="whole spectrum"):
        estimate_from_eigenvalues(eigenvalues[-20:], n=239, p=80, trace=eigenvalues.sum(), method="robust")


AWKWARD = {
    "cauchy cubed": lambda rng, shape: rng.standard_cauchy(shape) ** 3,
    "binary": lambda rng, shape: np.eye(*shape) + rng.integers(2, size=shape),
    "sparse": lambda rng, shape: np.eye(*shape) + (rng.random(shape) < 0.05),
    "identity": lambda rng, shape: np.eye(*shape),
    "smooth": lambda rng, shape: rng.standard_normal(shape).cumsum(axis=0).cumsum(axis=0),
    "uneven rows": lambda rng, shape: rng.standard_normal(shape) * np.geomspace(1e-6, 1e6, shape[0])[:, None],
}


@pytest.mark.parametrize("kind", AWKWARD)
@pytest.mark.parametrize("center", [True, False])
def test_awkward_data_get_finite_answers(kind, center):
    rng = np.random.default_rng(0)
    for shape in [(4, 3), (4, 30), (6, 5), (40, 3), (25, 25), (60, 22)]:
        result = robust(AWKWARD[kind](rng, shape), center=center)
        assert 0 <= result.q_hat <= min(shape)
        assert np.isfinite(result.diagnostics.criterion.statistic).all()


@pytest.mark.parametrize("options", [{}, {"standardize": True}, {"center": False}])
def test_finds_the_four_species_in_the_hplc_spectra(shared, options):
    assert robust(np.loadtxt(shared / "data/hplc_spectra.csv", delimiter=","), **options).q_hat == 4


def test_finds_factors_planted_in_stock_residuals(shared):
    assert sum(hits(family, 8) for family in planted_families(shared / "data/sp500_prices.csv").values()) >= 30


def test_rolling_counts_of_stocks_seldom_change(shared):
    prices = pd.read_csv(shared / "data/ftse100_prices.csv.gz", index_col=0).iloc[:2250]
    windows = estimate_rolling(prices, window=250, step=10, transform="log_returns", method="robust").windows
    counts = np.array([window.q_hat for window in windows])
    assert 1 <= counts.min() <= counts.max() <= 8
    assert np.mean(np.diff([window.q_stable for window in windows]) != 0) < 0.08
