"""The wheel holds all that the service needs, away from the checkout, and the container's check works."""

import json
import os
import re
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from pathlib import Path

import httpx
import numpy as np
import pandas as pd

from estimator.version import __version__
from tests.support.servers import Server, free_port

ROOT = Path(__file__).parents[1]


def test_the_wheel_serves_and_estimates(tmp_path, monkeypatch):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    (wheel,) = tmp_path.glob("spikegap-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    monkeypatch.chdir(tmp_path / "site")
    launch = "import os, service.cli as cli; assert cli.__file__.startswith(os.getcwd()); cli.main()"
    with Server(command=[sys.executable, "-c", launch, "serve"]) as server, httpx.Client(base_url=server.url) as client:
        prices = (ROOT / "examples/synthetic_prices.csv").read_bytes()
        assert client.post("/estimate?transform=log_returns", content=prices, timeout=60).json()["q_hat"] == 3
        web = ROOT / "service/web"
        for path in ("/", "/docs", *(f"/static/{file.relative_to(web)}" for file in web.rglob("*.*"))):
            assert client.get(path).status_code == 200, path
        assert client.post("/estimate", content=pd.DataFrame(np.eye(9, 4)).to_parquet(), timeout=60).is_success
        assert containers_health_check(server.port) == 0
    assert containers_health_check(server.port) == 1


def test_the_client_is_built_alone_and_needs_only_what_it_lists(tmp_path, client_url):
    """The wheel is built from the source archive, away from the checkout."""
    build = [sys.executable, "-m", "hatchling", "build", "-d", tmp_path, "-t"]
    subprocess.run([*build, "sdist"], cwd=ROOT / "client", check=True)
    with tarfile.open(tmp_path / f"spikegap_client-{__version__}.tar.gz") as archive:
        for member in archive:
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    subprocess.run([*build, "wheel"], cwd=tmp_path / f"spikegap_client-{__version__}", check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as archive:
        archive.extractall(tmp_path / "site")
    installed = {path.name for path in (tmp_path / "site").iterdir()}
    assert installed == {"spikegap", f"spikegap_client-{__version__}.dist-info"}
    assert (tmp_path / "site/spikegap/py.typed").exists()

    whole, alone = (tomllib.loads((folder / "pyproject.toml").read_text()) for folder in (ROOT, ROOT / "client"))
    assert set(alone["project"]["dependencies"]) < set(whole["project"]["dependencies"])
    script = f"""
import os, sys
sys.modules.update(dict.fromkeys(["estimator", "service", "pyarrow", "scipy", "rich", "orjson", "fastapi"]))
import pandas, spikegap
assert spikegap.__file__.startswith(os.getcwd()) and spikegap.__version__ == {__version__!r}
prices = pandas.read_csv({str(ROOT / "examples/synthetic_prices.csv")!r}, index_col=0)
assert spikegap.Client({client_url!r}, api_key="key").estimate(prices, transform="log_returns").q_hat == 3
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path / "site", check=True)


def containers_health_check(port):
    """Its exit code, beside a proxy that doesn't answer."""
    (command,) = re.findall(r"^ +CMD (.*)", (ROOT / "Dockerfile").read_text(), re.M)
    _, *arguments = json.loads(command.replace("8000", str(port)))
    env = os.environ | {"http_proxy": f"http://127.0.0.1:{free_port()}", "no_proxy": "", "NO_PROXY": ""}
    return subprocess.run([sys.executable, *arguments], env=env, capture_output=True).returncode
