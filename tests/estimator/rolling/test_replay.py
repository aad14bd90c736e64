"""A rolling window is the single estimate of its rows, whatever the options. A new option is tried by itself."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

from estimator import METHODS, InputError, Options, estimate, estimate_rolling
from estimator.options import RULES
from estimator.rolling import blocks
from tests.panels import codes
from tests.support.markets import ragged_prices, sector_returns

WINDOW = 30
# More columns than rows, and windows that overlap: then a method that reads only eigenvalues shares a Gram matrix.
PRICES = ragged_prices(64, 36, seed=1)
PRICES.iloc[:45, :4] = 100 * np.exp(sector_returns(45, 4, seed=2).cumsum())  # the first windows have no holes
PRICES.iloc[12] = np.nan
NAMES = list(PRICES)
# For the options whose rule doesn't show a value that suits these prices.
TRIALS = {
    "sigma2": [1e-4],
    "start": [PRICES.index[5]],
    "end": [PRICES.index[-5]],
    "select": [NAMES[1:]],
    "exclude": [NAMES[:2]],
    "known_factors": [NAMES[-2:]],
    "groups": [{name: f"sector {j % 3}" for j, name in enumerate(NAMES)}],
    "known_exposures": [pd.DataFrame({"market": 1.0, "size": np.linspace(-1, 1, 36)}, NAMES)],
    "include": [["risk_model"]],
}
NEEDED_WITH = {
    "significance": {"method": "kritchman_nadler"},
    "keep_last": {"frequency": "day"},
    "strict": {"exclude": NAMES[:5], "method": "eigenvalue_ratio"},
    **{name: {"include": ["risk_model"]} for name in ("components", "half_life", "rotation")},
}
# These prices give no window with them.
REFUSED = [("missing", "error"), *(("frequency", each) for each in ("week", "month", "quarter", "year"))]


def trials():
    for option in (option for option in fields(Options) if RULES[option.name].rolling):
        rule = RULES[option.name]
        if option.name in TRIALS:
            values = TRIALS[option.name]
        elif rule.choices or option.type is bool:
            values = rule.choices or [not option.default]
        elif rule.between:
            values = [min(rule.between[1] / 2, 3.0)]
        else:
            assert rule.least is not None, f"add a value of {option.name} to TRIALS"
            values = [rule.least + 1]
        yield from ((option.name, value) for value in values if (option.name, str(value)) not in REFUSED)


def assert_replayed(rolling, data, **options):
    for window in (*rolling.windows, rolling.latest):
        sized = {"components": options.get("components", window.q_stable)} if window.risk_model else {}
        alone = estimate(data, **options | sized | {"end": window.end, "last": rolling.window})
        assert (window.n, window.p, window.q_hat) == (alone.n, alone.p, alone.q_hat)
        assert (window.q_major, window.q_range) == (alone.q_major, alone.q_range)
        shares = (alone.diagnostics.first_share, alone.diagnostics.absorption_ratio)
        ours = (window.sigma2_hat, window.first_share, window.absorption_ratio)
        assert ours == pytest.approx((alone.sigma2_hat, *shares), rel=1e-9, abs=0)
        assert set(window.warnings) <= set(codes(alone))
        if window.risk_model:
            np.testing.assert_allclose(window.risk_model.specific_variances, alone.risk_model.specific_variances, 1e-9)


@pytest.mark.parametrize(("name", "value"), list(trials()), ids=lambda each: str(each)[:20])
def test_end_and_last_replay_every_window(name, value):
    options = {"transform": "log_returns", **NEEDED_WITH.get(name, {}), name: value}
    if options["transform"] == "fred_md":
        options["transform_codes"] = [5, 6, 2] * 12
    assert_replayed(estimate_rolling(PRICES, window=WINDOW, step=5, **options), PRICES, **options)


@pytest.mark.parametrize("labels", ["none", "zoned", "months", "words"])
def test_any_kind_of_label_replays(labels):
    index = {
        "none": None,
        "zoned": pd.date_range("2021-10-30", periods=64, freq="h", tz="Europe/Berlin"),
        "months": pd.period_range("2001-01", periods=64, freq="M"),
        "words": [f"day {day}" for day in range(64)],
    }[labels]
    options = {"index": index, "transform": "returns", "method": "robust"}
    assert_replayed(estimate_rolling(PRICES.to_numpy(), window=WINDOW, step=8, **options), PRICES.to_numpy(), **options)


def test_weeks_made_of_days_replay():
    prices = ragged_prices(260, 12, seed=3)
    options = {"transform": "log_returns", "frequency": "week"}
    assert_replayed(estimate_rolling(prices, window=WINDOW, every="month", **options), prices, **options)


def test_the_gram_matrix_is_shared_only_where_the_options_and_the_cleaning_allow(monkeypatch):
    shared = []
    share = blocks.shared_spectra
    monkeypatch.setattr(
        blocks, "shared_spectra", lambda *args, **more: shared.append(share(*args, **more)) or shared[-1]
    )

    def windows_shared(**options):
        shared.clear()
        estimate_rolling(PRICES, window=WINDOW, step=5, transform="log_returns", **options)
        return sum(map(len, shared))

    assert windows_shared() >= 3
    assert windows_shared(standardize=True) == windows_shared(groups=TRIALS["groups"][0]) == 0
    assert [name for name in METHODS if windows_shared(method=name)] == [
        name for name, method in METHODS.items() if not method.reads_matrix
    ]
    clean = blocks.cleaned
    monkeypatch.setattr(
        blocks,
        "cleaned",
        lambda *args, **more: replace(cut := clean(*args, **more), values=cut.values.clip(-0.02, 0.02)),
    )
    assert windows_shared() == 0


def test_last_is_the_plain_estimate_of_the_last_rows_and_ignores_older_faults():
    prices = ragged_prices(200, 12, seed=4).iloc[:, 5:]
    prices.iloc[50, 0] = -1
    result = estimate(prices, transform="log_returns", last=60, method="robust")
    expected = estimate(np.log(prices[-61:]).diff()[1:], method="robust")
    assert (result.n, result.q_hat, result.warnings) == (60, expected.q_hat, expected.warnings)
    assert result.sigma2_hat == pytest.approx(expected.sigma2_hat, rel=1e-9)


def test_last_is_refused_rather_than_shortened():
    with pytest.raises(InputError, match="last is 63, but there are 62 rows after the transform"):
        estimate(PRICES, transform="diff", last=63)
    with pytest.raises(InputError, match="last needs one estimate"):
        estimate_rolling(PRICES, window=WINDOW, last=40)


@pytest.mark.parametrize("shape", [(80, 23), (20, 46)])
def test_the_shares_are_those_of_the_covariances_eigenvalues(shape):
    returns = sector_returns(*shape, seed=5)
    eigenvalues = np.linalg.eigvalsh(returns.cov())[::-1]
    diagnostics = estimate(returns).diagnostics
    assert diagnostics.first_share == pytest.approx(eigenvalues[0] / eigenvalues.sum())
    assert diagnostics.absorption_ratio == pytest.approx(
        eigenvalues[: {23: 5, 46: 10}[shape[1]]].sum() / eigenvalues.sum()
    )
