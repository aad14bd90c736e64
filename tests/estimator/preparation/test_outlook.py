"""What is foreseen of a table with holes."""

import numpy as np
import pytest

from estimator import Options, estimate
from estimator.preparation.outlook import outlook
from tests.panels import factor_panel


def test_the_share_of_windows_that_infer():
    data = factor_panel(1000, 20, seed=1)
    assert outlook(data, Options(), columns=None, index=None, window=100).may_infer == 0
    data[500:, ::2][::3] = np.nan
    assert outlook(data, Options(), columns=None, index=None, window=100).may_infer == pytest.approx(0.5, abs=0.1)
    assert outlook(data, Options(end=499, exclude=[0]), columns=None, index=None)[:3] == (500, 19, 0)


def test_the_holes_that_fred_mds_logarithms_make():
    levels = np.abs(factor_panel(200, 20, seed=1)) + 1
    levels[::3, :10] *= -1
    options = Options(transform="fred_md")
    for code in (2, 5):
        foreseen = outlook(levels, options, columns=None, index=None, codes=[code] * 20).may_infer
        assert foreseen == bool(estimate(levels, transform="fred_md", transform_codes=[code] * 20).input.filled_cells)
    assert foreseen


def test_holes_that_matter_only_among_the_last_rows():
    data = factor_panel(1000, 20, seed=1)
    data[-90:-30, :10] = np.nan
    assert [outlook(data, Options(last=last), columns=None, index=None).may_infer for last in (None, 100)] == [0, 1]


def test_fill_values_are_holes():
    data = factor_panel(200, 20, seed=1)
    data[:60, :10] = 1e20
    assert outlook(data, Options(), columns=None, index=None).may_infer == 1
    assert outlook(data, Options(wild="keep"), columns=None, index=None).may_infer == 0
