"""One definition of each option, and what follows from it."""

from typing import Any, get_type_hints

import pytest

from estimator import InputError, Options
from estimator.options import SIDE_TABLES, Keywords


def test_the_typed_keywords_are_the_options():
    assert get_type_hints(Keywords) == get_type_hints(Options) | dict.fromkeys(SIDE_TABLES, Any)


def test_the_released_options_keep_their_positions():
    options = Options("gap", 1.0, 5, 3.0, None, False, ["spectrum"], 2, False, True, "diff", "mean")
    assert (options.max_spikes, options.components, options.transform, options.missing) == (5, 2, "diff", "mean")


def test_a_half_life_under_one_row_is_refused_whatever_is_included():
    with pytest.raises(InputError, match="at least 1"):
        Options(half_life=0.5)
    assert Options(half_life=1).half_life == 1
