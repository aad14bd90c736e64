"""One instrument's fields are no market."""

import numpy as np
import pandas as pd
import pytest

from tests.panels import codes
from tests.service.readers.quotes import BARS, CLOSES, DAYS, VENDORS
from tests.service.readers.samples import read


@pytest.mark.parametrize("vendor", VENDORS)
def test_one_instrument_is_named(vendor):
    assert "one_instrument" in codes(read(VENDORS[vendor](BARS["AAA"])))


def test_returns_of_the_fields_are_known_by_their_names():
    assert codes(read(BARS["AAA"].pct_change().to_csv())) == ["one_instrument"]


@pytest.mark.parametrize("seed", range(10))
def test_other_columns_that_lie_between_each_other_are_not(seed):
    rng = np.random.default_rng(seed)
    level = rng.normal(0, 1, (len(DAYS), 1)).cumsum(axis=0)
    noise = rng.normal(0, 0.1, (len(DAYS), 4))
    trend = np.arange(len(DAYS))[:, None]
    # Two quotes of one rate within a band, a curve, and series that trend one step apart.
    for values in (level + noise + [0, 1, -1, 0], level + noise + [0, 1, 2, 3], trend + noise + [0, 2, -1, 1]):
        assert "one_instrument" not in codes(read(pd.DataFrame(values, DAYS, list("abcd")).to_csv()))
    assert not read(CLOSES.to_csv()).warnings
