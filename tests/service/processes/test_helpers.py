"""A request's helpers take calls once they are ready, and end with it."""

import os
from contextlib import closing
from functools import partial

import psutil
import pytest

from estimator import InputError, Options
from service.errors import UnavailableError
from service.processes.helpers import Helpers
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
