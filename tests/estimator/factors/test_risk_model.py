import numpy as np
import pandas as pd
import pytest
from scipy.linalg import subspace_angles
from sklearn.decomposition import FactorAnalysis

from estimator import InputError, estimate, estimate_from_covariance
from tests.panels import market_panel
from tests.support.sectors import sector_panel

BOTH = ["risk_model", "residuals"]


def parts(model):
    fields = model.means, model.exposures.data, model.factor_covariance.data, model.specific_variances
    return *map(np.array, fields), model.factor_weights.data


def model_covariance(model):
    _, exposures, factor_covariance, specific, _ = parts(model)
    return exposures @ factor_covariance @ exposures.T + np.diag(specific)


@pytest.mark.parametrize("shape", [(300, 30), (60, 90)])
@pytest.mark.parametrize("options", [{}, {"standardize": True}, {"half_life": 40}, {"center": False}])
def test_the_weights_and_exposures_give_the_residuals(shape, options):
    data = market_panel(*shape, seed=1)[0] * np.logspace(-2, 2, shape[1]) + 3
    result = estimate(data, include=BOTH, components=3, **options)
    means, exposures, _, specific, weights = parts(result.risk_model)
    assert means == pytest.approx(data.mean(axis=0) * options.get("center", True))
    assert weights @ exposures == pytest.approx(np.eye(3), abs=1e-9)
    assert result.residuals.data == pytest.approx(data - means - (data - means) @ weights.T @ exposures.T)
    assert specific.min() > 0


def test_it_is_the_maximum_likelihood_factor_analysis_in_any_units():
    data, _ = market_panel(1000, 40, seed=2)
    theirs, units = FactorAnalysis(3, svd_method="lapack").fit(data), np.logspace(-3, 3, 40)
    model = estimate(data * units, method="robust", include=BOTH).risk_model
    assert model.specific_variances / units**2 == pytest.approx(theirs.noise_variance_, rel=0.08)
    assert subspace_angles(model.exposures.data / units[:, None], theirs.components_.T).max() < 0.01
    assert np.diag(model_covariance(model)) == pytest.approx((data * units).var(axis=0, ddof=1))


def test_the_weights_score_rows_that_the_model_has_not_seen():
    rng = np.random.default_rng(0)
    market, betas = 0.01 * rng.standard_normal(600), rng.uniform(0.5, 1.5, 80)
    data = np.outer(market, betas) + 0.01 * rng.uniform(0.5, 2, 80) * rng.standard_normal((600, 80))
    means, exposures, variance, _, weights = parts(estimate(data[:500], include=BOTH, components=1).risk_model)
    assert exposures[:, 0] == pytest.approx(betas, abs=0.25)
    assert variance[0, 0] == pytest.approx(1e-4, rel=0.2)
    assert np.corrcoef((data[500:] - means) @ weights[0], market[500:])[0, 1] > 0.98


def test_exposures_keep_their_sign_where_two_opposite_variables_take_turns_to_be_largest():
    flips = {"loadings": 0, "exposures": 0}
    for seed in range(20):
        rng = np.random.default_rng(seed)
        loadings = np.append([3, -3], rng.standard_normal(28))
        data = np.outer(rng.standard_normal(350), loadings) + rng.standard_normal((350, 30))
        first, second = (estimate(data[t : t + 250], include=["loadings", *BOTH], components=1) for t in (0, 100))
        flips["loadings"] += np.vdot(first.loadings.data, second.loadings.data) < 0
        flips["exposures"] += np.vdot(first.risk_model.exposures.data, second.risk_model.exposures.data) < 0
    assert flips["exposures"] <= 1
    assert flips["loadings"] >= 5


def test_labels_and_holes():
    frame = pd.DataFrame(market_panel(80, 6, seed=1)[0], [f"t{i}" for i in range(80)], list("abcdef"))
    frame["c"], frame.loc["t7", "d"] = 1.0, np.nan
    result = estimate(frame, include=BOTH, missing="mean", components=1)
    model, residuals = result.risk_model, result.residuals
    assert model.exposures.index == model.factor_weights.columns == residuals.columns == tuple("abdef")
    assert model.exposures.columns == model.factor_covariance.index == model.factor_weights.index == ("factor_1",)
    assert residuals.index == tuple(frame.index)
    assert np.argwhere(np.isnan(residuals.data)).tolist() == [[7, 2]]


@pytest.mark.parametrize("half_life", [None, 20])
def test_no_factors_and_no_noise(half_life):
    rng = np.random.default_rng(0)
    data = rng.standard_normal((50, 2)) @ rng.standard_normal((2, 12))
    exact = estimate(data, include=BOTH, half_life=half_life)
    assert exact.residuals.data == pytest.approx(0, abs=0.03 if half_life else 1e-9)
    assert np.linalg.eigvalsh(model_covariance(exact.risk_model))[0] > 0
    empty = estimate(data, include=BOTH, components=0, half_life=half_life)
    assert empty.risk_model.factor_weights.data.shape == (0, 12)
    assert empty.residuals.data == pytest.approx(data - data.mean(axis=0))


def test_a_covariance_gives_the_same_model_but_no_residuals():
    data, _ = market_panel(200, 20, seed=3)
    ours, theirs = estimate_from_covariance(np.cov(data.T), n=199, include="risk_model"), estimate(data, include=BOTH)
    assert model_covariance(ours.risk_model) == pytest.approx(model_covariance(theirs.risk_model))
    with pytest.raises(InputError, match="include=residuals needs data"):
        estimate_from_covariance(np.cov(data.T), n=199, include=BOTH)


@pytest.mark.parametrize("seed", range(3))
def test_each_factors_portfolio_is_net_long(seed):
    data, _ = market_panel(200, 30, seed=seed)
    for signed in (data, data * np.resize([1, -1, -1], 30)):
        model = estimate(signed, include="risk_model", components=6).risk_model
        assert (model.factor_weights.data.sum(axis=1) > 0).all()


@pytest.mark.parametrize("shape", [(400, 60), (120, 200)])
@pytest.mark.parametrize("standardize", [False, True])
def test_a_name_is_one_factor_in_the_loadings_and_in_the_model(shape, standardize):
    data = sector_panel(*shape, sectors=5, omitted=1, seed=1).returns.to_numpy()
    include = ["loadings", "factors", "risk_model"]
    result = estimate(data, method="robust", include=include, standardize=standardize)
    means, exposures, covariance, _, weights = parts(result.risk_model)
    exposures /= data.std(axis=0)[:, None] if standardize else 1
    cosines = np.sum(result.loadings.data * exposures, axis=0) / np.linalg.norm(exposures, axis=0)
    returns = np.corrcoef(result.factors.data.T, weights @ (data - means).T).diagonal(result.q_hat)
    assert result.q_hat >= 4
    assert np.abs([cosines, returns]).min() > 0.98
    assert np.count_nonzero(covariance) == result.q_hat


@pytest.mark.parametrize("shape", [(250, 60), (120, 200)])
def test_a_generous_model_is_as_good_as_the_denoised_covariance(shape):
    ratios = []
    for seed in range(5):
        data, truth = market_panel(*shape, seed=seed)
        generous = model_covariance(estimate(data, include=BOTH, components=20).risk_model)
        denoised = estimate(data, include="denoised_covariance", components=3).denoised_covariance.data
        ours, theirs = (np.linalg.solve(matrix, np.ones(len(truth))) for matrix in (generous, denoised))
        ratios.append(ours @ truth @ ours / ours.sum() ** 2 / (theirs @ truth @ theirs / theirs.sum() ** 2))
        assert np.diag(generous) == pytest.approx(data.var(axis=0, ddof=1))
    assert np.sqrt(np.mean(ratios)) < 1.02


@pytest.mark.parametrize("shape", [(200, 40), (40, 90)])
def test_the_order_of_the_columns_plays_no_part(shape):
    data, _ = market_panel(*shape, seed=4)
    order = np.random.default_rng(0).permutation(shape[1])
    ours, theirs = (estimate(x, include=BOTH, components=8).risk_model for x in (data, data[:, order]))
    assert theirs.exposures.data == pytest.approx(ours.exposures.data[order], abs=1e-7)
