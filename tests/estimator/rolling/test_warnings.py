"""What a run says of windows that disagree."""

import numpy as np
import pytest

from estimator import estimate, estimate_rolling


@pytest.mark.parametrize("calm_first", [True, False])
def test_a_wild_cell_is_not_listed_as_kept_if_any_window_took_it(calm_first):
    """A jump of 115 times passes for a change of unit among turbulent rows, but not among calm ones."""
    deviations = np.repeat([0.001, 0.08] if calm_first else [0.08, 0.001], 60)
    returns = np.random.default_rng(0).standard_normal((120, 10)) * deviations[:, None]
    returns[60, 3] = np.log(115)
    prices = np.exp(np.vstack([np.zeros(10), returns]).cumsum(axis=0))
    options = {"transform": "log_returns"}
    rolling = estimate_rolling(prices, window=70, step=50, **options)

    def verdicts(result):
        return [cell.kept for cell in result.input.wild_cells if (cell.row, cell.column) == ("61", "3")]

    alone = [verdicts(estimate(prices, end=window.end, last=70, **options)) for window in rolling.windows]
    assert alone == [[calm_first], [not calm_first]]
    assert verdicts(rolling) == [False]
