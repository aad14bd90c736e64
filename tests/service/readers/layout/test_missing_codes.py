"""How far a usual code must lie from its column's other values."""

import numpy as np
import pytest

from tests.service.readers.samples import FRAME, read


@pytest.mark.parametrize(
    ("lowest_other", "times", "is_missing"),
    [(-50, 1, True), (-80, 1, False), (-80, 2, False), (-80, 3, True), (-97, 3, False)],
)
def test_a_rare_code_must_lie_further_from_the_other_values(lowest_other, times, is_missing):
    frame = FRAME.copy()
    frame.iloc[20, 1] = lowest_other
    frame.iloc[5 : 5 + times, 1] = -99
    assert np.isnan(read(frame.to_csv()).values).sum() == times * is_missing
