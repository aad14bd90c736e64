import os
from pathlib import Path

import pytest

# Tests run side by side, one a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of public files beside the checkout. They carry no licence, so they aren't in it."""
    if not SHARED.is_dir():
        pytest.skip("../shared is absent")
    return SHARED


def pytest_make_parametrize_id(val, argname):
    """A file's content makes a poor test name: it is long, and archives hold the time, so workers would disagree."""
    return argname if isinstance(val, bytes) or (isinstance(val, str) and len(val) > 80) else None
