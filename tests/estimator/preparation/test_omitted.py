"""The count of what known factors leave."""

import numpy as np
import pandas as pd
import pytest

from estimator import METHODS, estimate, estimate_rolling
from estimator.simulation import Noise
from tests.panels import codes
from tests.support.sectors import WAYS, sector_panel


def count(panel, way, **options):
    table, told = panel.told(way)
    return estimate(table, **{"method": "robust"} | told | options)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("shape", [(400, 64), (120, 200)])
def test_robust_counts_the_omitted_factors_without_a_warning_about_the_rank(way, shape):
    for seed in range(6):
        result = count(sector_panel(*shape, sectors=8 + seed % 4, omitted=seed % 3, seed=seed), way)
        assert (result.q_hat, result.p, len(result.known.factors)) == (seed % 3, shape[1], 8 + seed % 4)
        assert "rank_deficient" not in codes(result)


@pytest.mark.parametrize("way", ["known_factors", "groups"])
def test_under_white_noise_every_method_counts_and_the_noise_variance_is_right(way):
    panel = sector_panel(100, 60, sectors=11, omitted=2, seed=1, noise=Noise(), strength=12)
    result = count(panel, way, compare=True)
    assert sum(each.q_hat == 2 for each in result.comparison) >= len(METHODS) - 1
    assert result.sigma2_corrected == pytest.approx(1e-4, rel=0.05)
    assert result.diagnostics.degrees_of_freedom == (88 if way == "known_factors" else 99)


def test_exposures_stay_in_the_datas_units_when_it_is_standardised():
    panel = sector_panel(400, 64, sectors=8, omitted=1, seed=0)
    plain, standardised = (count(panel, "groups", standardize=each).diagnostics.eigenvalues for each in (False, True))
    assert np.divide(plain, plain[0]) == pytest.approx(np.divide(standardised, standardised[0]))


def test_the_spectrum_and_the_share_are_those_of_a_regression_by_hand():
    panel = sector_panel(200, 30, sectors=4, omitted=1, seed=2)
    design = np.column_stack([np.ones(200), panel.series])
    left = panel.returns.to_numpy() - design @ np.linalg.lstsq(design, panel.returns)[0]
    result = count(panel, "known_factors", include="spectrum")
    assert result.spectrum == pytest.approx(np.linalg.eigvalsh(left.T @ left / 195)[::-1])
    assert result.known.variance_share == pytest.approx(1 - left.var(axis=0, ddof=1).sum() / panel.returns.var().sum())


@pytest.mark.parametrize("size_of_factors", [1, 100])
def test_groups_of_two_and_three_with_unequal_noise_leave_white_noise(size_of_factors):
    rng = np.random.default_rng(0)
    group_of = np.repeat(np.arange(16), [2, 3] * 8)
    factors = size_of_factors * rng.standard_normal((2000, 16))
    data = factors[:, group_of] + rng.standard_normal((2000, 40)) * rng.uniform(0.5, 2, 40)
    result = estimate(data, method="kritchman_nadler", groups=dict(enumerate(group_of)), include="spectrum")
    assert (result.q_hat, result.warnings) == (0, ())
    assert np.count_nonzero(result.spectrum) == 24


def test_indices_made_of_the_columns_leave_no_factor_of_their_own():
    for seed in range(4):
        panel = sector_panel(1000, 64, sectors=8, omitted=1, seed=seed, noise=Noise(scale_spread=0.3))
        indices = panel.returns.T.groupby(panel.groups).mean().T
        result = count(panel._replace(series=indices), "known_factors")
        assert (result.q_hat, codes(result)) == (1, [])
        assert result.spikes[0].alpha > 2  # it was planted at 5, and the indices hold a part of it


def test_a_poor_proxy_leaves_its_factor_omitted():
    panel = sector_panel(500, 64, sectors=4, omitted=0, seed=1)
    panel.series["sector_0"] += 0.01 * np.random.default_rng(0).standard_normal(500)
    assert count(panel, "known_factors").q_hat == 1


@pytest.mark.parametrize("way", ["known_factors", "groups"])
def test_holes_are_inferred_before_the_known_factors_are_taken_out(way):
    table, told = sector_panel(300, 64, sectors=8, omitted=1, seed=3).told(way)
    table = table.mask(np.random.default_rng(0).random(table.shape) < 0.1)
    table.iloc[:120, :15] = np.nan
    result = estimate(table, method="robust", include="residuals", **told)
    assert result.q_hat == 1
    assert np.array_equal(np.isnan(result.residuals.data), table.isna())


@pytest.mark.parametrize("way", ["known_factors", "groups"])
def test_a_rolling_run_counts_and_scores_beside_them(way):
    panel = sector_panel(260, 120, sectors=4, omitted=1, seed=4, noise=Noise(), strength=10)
    table, told = panel.told(way)
    run = estimate_rolling(table, window=100, step=40, method="kritchman_nadler", include="factor_returns", **told)
    for window in run.windows:
        alone = estimate(table, end=window.end, last=100, method="kritchman_nadler", **told)
        assert (window.q_hat, window.p, window.known.factors) == (1, 120, alone.known.factors)
        assert (window.sigma2_hat, window.known.variance_share) == pytest.approx(
            (alone.sigma2_hat, alone.known.variance_share)
        )
    returns = run.factor_returns.to_pandas().set_axis(pd.RangeIndex(100, 260))
    assert returns[list(panel.series)].corrwith(panel.series).min() > 0.9
