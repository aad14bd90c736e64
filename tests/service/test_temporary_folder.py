"""A server on a machine without a writable folder for temporary files."""

import sys

from tests.service.calls import EIGENVALUES
from tests.service.jobs.helpers import http
from tests.support.servers import Server

# As on a read-only root: only TMPDIR can be written, if it is set.
SERVE = (
    "import os, tempfile; tempfile._candidate_tempdir_list = lambda: list(filter(None, [os.environ['TMPDIR']])); "
    "from service.cli import main; main()"
)


def test_it_makes_one_in_the_data_directory_and_removes_it(tmp_path):
    env = {"SPIKEGAP_DATA_DIR": tmp_path, "TMPDIR": ""}
    with Server(env, command=[sys.executable, "-c", SERVE, "serve", "--processes", "2"]) as server:
        assert http.post(f"{server.url}/estimate", json=EIGENVALUES).status_code == 200
        assert list(tmp_path.glob("spikegap-*/*/counter_*.db"))
    assert not list(tmp_path.glob("spikegap-*"))
