import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal
from sklearn.decomposition import PCA
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

from estimator import InputError, estimate
from estimator.sklearn import SpikedCovariance, SpikedPCA
from tests.panels import factor_panel, market_panel

ROOT = Path(__file__).parents[2]


def frame(seed=1):
    data, _ = market_panel(250, 24, seed=seed)
    return pd.DataFrame(data, pd.bdate_range("2024-01-01", periods=250), [f"s{j}" for j in range(24)])


def ragged():
    returns = frame()
    returns.iloc[:120, 1], returns["s3"], returns["s5"], returns["s9"] = np.nan, 0.0, np.nan, 2 * returns["s8"]
    return returns


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("model", [SpikedPCA(), SpikedCovariance(), SpikedCovariance(half_life=10)], ids=repr)
def test_scikit_learns_own_checks(model):
    estimator_checks.check_estimator(model, on_skip=None)
    estimator_checks.check_dataframe_column_names_consistency(type(model).__name__, model)


@pytest.mark.parametrize("standardize", [False, True])
def test_under_white_noise_it_is_pca_with_the_right_number_of_components(standardize):
    data = factor_panel(300, 30, seed=1, spikes=(40, 15))
    ours = SpikedPCA(2 if standardize else None, method="gap" if standardize else "robust", standardize=standardize)
    scaled = data / data.std(axis=0, ddof=1) if standardize else data
    theirs = PCA(2, svd_solver="full").fit(scaled)
    assert ours.fit_transform(data) == pytest.approx(theirs.transform(scaled))
    assert ours.explained_variance_ratio_ == pytest.approx(theirs.explained_variance_ratio_)
    restored = theirs.inverse_transform(theirs.transform(scaled))
    assert ours.inverse_transform(ours.transform(data)) / ours.scale_ == pytest.approx(restored)


@pytest.mark.parametrize(("n", "p", "components"), [(300, 30, None), (300, 30, 5), (60, 90, 2)])
def test_under_white_noise_its_likelihood_is_that_of_pca(n, p, components):
    data = factor_panel(n + 20, p, seed=1, spikes=(40, 15)) + 3
    ours = SpikedPCA(components).fit(data[:n])
    theirs = PCA(components or 2, svd_solver="full").fit(data[:n])
    assert ours.score_samples(data[n:]) == pytest.approx(theirs.score_samples(data[n:]))
    assert ours.score(data[n:]) == pytest.approx(theirs.score(data[n:]))
    assert ours.get_precision() == pytest.approx(theirs.get_precision())
    assert ours.singular_values_ == pytest.approx(theirs.singular_values_)
    assert ours.noise_variance_ == pytest.approx(theirs.noise_variance_)


def test_cross_validation_prefers_the_true_count():
    data = factor_panel(300, 30, seed=1, spikes=(40, 15))
    scores = [cross_val_score(SpikedPCA(count, method="gap"), data, cv=3).mean() for count in (0, 1, 2, 6)]
    assert np.argmax(scores) == 2


def test_a_rows_likelihood_is_of_its_observed_values_in_their_own_units():
    data = factor_panel(300, 30, seed=1, spikes=(40, 15))
    model = SpikedPCA(2, method="gap", standardize=True).fit(data)
    in_cents = SpikedPCA(2, method="gap", standardize=True).fit(100 * data)
    assert in_cents.score(100 * data) == pytest.approx(model.score(data) - 30 * np.log(100))
    marginal = multivariate_normal(model.mean_[4:], model.get_covariance()[4:, 4:]).logpdf(data[0, 4:])
    data[0, :4] = np.nan
    assert model.score(data[:1]) == pytest.approx(marginal)


@pytest.mark.parametrize("seed", range(4))
def test_components_come_largest_first_under_unequal_noise(seed):
    rng = np.random.default_rng(seed)
    # One factor moves the quiet columns, and a slightly weaker one the noisy columns.
    loadings = np.kron([[1.0, 0.0], [0.0, 0.95]], np.ones(20))
    factors = np.linalg.qr(rng.standard_normal((400, 2)))[0] * 20
    data = factors @ loadings + rng.standard_normal((400, 40)) * np.repeat([0.3, 2.5], 20)
    model = SpikedPCA(2).fit(data)
    assert model.explained_variance_[0] >= model.explained_variance_[1]
    assert model.transform(data).var(axis=0, ddof=1) == pytest.approx(model.explained_variance_)


def test_frames_names_and_holes_go_through_a_pipeline():
    returns = ragged()
    pipeline = make_pipeline(SpikedPCA(), StandardScaler()).set_output(transform="pandas")
    scores = pipeline.fit_transform(returns)
    assert list(scores.columns) == ["spikedpca0", "spikedpca1", "spikedpca2"]
    assert scores.index.equals(returns.index)
    assert scores.notna().all(axis=None)
    assert np.flatnonzero(~pipeline[0].components_.any(axis=0)).tolist() == [3, 5, 9]


def test_a_hole_in_a_new_row_is_inferred_and_not_taken_for_the_mean():
    returns = frame()
    model, holed = SpikedPCA().fit(returns[:200]), returns[200:].copy()
    holed.iloc[:, ::2] = np.nan
    whole = model.transform(returns[200:])
    inferred, at_mean = model.transform(holed), model.transform(holed.fillna(returns.mean()))
    assert np.linalg.norm(inferred - whole) < 0.75 * np.linalg.norm(at_mean - whole)


def test_noise_has_no_components():
    noise = np.random.default_rng(0).standard_normal((400, 50))
    assert SpikedPCA().fit_transform(noise).shape == (400, 0)


@pytest.mark.parametrize("half_life", [None, 100])
def test_every_column_keeps_its_place_and_a_halted_stock_gets_no_weight(half_life):
    returns = ragged()
    with pytest.warns(UserWarning, match="'s3', 's5', 's9'"):
        model = SpikedCovariance(half_life=half_life).fit(returns)
    matrix, weights = model.covariance_, model.precision_.sum(axis=0) / model.precision_.sum()
    assert np.array_equal(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix)[0] > 0
    assert matrix @ model.precision_ == pytest.approx(np.eye(24), abs=1e-8)
    assert matrix[9, [8, 9]] == pytest.approx(matrix[8, 8] * np.array([2, 4]), rel=1e-3)
    assert weights[[3, 5]] == pytest.approx(0, abs=1e-9)
    assert matrix[20, 20] == pytest.approx(returns["s20"].var(), rel=0.3)


@pytest.mark.parametrize("last_trade", [1, 7, 30, 200])
def test_a_stock_that_was_halted_on_the_way_does_not_look_safe(last_trade, recwarn):
    returns = frame()
    variance = returns["s3"].var()
    returns.iloc[last_trade:, 3] = 0.0
    assert SpikedCovariance(half_life=50).fit(returns).covariance_[3, 3] > 0.3 * variance


def test_two_stocks_beside_a_halted_one_are_too_few_to_count_but_still_fit():
    returns = ragged()[["s0", "s1", "s3"]]
    with pytest.warns(UserWarning, match="'s3'"):
        model = SpikedCovariance().fit(returns)
    assert np.diag(model.covariance_)[:2] == pytest.approx(returns.var()[:2].to_numpy())
    assert np.linalg.eigvalsh(model.covariance_)[0] > 0
    assert np.isfinite(SpikedPCA(standardize=True).fit_transform(returns)).all()


def test_the_covariance_is_the_librarys_whatever_the_order_of_dated_rows():
    returns = frame()
    expected = estimate(returns, method="robust", half_life=50, include="denoised_covariance").denoised_covariance
    assert SpikedCovariance(half_life=50).fit(returns[::-1]).covariance_ == pytest.approx(expected.data)


def test_the_score_is_the_likelihood_of_the_observed_values():
    data = frame().to_numpy(copy=True)
    model = SpikedCovariance().fit(data)
    data[0, :4] = np.nan
    marginal = multivariate_normal(model.location_[4:], model.covariance_[4:, 4:]).logpdf(data[0, 4:])
    whole = multivariate_normal(model.location_, model.covariance_).logpdf(data[1])
    assert model.score(data[:2]) == pytest.approx((marginal + whole) / 2)
    assert model.score(X_test=data) == model.score(X=data)
    with pytest.raises(TypeError, match="once"):
        model.score(data, X_test=data)


def test_prices_get_a_warning_and_bad_parameters_an_error():
    with pytest.warns(UserWarning, match="looks like prices"):
        SpikedPCA().fit(frame().cumsum())
    with pytest.raises(InputError, match="method is 'best'"):
        SpikedCovariance(method="best").fit(np.eye(2))


def test_the_rest_of_the_library_needs_no_scikit_learn():
    script = "import sys; sys.modules['sklearn'] = None; import estimator, estimator.simulation, estimator.sklearn"
    assert "spikegap[sklearn]" in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr


def test_the_example_finds_a_calmer_portfolio_than_equal_weights(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["prices_to_weights.py"])
    example = runpy.run_path(ROOT / "examples" / "prices_to_weights.py", run_name="__main__")
    assert capsys.readouterr().out.startswith("3 factors")
    unseen = example["all_returns"][: -example["WINDOW"]]
    assert (unseen @ example["weights"]).std() < unseen.mean(axis=1).std()


def test_the_manuals_code_runs_and_skfolio_finds_the_minimum_variance_weights(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "risk.md").read_text(encoding="utf-8"), re.DOTALL):
        exec(block, names)
    precision = SpikedCovariance(half_life=126).fit(names["returns"]).precision_
    assert names["optimiser"].weights_ == pytest.approx(precision.sum(axis=0) / precision.sum(), abs=1e-4)
