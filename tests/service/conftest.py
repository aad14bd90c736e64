import contextlib

import pytest
from fastapi.testclient import TestClient

from service.app import create_app
from service.settings import Settings


@pytest.fixture
def make_api(tmp_path):
    """Start the app in this process, with these settings."""
    with contextlib.ExitStack() as stack:

        def make(**settings):
            app = create_app(Settings(**{"data_dir": tmp_path, "log_requests": False} | settings))
            return stack.enter_context(TestClient(app))

        yield make


@pytest.fixture
def api(make_api):
    return make_api()
