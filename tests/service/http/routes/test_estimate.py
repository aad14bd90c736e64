import gzip
import json

import numpy as np
import pytest

import estimator
from tests.panels import codes, covariance_eigenvalues, factor_panel
from tests.service.calls import EIGENVALUES, assert_problem, csv, npy

DATA = factor_panel(120, 20, seed=3, spikes=(30, 12))
SIGMA2 = covariance_eigenvalues(DATA)[2:].mean()
FORM = {"content-type": "application/x-www-form-urlencoded"}


def test_the_answer_has_the_contracts_fields(api):
    answer = api.post("/estimate", json=EIGENVALUES).json()
    assert (answer["method"], answer["q_hat"], answer["sigma2_hat"], answer["sigma2_known"]) == ("gap", 2, None, True)
    assert answer.keys() == {
        *["method", "q_hat", "sigma2_hat", "sigma2_known", "n", "p", "diagnostics", "spikes", "warnings", "input"],
        *["sigma2_corrected", "sigma2_std_error", "provenance"],
    }
    contract = "eigenvalues gaps threshold d_n noise_edge detection_limit degrees_of_freedom max_spikes iterations"
    assert answer["diagnostics"].keys() >= {*contract.split()}
    assert answer["spikes"][0].keys() == {"eigenvalue", "alpha", "std_error", "variance_share"}
    assert answer["input"].keys() >= {"rows", "columns", "dropped_columns", "dropped_rows", "filled_cells"}


WAYS = {
    "data": {"json": {"data": DATA.tolist(), "n": 120, "p": 20.0, "sigma2": None}},
    "data as curl -d sends it": {"content": json.dumps({"data": DATA.tolist()}, indent=1), "headers": FORM},
    "transposed": {"json": {"data": DATA.T.tolist(), "orientation": "columns"}},
    "eigenvalues": {"json": {"eigenvalues": covariance_eigenvalues(DATA).tolist()}, "params": {"n": 119}},
    "covariance": {"json": {"covariance": np.cov(DATA.T).tolist(), "n": 119}},
    "csv": {"content": csv(DATA), "headers": FORM},
    "JSON lines": {"content": "\n".join(json.dumps({f"c{j}": x for j, x in enumerate(row)}) for row in DATA.tolist())},
    "npy": {"content": npy(DATA)},
    "chunked": {"content": [npy(DATA)[:500], npy(DATA)[500:]]},
    "gzip encoding": {"content": gzip.compress(csv(DATA)), "headers": {"content-encoding": "gzip"}},
    "multipart": {"files": {"file": npy(DATA.T)}, "data": {"orientation": "columns"}},
    "a request as a file": {"files": {"file": json.dumps({"data": DATA.tolist()})}},
    "a file of eigenvalues": {
        "content": csv(covariance_eigenvalues(DATA)),
        "params": {"kind": "eigenvalues", "n": 119},
    },
    "a covariance file": {"content": npy(np.cov(DATA.T)), "params": {"kind": "covariance", "n": 119}},
}


@pytest.mark.parametrize("way", WAYS)
def test_every_way_in_gives_the_same_answer(api, way):
    answer = api.post("/estimate", **WAYS[way]).json()
    assert (answer["q_hat"], answer["p"], answer["sigma2_hat"]) == (2, 20, pytest.approx(SIGMA2))


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"sigma2": None, "trace": 50, "max_spikes": 1, "method": "gap", "threshold_constant": 3},
        {"n": 100.0},
        {"n": None},
        {"p": True},
        {"trace": "50"},
        {"trace": -1},
        {"method": None},
        {"eigenvalues": [9, True, 1]},
        {"eigenvalues": []},
        {"eigenvalues": [9, None, "1", [2], {}]},
        {"eigenvalues": [2**64 - 1, -1, 5]},
    ],
)
def test_the_short_cut_answers_as_the_route_does(api, change):
    short, routed = (api.post(url, json=EIGENVALUES | change) for url in ("/estimate", "/estimate?format=json"))
    assert (short.status_code, short.content) == (routed.status_code, routed.content)


def test_nulls_and_labels(api):
    rows, columns = DATA.tolist(), [f"c{j}" for j in range(20)]
    for row in rows[:30]:
        row[4] = None
    answer = api.post("/estimate", json={"data": rows, "columns": columns, "include": ["loadings"]}).json()
    assert (answer["input"]["dropped_columns"], codes(answer)[0]) == (["c4"], "missing_values")
    assert answer["loadings"]["index"] == columns[:4] + columns[5:]


@pytest.mark.parametrize("query", ["include=spectrum,factors", "include=spectrum&include=factors"])
def test_include_in_the_query(api, query):
    answer = api.post(f"/estimate?{query}&compare=true", content=npy(DATA)).json()
    assert answer["spectrum"] == pytest.approx(covariance_eigenvalues(DATA))
    assert np.var(answer["factors"]["data"], axis=0, ddof=1) == pytest.approx(answer["spectrum"][:2])
    assert [opinion["method"] for opinion in answer["comparison"]] == list(estimator.METHODS)


@pytest.mark.parametrize(
    ("body", "status", "code", "words"),
    [
        ("", 400, "empty_body", "--data-binary"),
        ('{"data": [[1, 2], [3', 400, "invalid_json", "line 1"),
        ('{"data": [[1, 2], [3, 4],]}', 400, "invalid_json", "line 1"),
        ('{"method": "\\ud800"}', 400, "invalid_json", "line 1"),
        ("{}", 422, "no_input", "exactly one of"),
        ('{"data": [[1]], "eigenvalues": [1]}', 422, "no_input", "data and eigenvalues"),
        ('{"data": [[1, 2], [3]]}', 422, "ragged_rows", "data[1] has 1 values"),
        ('{"data": [[1, 2, 3], [4], [5, 6]]}', 422, "ragged_rows", "data[1]"),
        ('{"data": [[1, 2], [3, [4]]]}', 422, "not_a_number", "data[1][1]"),
        ('{"data": [[1, 2], [3, "4"]]}', 422, "not_a_number", "data[1][1] is '4'"),
        ('{"data": [[1, true], [3, 4]]}', 422, "not_a_number", "data[0][1] is true"),
        ('{"data": [[1, 2], [NaN, 4]]}', 422, "not_finite", "data[1][0] is NaN"),
        ('{"data": [[1, 2], [3, 1e999]]}', 422, "not_finite", "data[1][1]"),
        ('{"data": [1, 2, 3]}', 422, "wrong_shape", "data[0]"),
        ('{"data": []}', 422, "wrong_shape", "list of rows"),
        ('{"data": [[1, 2], [3, 4]]}', 422, "too_small", "2 observations of 2 variables"),
        ('{"data": [[1, 2], [3, 4]], "columns": ["a"]}', 422, "shape_mismatch", "1 labels"),
        ('{"data": [[1, 2], [3, 4], [5, 7]], "n": 9}', 422, "shape_mismatch", "n is 9"),
        ('{"data": [[1, 2], [3, 4], [5, 7]], "n": 2, "p": 3}', 422, "shape_mismatch", "orientation=columns"),
        ('{"eigenvalues": [3, 2, 1]}', 422, "missing_option", "n is needed"),
        ('{"eigenvalues": [3, null, 1], "n": 9}', 422, "not_a_number", "eigenvalues[1] is null"),
        ('{"eigenvalues": [3, false, 1], "n": 9}', 422, "not_a_number", "eigenvalues[1] is false"),
        ('{"eigenvalues": [3, 2, 1], "n": true}', 422, "invalid_option", "n is True"),
        ('{"eigenvalues": [3, 2, 1], "n": 9.5}', 422, "invalid_option", "n is 9.5"),
        ('{"eigenvalues": [3, 2, 1], "n": 9, "sigma2": NaN}', 422, "invalid_option", "sigma2"),
        ('{"eigenvalues": [3, 2, 1], "n": 9, "sigma": 1}', 422, "unknown_option", "did you mean 'sigma2'"),
        ('{"eigenvalue": [3, 2, 1], "n": 9}', 422, "unknown_option", "did you mean 'eigenvalues'"),
        ('{"covariance": [[1, 0], [0, 1]], "n": 9, "p": 3}', 422, "shape_mismatch", "2 × 2"),
        ('{"covariance": [[1, null], [0, 1]], "n": 9}', 422, None, "missing"),
    ],
)
def test_bad_json_is_refused_with_its_place(api, body, status, code, words):
    assert_problem(
        api.post("/estimate", content=body, headers={"content-type": "application/json"}), status, code, words
    )


def test_bad_options_and_forms(api):
    def post(query="", **request):
        return api.post(f"/estimate?{query}", **request)

    assert_problem(post("standardise=true", content=npy(DATA)), 422, "unknown_option", "'standardize'")
    assert_problem(post("transform=logs", content=npy(DATA)), 422, "invalid_option", "log_returns")
    assert_problem(post("trace=3", content=npy(DATA)), 422, "option_not_applicable", "eigenvalues")
    assert_problem(post("n=50", json=EIGENVALUES), 422, "invalid_option", "n is given twice")
    assert post("n=100", json=EIGENVALUES).status_code == 200
    assert_problem(post(files={"upload": b"1,2"}), 422, "no_input", "'upload'")
    form = {"content-type": "multipart/form-data; boundary=b"}
    cut_short = b'--b\r\nContent-Disposition: form-data; name="file"\r\n\r\n' + csv(DATA)
    assert_problem(post(content=cut_short, headers=form), 400, "invalid_form", "closing boundary")
    assert_problem(post(content=b"junk", headers=form), 400, "invalid_form")
    assert_problem(post(content=b"x", headers={"content-encoding": "br"}), 415, "unsupported_encoding")


def test_other_errors_are_problems_too(api):
    assert_problem(api.get("/nowhere"), 404, "not_found")
    response = api.get("/estimate")
    assert_problem(response, 405, "method_not_allowed")
    assert response.headers["allow"] == "POST"


def test_methods_are_described(api):
    methods = api.get("/methods").json()["methods"]
    assert [method["name"] for method in methods] == list(estimator.METHODS)
    assert all(method["assumes"] and method["needs"] and method["source"] for method in methods)


def test_rolling_windows_are_estimates(api):
    index = [f"2024-{month:02}-{day:02}" for month in range(1, 7) for day in range(1, 21)]
    answer = api.post("/estimate/rolling?step=20", json={"data": DATA.tolist(), "index": index, "window": 60}).json()
    assert (answer["method"], answer["window"], answer["step"], len(answer["windows"])) == ("gap", 60, 20, 4)
    last, alone = answer["windows"][-1], api.post("/estimate", content=npy(DATA[60:])).json()
    assert (last["start"], last["end"]) == ("2024-04-01", "2024-06-20")
    assert [last[name] for name in ("n", "p", "q_hat", "sigma2_hat")] == pytest.approx(
        [alone[name] for name in ("n", "p", "q_hat", "sigma2_hat")]
    )


def test_rolling_refusals(api):
    assert_problem(api.post("/estimate/rolling", content=npy(DATA)), 422, "missing_option", "window")
    assert_problem(api.post("/estimate/rolling?window=500", content=npy(DATA)), 422, "window_too_long", "120 rows")
    assert_problem(api.post("/estimate/rolling?window=5", json=EIGENVALUES), 422, "option_not_applicable", "need data")
