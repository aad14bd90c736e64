"""The ways in which the fit saves time and memory change none of the inferred cells."""

import numpy as np
import pytest

from estimator.preparation.holes import cells, completion
from tests.panels import market_panel

WHOLE = market_panel(500, 110, seed=3)[0]


def with_gaps():
    """Changes with gaps in 30 columns, and each gap's total."""
    rng = np.random.default_rng(0)
    values, totals = WHOLE.copy(), np.full(WHOLE.shape, np.nan)
    for column in range(30):
        for start in rng.choice(np.arange(5, 490, 10), 8, replace=False):
            values[start : start + 3, column] = np.nan
            totals[start + 2, column] = WHOLE[start : start + 3, column].sum()
    return values, totals


@pytest.mark.parametrize(
    ("module", "name", "value"),
    [
        (cells, "BLOCK_NUMBERS", 20_000),
        (cells, "_FEWEST_SHARING", 10**6),
        (completion, "_FEWEST_CELLS_IN_SINGLE", 10**9),
    ],
    ids=["small blocks", "every column alone", "double precision"],
)
def test_the_same_cells_by_another_way(module, name, value, monkeypatch):
    usual = completion.completed(*with_gaps())
    monkeypatch.setattr(module, name, value)
    assert completion.completed(*with_gaps()) == pytest.approx(usual, abs=2e-3 * WHOLE.std())


def test_a_large_table_without_noise_is_recovered_to_more_digits_than_single_precision_has():
    rng = np.random.default_rng(1)
    whole = rng.standard_normal((500, 3)) @ rng.standard_normal((3, 110))
    ragged = np.where(rng.random(whole.shape) < 0.1, np.nan, whole)
    assert np.abs(completion.completed(ragged) - whole).max() < 2e-4


@pytest.mark.parametrize("seed", [3, 9])
def test_noiseless_columns_that_turn_noisy_are_completed(seed):
    """Without a floor under the noise, rounding leaves the equations of these without a solution."""
    rng = np.random.default_rng(seed)
    levels = np.exp(0.01 * (rng.normal(size=(71, 3)) @ rng.normal(size=(3, 30))).cumsum(axis=0))
    levels[-8:] *= rng.uniform(0.3, 3, (8, 30))
    levels[-8:][rng.random((8, 30)) < 0.2] = np.nan
    values = np.diff(levels, axis=0)
    filled = completion.completed(values)
    seen = ~np.isnan(values)
    np.testing.assert_array_equal(filled[seen], values[seen])
    assert np.abs(filled).max() < 10 * np.abs(values[seen]).max()
