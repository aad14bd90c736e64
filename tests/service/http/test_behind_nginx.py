"""The settings on the deployment page, in a real nginx."""

import re
from pathlib import Path

import pytest

from tests.panels import factor_panel
from tests.service.calls import assert_problem, npy
from tests.service.jobs.helpers import ASYNC, http
from tests.support.proxies import NGINX, nginx
from tests.support.servers import Server


@pytest.mark.skipif(not NGINX, reason="nginx isn't installed")
def test_a_large_table_a_job_a_page_and_a_refusal_pass_through():
    page = (Path(__file__).parents[3] / "docs/deployment.md").read_text()
    (location,) = re.findall(r"```nginx\n(.*?)```", page, re.DOTALL)
    table = npy(factor_panel(2520, 100, seed=1))
    with Server({"SPIKEGAP_MAX_BODY_MB": 3, "SPIKEGAP_WORKERS": 1}) as server:
        with nginx(f"location / {{ proxy_pass {server.url}; }}") as stock:
            assert http.post(f"{stock}/estimate", content=table).status_code == 413
        with nginx(location.replace("http://127.0.0.1:8000", server.url)) as url:
            answer = http.post(f"{url}/estimate", content=table, headers={"Origin": url})
            assert answer.json()["q_hat"] == 4
            job = http.post(f"{url}/estimate", content=iter([table]), headers=ASYNC)
            assert http.get(f"{url}{job.headers['location']}?wait=60").json()["result"] == answer.json()
            assert_problem(http.post(f"{url}/estimate", content=table * 2), 413, "body_too_large")
