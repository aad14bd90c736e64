"""Known factors that don't line up with the columns."""

import numpy as np
import pandas as pd
import pytest

from estimator import InputError, estimate, estimate_from_eigenvalues, estimate_rolling
from estimator.simulation import Noise
from tests.panels import codes
from tests.support.sectors import sector_panel

PANEL = sector_panel(300, 40, sectors=4, omitted=1, seed=1, noise=Noise(scale_spread=0.3))
RETURNS, SERIES, GROUPS = PANEL
TABLE = RETURNS.join(SERIES)
DUMMIES = pd.get_dummies(pd.Series(GROUPS))


def count(table, **options):
    return estimate(table, method="robust", **options)


def test_a_column_without_a_group_is_named_beside_its_likely_misspelling():
    groups = {name.replace("stock_39", "stok_39"): group for name, group in GROUPS.items()}
    result = count(RETURNS, groups=groups, include="risk_model")
    (warning,) = result.warnings
    assert (warning.code, warning.severity) == ("ungrouped_columns", "doubt")
    assert "'stock_39'" in warning.message
    assert "'stok_39'" in warning.message
    assert not result.risk_model.exposures.data[39, :4].any()


def test_a_group_of_one_plays_no_part_in_the_count_and_keeps_its_variance():
    result = count(RETURNS, groups=GROUPS | {"stock_0": "alone"}, include=["risk_model", "residuals"])
    assert (result.q_hat, codes(result)) == (1, ["groups_of_one"])
    assert result.residuals.data[:, 0] == pytest.approx(0, abs=1e-12)
    own = result.risk_model.factor_covariance.to_pandas().loc["alone", "alone"]
    assert own + result.risk_model.specific_variances[0] == pytest.approx(RETURNS["stock_0"].var())


def test_the_units_of_a_group_of_one_change_nothing():
    beside = count(RETURNS.assign(volume=1e9 * SERIES["sector_0"]), groups=GROUPS | {"volume": "alone"})
    assert beside.sigma2_hat == pytest.approx(count(RETURNS, groups=GROUPS).sigma2_hat, rel=0.01)


def test_exposures_that_earlier_ones_span_are_left_out_and_the_order_of_rows_is_free():
    result = count(RETURNS, known_exposures=DUMMIES.assign(market=1, nothing=0)[::-1])
    assert (result.known.factors, codes(result)) == (tuple(DUMMIES), ["dependent_factors"])
    assert "'market', 'nothing'" in result.warnings[0].message
    assert result.diagnostics.eigenvalues == pytest.approx(count(RETURNS, groups=GROUPS).diagnostics.eigenvalues)


def test_columns_that_the_series_span_and_copies_are_dropped():
    table = pd.concat([(2 * SERIES["sector_0"]).rename("double"), TABLE], axis=1)
    table = table.assign(spread=SERIES["sector_0"] - SERIES["sector_1"], copy=RETURNS["stock_3"])
    result = count(table, known_factors=[*SERIES, "spread"], standardize=True, include="risk_model")
    assert (result.q_hat, result.p, result.known.factors) == (1, 40, tuple(SERIES))
    assert result.input.dropped_columns == ("double", "spread", "copy")
    assert result.risk_model.exposures.index == tuple(TABLE)


def test_series_need_not_be_selected_and_tables_may_hold_more():
    chosen = list(RETURNS)[:20]
    result = count(TABLE, select=chosen, known_factors="sector_2,sector_0")
    assert (result.p, result.known.factors) == (20, ("sector_2", "sector_0"))
    assert "unused" not in count(RETURNS, select=chosen, groups=GROUPS | {"other": "unused"}).known.factors


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ({"known_factors": "sectr_1"}, "unknown_column", "Did you mean 'sector_1'"),
        ({"known_factors": "3"}, "unknown_column", "'3', which is no column"),
        ({"known_factors": "sector_1", "exclude": "sector_1"}, "invalid_option", "in both"),
        ({"known_factors": "sector_1", "groups": GROUPS}, "invalid_option", "two known factors are named"),
        ({"groups": {"AAPL": "tech"}}, "unknown_column", "groups names no column"),
        ({"known_exposures": np.ones((44, 1))}, "unknown_column", "known_exposures names no column"),
    ],
)
def test_what_cannot_be_meant_is_refused_before_any_window(options, code, words):
    for call, more in ((estimate, {}), (estimate_rolling, {"window": 100})):
        with pytest.raises(InputError, match=words) as refusal:
            call(TABLE, **options, **more)
        assert refusal.value.code == code


@pytest.mark.parametrize(
    ("table", "options", "code", "words"),
    [
        (RETURNS, {"known_exposures": DUMMIES[1:]}, "missing_exposures", "1 column: 'stock_0'"),
        (RETURNS.assign(flat=1.0), {"known_factors": "flat"}, "known_factor_unusable", "'flat'"),
        (RETURNS, {"groups": {name: name for name in RETURNS}}, "too_small", "leave 0 columns"),
        (TABLE[:7], {"known_factors": list(SERIES)}, "too_small", "2 degrees"),
        (SERIES @ DUMMIES.T + SERIES[["sector_0"]].to_numpy() * np.arange(40), {}, "no_variance", "in full"),
    ],
)
def test_what_leaves_nothing_to_count_is_refused(table, options, code, words):
    with pytest.raises(InputError, match=words) as refusal:
        estimate(table, **options or {"known_exposures": DUMMIES.assign(tilt=np.arange(40))})
    assert refusal.value.code == code


def test_eigenvalues_have_no_columns_to_know():
    with pytest.raises(InputError, match="groups needs data or covariance"):
        estimate_from_eigenvalues([9, 3, 2, 1], n=50, groups=GROUPS)


def test_prices_still_look_like_levels():
    assert codes(count((1 + RETURNS).cumprod(), groups=GROUPS))[0] == "looks_like_levels"
