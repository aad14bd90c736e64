import numpy as np
import pytest

from estimator.options import Options
from estimator.preparation.cleaning import cleaned
from estimator.preparation.panel import Panel


def fill_value(values):
    values[40, 3] = 1e20


def suspension(values):
    values[20:70, 5] = 0


def constant_column(values):
    values[:, 7] = 0.5


def holes(values):
    values[::9, 2] = np.nan


@pytest.mark.parametrize(
    ("faults", "codes"),
    [
        ([], set()),
        ([fill_value], {"wild_values"}),
        ([suspension], {"stale_values"}),
        ([constant_column], {"constant_columns"}),
        ([holes], set()),
        ([fill_value, suspension, constant_column, holes], {"wild_values", "stale_values", "constant_columns"}),
    ],
)
@pytest.mark.parametrize("options", [{}, {"wild": "missing", "stale": "missing"}, {"missing": "drop_rows"}])
def test_leaving_out_the_silent_searches_changes_nothing(faults, codes, options):
    values = np.random.default_rng(0).standard_normal((200, 12))
    for fault in faults:
        fault(values)
    panel = Panel(values, np.arange(200), np.arange(12), None, None)
    first = cleaned(panel, Options(**options))
    raised = {notice.code for notice in first.notices}
    again = cleaned(panel, Options(**options), raised=raised)
    assert codes <= raised
    assert again.notices == first.notices
    np.testing.assert_array_equal(again.values, first.values)
