import numpy as np
import pytest

from estimator import estimate, estimate_rolling
from estimator.through_time.surprise import surprise
from tests.support.markets import sector_returns

RETURNS = sector_returns(252 + 60 * 21, 100, seed=1)
MODEL = estimate(RETURNS[:252], include="risk_model", components=3).risk_model
MONTHS = RETURNS[252:].to_numpy().reshape(60, 21, 100)
QUIET = [surprise(MODEL, month) for month in MONTHS]


def test_it_is_about_1_or_less_while_the_model_lacks_nothing():
    assert 0.8 < np.median(QUIET) < 1
    assert max(QUIET) < 1.15


def test_a_new_factor_of_twelve_times_the_noise_stands_out():
    rng = np.random.default_rng(2)
    loadings = rng.standard_normal((60, 1, 100)) * np.sqrt(np.array(MODEL.specific_variances) * 12 / 100)
    planted = MONTHS + rng.standard_normal((60, 21, 1)) * loadings
    assert np.mean([surprise(MODEL, month) > np.quantile(QUIET, 0.95) for month in planted]) >= 0.85


@pytest.mark.parametrize("event", ["loud day", "loud stock", "fill value", "closed exchange", "holes"])
def test_what_is_no_factor_is_no_surprise(event):
    months = MONTHS[:10].copy()
    match event:
        case "loud day":
            months[:, 5] *= 20
        case "loud stock":
            months[:, :, 7] *= 4
        case "fill value":
            months[:, 5, 7] = 1e20
        case "closed exchange":
            months[:, 3:6, :40] = 0
        case "holes":
            months[np.random.default_rng(0).random(months.shape) < 0.2] = np.nan
    assert max(surprise(MODEL, month) for month in months) < 1.2


def test_exposures_that_are_a_little_off_are_no_new_factor_in_a_crash():
    rng = np.random.default_rng(3)
    market = MODEL.exposures.data[:, 0] + 0.1 * rng.standard_normal(100)
    crashes = MONTHS[:20] + 0.04 * rng.standard_normal((20, 21, 1)) * market
    assert np.median([surprise(MODEL, month) for month in crashes]) < 1.1


def test_an_estimate_measures_the_rows_since_the_models_end():
    assert estimate(RETURNS[:273], previous=MODEL).surprise == QUIET[0]
    assert estimate(RETURNS[:273].drop(RETURNS.index[251]), previous=MODEL).surprise == QUIET[0]
    assert estimate(RETURNS[273:294], previous=MODEL).surprise == QUIET[1]
    assert estimate(RETURNS[:255], previous=MODEL).surprise is None
    assert estimate(RETURNS[:200], previous=MODEL).surprise is None


@pytest.mark.parametrize(("value", "wild"), [(1e20, "auto"), (-200.0, "missing")])
def test_wild_values_that_are_taken_as_missing_are_no_surprise(value, wild):
    holed = RETURNS[: 252 + 21].copy()
    holed.iloc[258:264, 7] = np.nan
    dirty = holed.fillna(value)
    expected = estimate(holed, last=252, previous=MODEL).surprise
    assert estimate(dirty, last=252, previous=MODEL, wild=wild).surprise == pytest.approx(expected)
    run = estimate_rolling(dirty, window=252, step=21, include="risk_model", components=3, wild=wild)
    assert run.latest.surprise == pytest.approx(expected)


def test_the_zeros_of_a_closed_exchange_count_as_holes():
    holed = MONTHS[0].copy()
    holed[3:6, :40] = np.nan
    assert surprise(MODEL, np.nan_to_num(holed)) == pytest.approx(surprise(MODEL, holed))
