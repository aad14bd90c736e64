import numpy as np
import pandas as pd
import pytest

from estimator import estimate, estimate_from_covariance, estimate_rolling
from tests.support.sectors import sector_panel

OPTIONS = {"include": ["summary", "risk_model"], "rotation": "varimax"}
GROUPS = {"a": 12, "b": 9, "c": 6}


def three_groups(n=600, *, last_ends_at=None):
    """Columns named by their group, which are stronger the earlier they stand in it, and four columns of noise."""
    rng = np.random.default_rng(0)
    factors = pd.DataFrame(rng.standard_normal((n, 3)), columns=list(GROUPS))
    factors.loc[last_ends_at or n :, "c"] = 0
    common = {
        f"{group}{place}": factors[group] * (3 if place == 0 else 1)
        for group, size in GROUPS.items()
        for place in range(size)
    }
    table = pd.DataFrame(common | {f"noise{place}": 0.0 for place in range(4)})
    return table + rng.standard_normal(table.shape), factors


def test_each_factor_is_a_group_with_its_correlations_and_share():
    table, factors = three_groups()
    table["a1"] *= -1
    result = estimate(table, method="robust", **OPTIONS)
    assert tuple(factor.name for factor in result.summary) == result.risk_model.exposures.columns
    for factor, (group, size) in zip(result.summary, GROUPS.items(), strict=True):
        assert {*factor.members} == {f"{group}{place}" for place in range(size)}
        assert factor.members[0] == f"{group}0"
        assert factor.loadings == pytest.approx(table[list(factor.members)].corrwith(factors[group]), abs=0.05)
        assert factor.variance_share == pytest.approx((size + 8) * factors[group].var() / table.var().sum(), rel=0.1)
        assert factor.replication > 0.95


def test_standardised_shares_are_mean_squared_correlations():
    table, _ = three_groups()
    for factor in estimate(table, components=3, standardize=True, **OPTIONS).summary:
        assert factor.variance_share == pytest.approx(np.sum(np.square(factor.loadings)) / table.shape[1], abs=0.005)


def test_neither_noise_nor_a_factor_of_one_half_replicates():
    summary = estimate(three_groups(last_ends_at=300)[0], components=5, **OPTIONS).summary
    assert summary[2].members[0] == "c0"
    assert min(factor.replication for factor in summary[:2]) > 0.95
    assert max(factor.replication for factor in summary[2:]) < 0.6


def test_a_covariance_gives_the_same_but_no_replication():
    table, _ = three_groups()
    ours = estimate_from_covariance(table.cov(), n=599, components=3, **OPTIONS).summary
    for one, other in zip(ours, estimate(table, components=3, **OPTIONS).summary, strict=True):
        assert (one.members, one.replication) == (other.members, None)
        assert one.loadings == pytest.approx(other.loadings)


def test_few_rows_no_factors_and_a_column_that_stands_still_in_one_half():
    table, _ = three_groups()
    assert estimate(table, components=0, **OPTIONS).summary == ()
    assert {factor.replication for factor in estimate(table[:10], components=3, **OPTIONS).summary} == {None}
    table.loc[:299, "a3"] = 0.1
    assert min(factor.replication for factor in estimate(table, components=3, stale="keep", **OPTIONS).summary) > 0.9


def test_an_omitted_factor_has_members_beside_a_stronger_known_one():
    table, _ = three_groups()
    market = 3 * np.random.default_rng(1).standard_normal(600)
    summary = estimate(table.add(market, axis=0).assign(M=market), known_factors="M", components=3, **OPTIONS).summary
    assert (summary[0].name, summary[0].members[0], summary[0].loadings[0]) == ("M", "M", pytest.approx(1))
    assert [{member[0] for member in factor.members} for factor in summary[1:]] == [{"a"}, {"b"}, {"c"}]


def test_in_a_rolling_run_a_name_keeps_its_sector():
    panel = sector_panel(900, 60, sectors=4, omitted=0, seed=3)
    windows = estimate_rolling(panel.returns, window=300, step=100, components=4, **OPTIONS).windows
    sectors = [{factor.name: panel.groups[factor.members[0]] for factor in window.summary} for window in windows]
    assert len({*sectors[0].values()}) == 4
    assert sectors == [sectors[0]] * 7
