"""Every limit reaches every way in, and every way in reads a table alike."""

import gzip
import json
import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from service.cli.app import app as command
from tests.panels import factor_panel
from tests.service.calls import assert_problem, npy
from tests.service.readers.formats.test_formats import zipped
from tests.support.data import written

WIDE = pd.DataFrame(factor_panel(60, 40, seed=1), pd.bdate_range("2020-01-01", periods=60).astype(str)).add_prefix("S")
LONG = WIDE.rename_axis("date").melt(ignore_index=False).reset_index()
LONG_REQUEST = {
    "columns": ["date", "id", "value"],
    "data": [[20200101 + row % 20 + row % 60 // 20 * 100, row // 60, value] for row, value in enumerate(LONG.value)],
}
REQUEST = json.dumps({"data": WIDE.to_numpy().tolist()})
BODIES = {
    "JSON request": REQUEST.encode(),
    "JSON request in UTF-16": REQUEST.encode("utf-16"),
    "JSON request to be pivoted": json.dumps(LONG_REQUEST).encode(),
    "JSON records": LONG.to_json(orient="records").encode(),
    "JSON lines": LONG.to_json(orient="records", lines=True).encode(),
    "JSON columns": WIDE.to_json().encode(),
    "JSON in gzip": gzip.compress(WIDE.to_json().encode()),
    "CSV": WIDE.to_csv().encode(),
    "long CSV": LONG.to_csv(index=False).encode(),
    "CSV in zip": written(zipped, {"a.csv": WIDE.to_csv()}),
    "npy": npy(WIDE),
    "Parquet": WIDE.to_parquet(),
    "workbook": written(WIDE.to_excel),
}
ROUTES = {
    "body": lambda api, url, body: api.post(url, content=body),
    "form": lambda api, url, body: api.post(url, files={"file": body}),
    "gzip encoding": lambda api, url, body: api.post(
        url, content=gzip.compress(body, 1), headers={"content-encoding": "gzip"}
    ),
    "job": lambda api, url, body: api.post(url, content=body, headers={"prefer": "respond-async"}),
}
LIMITS = [
    ("max_body_mb", 0.005, "", ""),
    ("max_decompressed_mb", 0.005, "", "gzip|zip|Parquet|workbook"),
    ("max_cells", 2399, "", ""),
    ("max_json_depth", 1, "", "JSON"),
    ("max_dimension", 39, "", ""),
    ("max_answer_mb", 0.01, "include=denoised_covariance", ""),
    ("max_rolling_seconds", 0.001, "window=20", "^(?!.*job)"),  # Jobs have a limit of their own.
    ("memory_mb", 0.05, "", ""),
]


@pytest.mark.parametrize(("setting", "value", "query", "ways"), LIMITS)
def test_each_limit_reaches_each_way_in(make_api, monkeypatch, setting, value, query, ways):
    api, variable, is_rolling = make_api(**{setting: value}), f"SPIKEGAP_{setting.upper()}", "window" in query
    monkeypatch.setenv(variable, str(value))
    for name, body in BODIES.items():
        for route, post in ROUTES.items():
            if re.search(ways, f"{name} as {route}"):
                response = post(api, f"/estimate{'/rolling' * is_rolling}?{query}", body)
                assert (name, route, response.status_code) == (name, route, 413)
                assert_problem(response, 413, words=variable)
        if re.search(ways, name) and setting != "max_body_mb":
            flags = ["rolling" if is_rolling else "estimate", "-", *[f"--{query}"] * bool(query)]
            result = CliRunner().invoke(command, flags, input=body)
            assert variable in result.output + str(result.exception), name
    assert api.app.state.budget.reserved == 0


@pytest.mark.parametrize("name", BODIES)
def test_raising_the_memory_limit_once_is_enough(make_api, name):
    url = "/estimate?method=robust&transform=diff"
    detail = make_api(memory_mb=0.3).post(url, content=BODIES[name]).json().get("detail")
    megabytes = int(re.search(r"SPIKEGAP_MEMORY_MB to (\d+)", detail)[1]) if detail else 0.3
    answer = make_api(memory_mb=megabytes).post(url, content=BODIES[name]).json()
    assert (answer.get("n"), answer.get("p")) == (59, 40), answer


def test_a_sparse_request_is_not_pivoted_past_the_memory_limit(make_api):
    rows = [[row // 2, (row + 1) // 2, 0.5 + row] for row in range(6000)]
    body = {"columns": ["day", "id", "value"], "data": rows, "pivot": True}
    assert_problem(make_api(memory_mb=30).post("/estimate", json=body), 413, "memory_limit")
    assert_problem(make_api(max_cells=100_000).post("/estimate", json=body), 413, "too_many_cells")


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-8-sig"])
def test_a_request_as_powershell_saves_it(api, encoding):
    body = json.dumps({"eigenvalues": [9.1, 6.4, 2.3, 2.2, 2.1], "n": 100, "p": 30, "sigma2": 1}, indent=4)
    answer = api.post("/estimate", content=f"{body}\n".replace("\n", "\r\n").encode(encoding)).json()
    assert answer["q_hat"] == api.post("/estimate", content=body).json()["q_hat"] == 2


@pytest.mark.parametrize("option", [{"label_column": "none"}, {"label_column": "none", "guess": False}])
def test_without_a_label_column_rows_keep_their_order(api, option):
    body = {"data": WIDE.to_numpy().tolist(), "index": list(WIDE.index[::-1]), "include": ["factors"], **option}
    answer = api.post("/estimate", json=body).json()
    assert answer["factors"]["index"] == body["index"]
    unlabelled = api.post("/estimate", json=body | {"index": None}).json()
    np.testing.assert_array_equal(answer["factors"]["data"], unlabelled["factors"]["data"])
