"""The committed OpenAPI document: current, true, and no way to a 500."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.servers import Server

SCHEMA_FILE = Path(__file__).parents[4] / "openapi/openapi.json"
SCHEMA = json.loads(SCHEMA_FILE.read_text(encoding="utf-8"))
OPERATIONS = [(path, operation) for path, item in SCHEMA["paths"].items() for operation in item.values()]
EXAMPLES = [
    (path, example["value"])
    for path, operation in OPERATIONS
    if "requestBody" in operation
    for example in operation["requestBody"]["content"]["application/json"]["examples"].values()
]


def test_the_committed_schema_is_current(api):
    assert api.get("/openapi.json").json() == SCHEMA, "run `make openapi`"


def test_every_error_is_a_problem_with_an_example():
    for path, operation in OPERATIONS:
        for status, response in operation["responses"].items():
            if int(status) >= 400:
                assert list(response["content"]) == ["application/problem+json"], (path, status)
                assert response["content"]["application/problem+json"]["example"]["status"] == int(status)


@pytest.mark.parametrize(("path", "body"), EXAMPLES)
def test_every_example_is_accepted(api, path, body):
    assert api.post(path, json=body).is_success


def test_schemathesis_finds_nothing(tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    # With so little work allowed, every job ends at once, and with it any `wait`.
    with Server({"SPIKEGAP_MAX_SIMULATION_HOURS": 1e-4, "SPIKEGAP_WORKERS": 1}) as server:
        command = [Path(sys.executable).with_name("schemathesis"), "run", SCHEMA_FILE, "--url", server.url]
        command += ["--seed", "1", "--max-examples", "20", "--phases", "examples,fuzzing", "--checks", checks]
        command += ["--request-timeout", "60", "--suppress-health-check", "all", "--no-color"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
