"""A request's helpers take calls once they are ready, and end with it."""

import os
from contextlib import closing
from functools import partial

import psutil
import pytest

from estimator import InputError, Options
from service import analysis
from service.errors import UnavailableError
from service.processes.helpers import Helpers
from tests.panels import factor_panel
from tests.service.calls import npy
from tests.service.jobs.helpers import eventually


def ready_helper(helpers):
    return eventually(lambda: (pid := helpers.run(os.getpid)) != os.getpid() and pid)


def test_a_call_runs_here_until_a_helper_is_ready_and_is_refused_alike_in_both():
    with closing(Helpers(1, module="estimator")) as helpers:
        assert helpers.run(os.getpid) == os.getpid()
        helper = ready_helper(helpers)
        with pytest.raises(InputError, match="method is 'guess'"):
            helpers.run(partial(Options, method="guess"))
    assert not psutil.pid_exists(helper)


def test_a_helper_that_dies_asks_for_a_retry():
    with closing(Helpers(1, module="os")) as helpers:
        ready_helper(helpers)
        with pytest.raises(UnavailableError, match="exited with code 3"):
            helpers.run(partial(os._exit, 3))


def test_a_back_test_is_the_same_from_helpers_as_from_threads(api, monkeypatch):
    request = {
        "url": "/estimate/rolling?window=60&step=20&method=robust&include=risk_model,residuals",
        "content": npy(factor_panel(400, 20, seed=1)),
    }
    from_threads = api.post(**request).json()
    helpers = Helpers(1, module="estimator.rolling")
    ready_helper(helpers)
    monkeypatch.setattr(analysis, "helpers_for", lambda seconds: helpers)
    assert api.post(**request).json() == from_threads
    assert len(from_threads["windows"]) == 18
