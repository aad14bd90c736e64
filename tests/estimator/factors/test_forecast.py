import numpy as np
import pytest
from sklearn.covariance import ledoit_wolf

from estimator import InputError, estimate, estimate_from_covariance
from estimator.factors.shrinkage import cross_validated_covariance
from tests.panels import market_panel


def forecast(data, half_life, **options):
    return estimate(data, include="denoised_covariance", half_life=half_life, **options).denoised_covariance.data


def minimum_variance(matrix):
    weights = np.linalg.solve(matrix, np.ones(len(matrix)))
    return weights / weights.sum()


@pytest.mark.parametrize("p", [50, 200, 400])
def test_each_eigenvalue_is_the_true_variance_along_its_vector(p):
    truth, weights = np.repeat([1.0, 3, 10], [p // 5, 2 * p // 5, 2 * p // 5]), 0.5 ** (np.arange(200) / 100)
    rows = np.random.default_rng(p).standard_normal((200, p)) * np.sqrt(truth)
    values, vectors = np.linalg.eigh(cross_validated_covariance(rows, weights / weights.sum()))
    assert np.mean(np.abs(np.log(values / (truth @ vectors**2)))) < 0.13


@pytest.mark.parametrize("p", [60, 149, 150, 300])
def test_the_portfolio_is_less_risky_than_ledoit_and_wolfs_and_its_risk_is_foreseen(p):
    data, truth = market_panel(150, p, seed=1)
    matrix = forecast(data, 75, method="robust")
    ours, theirs = minimum_variance(matrix), minimum_variance(ledoit_wolf(data)[0])
    assert np.array_equal(matrix, matrix.T)
    assert ours @ truth @ ours < theirs @ truth @ theirs
    assert ours @ matrix @ ours == pytest.approx(ours @ truth @ ours, rel=0.3)


def test_it_follows_a_change_of_regime_and_leaves_the_count():
    data, truth = market_panel(400, 30, seed=2)
    data[-100:] *= 3
    plain, recent = (
        estimate(data, include=["denoised_covariance", "risk_model"], components=3, half_life=h) for h in (None, 30)
    )
    assert (recent.q_hat, recent.diagnostics) == (plain.q_hat, plain.diagnostics)
    assert np.trace(recent.denoised_covariance.data) == pytest.approx(9 * np.trace(truth), rel=0.3)
    assert sum(recent.risk_model.specific_variances) > 2.3 * sum(plain.risk_model.specific_variances)


def test_an_endless_half_life_keeps_the_sample_variances():
    data, _ = market_panel(400, 30, seed=2)
    variances = np.diag(forecast(data + 50, 1e9))
    assert variances == pytest.approx(data.var(axis=0, ddof=1), rel=0.25)
    assert variances.sum() == pytest.approx(data.var(axis=0, ddof=1).sum(), rel=0.05)


def test_it_follows_the_units_of_each_column():
    data, units = market_panel(200, 20, seed=3)[0], np.logspace(-4, 4, 20)
    expected = forecast(data, 60, components=3) * np.outer(units, units)
    for standardize in (False, True):
        assert forecast(data * units, 60, components=3, standardize=standardize) == pytest.approx(expected)


@pytest.mark.parametrize("shape", [(2000, 5), (40, 80), (5, 3)])
@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize("half_life", [1, 20])
def test_holidays_a_halt_and_an_index_leave_it_positive_definite(shape, center, half_life):
    data, _ = market_panel(*shape, seed=4)
    data[2::10], data[len(data) // 2 :, 0] = 0, 0
    data[:, -1] = data[:, :-1].mean(axis=1)
    assert np.linalg.eigvalsh(forecast(data, half_life, center=center))[0] > 0


def test_a_perfect_hedge_is_not_taken_for_riskless():
    data, _ = market_panel(250, 8, seed=5)
    data[:, 1] = (data[:, 0] + data[:, 2]) / 2
    butterfly = np.array([1, -2, 1, 0, 0, 0, 0, 0])
    assert butterfly @ forecast(data, 125) @ butterfly > 1e-3 * data[:, 1].var()


def test_what_cannot_be_weighed_is_refused():
    data, _ = market_panel(50, 8, seed=1)
    with pytest.raises(InputError, match="at least 1"):
        forecast(data, 0.5)
    with pytest.raises(InputError, match="half_life weighs rows"):
        estimate_from_covariance(np.cov(data.T), n=49, include="denoised_covariance", half_life=20)


def test_a_bad_tick_in_the_last_row_is_not_taken_for_a_new_regime():
    data = np.random.default_rng(6).standard_normal((500, 12))
    data[-1, 0] = 15
    tick_alone = 15**2 * (1 - 0.5 ** (1 / 60))
    # As a regime, it would restate every earlier row at several times its size.
    assert forecast(data, 60, wild="keep")[0, 0] < 2 * (1 + tick_alone)
