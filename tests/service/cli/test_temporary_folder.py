"""A server on a machine without a writable folder for temporary files."""

import io
import sys

import scipy.io

from tests.panels import factor_panel
from tests.service.jobs.helpers import http
from tests.support.servers import Server

# As on a read-only root: only TMPDIR can be written, if it is set.
SERVE = (
    "import os, tempfile; tempfile._candidate_tempdir_list = lambda: list(filter(None, [os.environ['TMPDIR']])); "
    "from service.cli import main; main()"
)


def test_it_makes_one_in_the_data_directory(tmp_path):
    env = {"SPIKEGAP_DATA_DIR": tmp_path, "TMPDIR": ""}
    with Server(env, command=[sys.executable, "-c", SERVE, "serve"]) as server:
        matlab = io.BytesIO()
        scipy.io.savemat(matlab, {"returns": factor_panel(400, 100, seed=1)})
        assert http.post(f"{server.url}/estimate", content=matlab.getvalue()).json()["q_hat"] == 4
    assert (tmp_path / "tmp").is_dir()
