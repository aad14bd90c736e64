"""What is foreseen of a table with holes, against what counting it takes."""

import tracemalloc

import numpy as np
import pytest

from estimator import Options, estimate
from estimator.preparation.foresight import inference_bytes, outlook
from tests.panels import factor_panel
from tests.support.ragged import prices_of


def test_the_share_of_windows_that_infer():
    data = factor_panel(1000, 20, seed=1)
    assert outlook(data, Options(), columns=None, index=None, window=100).may_infer == 0
    data[500:, ::2][::3] = np.nan
    assert outlook(data, Options(), columns=None, index=None, window=100).may_infer == pytest.approx(0.5, abs=0.1)
    assert outlook(data, Options(end=499, exclude=[0]), columns=None, index=None) == (500, 19, 0)


def test_the_memory_foreseen_holds_a_fit_with_many_factors():
    prices = prices_of(0.01 * factor_panel(150, 120, seed=1, spikes=np.linspace(200, 100, 25)))
    prices[np.random.default_rng(0).random(prices.shape) < 0.1] = np.nan
    estimate(prices[:40, :10], transform="log_returns")  # imports what it needs
    tracemalloc.start()
    estimate(prices, transform="log_returns")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < inference_bytes(150, 120, is_transformed=True)
