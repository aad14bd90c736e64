"""A refusal's `suggestion` reaches the caller, with a job or without, and settles it."""

import pickle

import pandas as pd
import pytest

import estimator
from spikegap import ApiError, JobFailedError
from tests.panels import factor_panel

ALIGNED = pd.DataFrame(factor_panel(96, 12, seed=3, spikes=(30, 12)), pd.date_range("2024-01-01", periods=96, tz="UTC"))
UNALIGNED = pd.concat([ALIGNED.iloc[:, :6], ALIGNED.iloc[:, 6:].shift(5, freq="h")], axis=1, sort=True)


def test_a_refusal(client):
    with pytest.raises(ApiError) as refusal:
        client.estimate(UNALIGNED)
    suggestion = pickle.loads(pickle.dumps(refusal.value)).suggestion
    assert suggestion == {"frequency": "day"}
    assert client.estimate(UNALIGNED, **suggestion).sigma2_hat == pytest.approx(estimator.estimate(ALIGNED).sigma2_hat)


def test_a_failed_job(client):
    with pytest.raises(JobFailedError) as failure:
        client.wait(client.estimate(UNALIGNED, wait=False))
    assert failure.value.suggestion == failure.value.job.error.suggestion == {"frequency": "day"}
