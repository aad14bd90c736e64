"""The client's back-test and daily chain are the library's."""

import numpy as np
import pandas as pd
import pytest

import estimator
from spikegap import ApiError, Client
from tests.support.markets import ragged_prices

PRICES = ragged_prices(200, 12, seed=1)
PRICES.index = pd.to_datetime(PRICES.index)
OPTIONS = {"transform": "log_returns", "window": 80, "every": "month", "include": ["risk_model", "factor_returns"]}


@pytest.fixture
def client(client_url):
    with Client() as connected:
        yield connected


def test_frames_and_models_are_the_librarys(client):
    ours = client.rolling(PRICES, **OPTIONS)
    theirs = estimator.estimate_rolling(PRICES, **OPTIONS)
    frames = (each.factor_returns.to_pandas(parse_dates=True) for each in (ours, theirs))
    pd.testing.assert_frame_equal(*frames, check_index_type=False)
    columns = ["q_hat", "q_stable", "first_share", "surprise"]
    frames = (each.to_pandas(parse_dates=True)[columns] for each in (ours, theirs))
    pd.testing.assert_frame_equal(*frames, check_index_type=False)
    model = theirs.latest.risk_model
    by_hand = np.einsum("ik,kl,jl->ij", model.exposures, model.factor_covariance, model.exposures)
    for covariance in (ours.latest.risk_model.covariance(), model.covariance()):
        np.testing.assert_allclose(covariance, by_hand + np.diag(model.specific_variances))


def test_a_window_of_a_back_test_is_a_previous_model(client):
    run = client.rolling(PRICES, **OPTIONS)
    today = client.estimate(
        PRICES,
        transform="log_returns",
        last=80,
        include="risk_model",
        components=run.latest.q_stable,
        previous=run.windows[-1],
    )
    assert (today.risk_model, today.surprise) == (run.latest.risk_model, run.latest.surprise)


def test_a_table_needs_a_part_only_among_several(client):
    job = client.wait(client.rolling(PRICES, wait=False, **OPTIONS), progress=False)
    assert list(client.table(job, "windows").end) == [pd.Timestamp(window.end) for window in job.result.windows]
    with pytest.raises(ApiError, match="choose one with part"):
        client.table(job)
    with pytest.raises(ValueError, match="wait=False"):
        client.rolling(PRICES, format="parquet", **OPTIONS)
