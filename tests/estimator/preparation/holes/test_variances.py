"""Inferred cells leave a column about as volatile as it was seen to be, or a warning names it."""

import numpy as np
import pandas as pd
import pytest

from estimator import estimate
from estimator.preparation import missing
from estimator.preparation.holes import completion
from estimator.preparation.holes.completion import completed
from tests.panels import codes, market_panel
from tests.support.ragged import unlisted


def smooth_curves(rng, n, p):
    """Changes of a curve with no noise to speak of, and volatile and calm rows."""
    tenors = np.linspace(0.5, 30, p)
    sizes, shapes = np.linalg.eigh(np.exp(-((tenors[:, None] - tenors) ** 2) / 2 / rng.uniform(4, 20) ** 2))
    changes = rng.standard_normal((n, p)) * np.sqrt(sizes.clip(min=0)) @ shapes.T
    return changes * rng.lognormal(0, 0.4, (n, 1)) + 10 ** rng.uniform(-7, -3) * rng.standard_normal((n, p))


def long_end_starts_late(rng):
    """Until then the curve was also fitted more roughly, so the later rows don't show how to read its short end."""
    n, p = rng.integers(120, 300), rng.integers(12, 40)
    whole = smooth_curves(rng, n, p)
    early = int(n * rng.uniform(0.3, 0.6))
    whole[:early] += 10 ** rng.uniform(-2, -0.7) * rng.standard_normal((early, p))
    holes = np.zeros((n, p), dtype=bool)
    holes[:early, 2 * p // 3 :] = holes[: early // 2, p // 3 :] = True
    return whole, holes


def exact_mixtures(rng):
    whole = rng.standard_normal((200, 4)) @ rng.standard_normal((4, 30))
    return whole + 10 ** rng.uniform(-9, -2) * rng.standard_t(3, whole.shape), unlisted(whole.shape, rng, 0.5, 0.2)


def stocks(rng):
    whole = market_panel(300, 40, seed=rng.integers(1000))[0] * rng.lognormal(0, 0.4, (300, 1))
    return whole, unlisted(whole.shape, rng, 0.5, 0.2)


@pytest.mark.parametrize("design", [long_end_starts_late, exact_mixtures, stocks])
@pytest.mark.parametrize("seed", range(5))
def test_the_risk_model_has_each_column_near_its_observed_volatility(design, seed):
    whole, holes = design(np.random.default_rng(seed))
    ragged = np.where(holes, np.nan, whole)
    result = estimate(ragged, method="robust", missing="model", include=["denoised_covariance", "risk_model"])
    model = result.risk_model
    exposures = np.asarray(model.exposures)
    common = np.einsum("ja,ab,jb->j", exposures, np.asarray(model.factor_covariance), exposures)
    for variances in (np.diag(np.asarray(result.denoised_covariance)), common + model.specific_variances):
        assert np.sqrt(variances) / np.nanstd(ragged, axis=0) == pytest.approx(1, abs=0.35)
    assert "inferred_variance" not in codes(result)


def test_a_damped_curve_stays_smooth():
    whole, holes = long_end_starts_late(np.random.default_rng(0))
    ragged = np.where(holes, np.nan, whole)
    filled = completion._filled(ragged, None, completion._fitted_table(ragged, least_noise=0.1))
    bends = np.diff(filled[holes[:, -1], -4:], n=2, axis=1)
    assert bends.std() < 0.05 * whole.std()


def test_a_column_that_its_inferred_cells_rule_is_named(monkeypatch):
    frame = pd.DataFrame(market_panel(300, 20, seed=1)[0]).add_prefix("s")
    frame.iloc[:200, :4] = np.nan

    def spoiled(values, totals):
        filled = completed(values, totals)
        filled[:200, 1] *= 4
        filled[:200, 2] *= 0.1
        return filled

    monkeypatch.setattr(missing, "completed", spoiled)
    result = estimate(frame, missing="model")
    warning = result.warnings[codes(result).index("inferred_variance")]
    assert [name for name in frame if f"'{name}'" in warning.message] == ["s1", "s2"]
    assert warning.severity == "doubt"


def test_holes_in_a_wild_period_get_its_noise_and_no_warning():
    rng = np.random.default_rng(2)
    whole = rng.standard_normal((400, 60))
    whole[:100] *= 4
    ragged = whole.copy()
    ragged[:100, :10] = ragged[300:, 10:20] = np.nan
    filled = completed(ragged)
    assert filled[:100, :10].std() == pytest.approx(4, rel=0.25)
    assert filled[300:, 10:20].std() == pytest.approx(1, rel=0.15)
    assert "inferred_variance" not in codes(estimate(ragged, missing="model"))
