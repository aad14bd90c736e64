"""Other services generate their clients from the OpenAPI document."""

import json
import shutil
import subprocess
from pathlib import Path

import httpx
import pytest

from service.app import create_app
from tests.panels import factor_panel
from tests.support.servers import Server

TYPESCRIPT = Path(__file__).with_name("typescript")
TOOLS = TYPESCRIPT / "node_modules"
WEB = Path(__file__).parents[3] / "service/web"
needs_node = pytest.mark.skipif(not (shutil.which("node") and TOOLS.is_dir()), reason="needs Node, and `make test`")


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def compile_with_tsc(*arguments, cwd):
    run(TOOLS / ".bin/tsc", "--target", "es2023", "--skipLibCheck", *arguments, cwd=cwd)


@needs_node
def test_a_typescript_caller_compiles_strictly_and_runs(tmp_path):
    for name in ("caller.ts", "package.json"):
        shutil.copy(TYPESCRIPT / name, tmp_path)
    (tmp_path / "node_modules").symlink_to(TOOLS)
    data = factor_panel(100, 12, seed=3, spikes=(30, 12)).round(3).tolist()
    with Server({"SPIKEGAP_WORKERS": 1}) as server:
        (tmp_path / "openapi.json").write_bytes(httpx.get(f"{server.url}/openapi.json").content)
        run(TOOLS / ".bin/openapi-typescript", "openapi.json", "--output", "schema.ts", cwd=tmp_path)
        compile_with_tsc("--strict", "--module", "nodenext", "caller.ts", cwd=tmp_path)
        printed = json.loads(run("node", "caller.js", server.url, json.dumps(data), cwd=tmp_path))
    assert printed == {"counts": [2, 2, 2], "ends": [59, 79, 99], "status": "succeeded", "refusal": "invalid_option"}


@needs_node
def test_the_pages_scripts_pass_the_same_compiler():
    compile_with_tsc("--checkJs", "--noEmit", "--module", "es2022", *WEB.rglob("*.js"), cwd=TYPESCRIPT)


def test_no_field_has_a_default_that_a_client_would_send_and_the_methods_are_one_type():
    document = create_app().openapi()
    models = document["components"]["schemas"]
    fields = [field for model in models.values() for field in model.get("properties", {}).values()]
    assert not [field for field in fields if "default" in field]
    assert models["EstimateRequest"]["properties"]["method"]["x-default"] == "gap"
    assert json.dumps(document).count('"kritchman_nadler"') == 1
