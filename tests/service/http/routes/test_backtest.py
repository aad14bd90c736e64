"""A back-test and a daily run over HTTP, in every format. The library's answer is the reference."""

import io

import numpy as np
import orjson
import pandas as pd
import pyarrow.parquet as pq
import pytest

import estimator
from service.packing import plain
from tests.service.calls import assert_problem, npy
from tests.service.jobs.helpers import ASYNC
from tests.support.markets import ragged_prices, sector_returns

PRICES = ragged_prices(260, 20, seed=1).rename_axis("date").round(6)
BODY = PRICES.to_csv().encode()
TABLES = ["risk_model", "factor_returns", "residuals", "summary"]
URL = f"/estimate/rolling?transform=log_returns&method=robust&window=100&every=month&include={','.join(TABLES)}"
EXPECTED = estimator.estimate_rolling(
    PRICES, transform="log_returns", method="robust", window=100, every="month", include=TABLES
)


def frame(response):
    assert response.status_code == 200, response.text
    if response.headers["content-type"] == "application/vnd.apache.parquet":
        return pd.read_parquet(io.BytesIO(response.content))
    return pd.read_csv(io.BytesIO(response.content))


def finished(api, url, body=BODY):
    job = api.post(url, content=body, headers=ASYNC)
    assert job.status_code == 202, job.text
    assert api.get(f"{job.headers['location']}?wait=60").json()["status"] == "succeeded"
    return job.headers["location"]


def test_the_answer_is_the_librarys_and_a_jobs_is_the_same(api):
    answer = api.post(URL, content=BODY).json()
    expected = orjson.loads(orjson.dumps(EXPECTED, option=orjson.OPT_SERIALIZE_NUMPY))
    for name in ("windows", "latest", "factor_returns", "residuals", "step", "every"):
        assert answer[name] == expected[name]
    location = finished(api, URL)
    job = api.get(location).json()
    assert (job["result"], job["progress"]) == (answer, dict.fromkeys(("done", "total"), len(answer["windows"])))
    for part in ("windows", *TABLES):
        for query in (f"format=csv&part={part}", f"format=parquet&part={part}"):
            assert api.get(f"{location}?{query}").content == api.post(f"{URL}&{query}", content=BODY).content


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_the_long_table_of_models_pivots_back(api, format):
    table = frame(api.post(f"{URL}&format={format}&part=risk_model", content=BODY))
    for (end, rows), window in zip(table.groupby("end"), EXPECTED.windows, strict=True):
        model = window.risk_model
        assert str(end) == window.end
        for kind, value, expected in [
            ("variable", "exposure", model.exposures.to_pandas()),
            ("variable", "weight", model.factor_weights.to_pandas().T),
            ("factor", "covariance", model.factor_covariance.to_pandas()),
        ]:
            pivoted = rows[rows.kind == kind].pivot(index="name", columns="factor", values=value)
            np.testing.assert_array_equal(pivoted.loc[expected.index, expected.columns], expected)
        own = rows[rows.kind == "variable"].drop_duplicates("name")
        assert (tuple(own["mean"]), tuple(own.specific_variance)) == (model.means, model.specific_variances)


@pytest.mark.parametrize("format", ["csv", "parquet"])
@pytest.mark.parametrize("part", ["factor_returns", "residuals"])
def test_a_later_row_names_the_window_that_scored_it(api, format, part):
    table = frame(api.post(f"{URL}&format={format}&part={part}", content=BODY))
    expected = getattr(EXPECTED, part)
    np.testing.assert_array_equal(table[list(expected.columns)], expected.data)
    ends = [window.end for window in EXPECTED.windows]
    assert list(map(str, table.end)) == [max(end for end in ends if end < day) for day in expected.index]


@pytest.mark.parametrize(
    ("index", "kind"),
    [
        (pd.bdate_range("2020-01-01", periods=60), "date32[day]"),
        (pd.date_range("2020-01-01 09:00", periods=60, freq="h"), "timestamp[us]"),
        (pd.date_range("2021-10-30", periods=60, freq="h", tz="Europe/Berlin"), "timestamp[us, tz=UTC]"),
        (pd.Index([f"row {row}" for row in range(60)]), "string"),
    ],
)
def test_parquet_has_dates_as_dates_and_the_provenance(api, index, kind):
    body = sector_returns(60, 6, seed=1).set_axis(index).rename(columns={"S0": "warnings"}).to_csv().encode()
    for url in ("/estimate?include=residuals", "/estimate/rolling?window=40&step=9&include=residuals"):
        table = pq.read_table(io.BytesIO(api.post(f"{url}&format=parquet", content=body).content))
        assert str(table.schema.field("observation").type) == kind
        assert pd.Index(table["observation"].to_pylist()).astype(index.dtype)[-1] == index[-1]
        assert {"warnings", "warnings_"} <= set(table.column_names)
        assert (
            orjson.loads(table.schema.metadata[b"spikegap.provenance"])
            == api.post(url, content=body).json()["provenance"]
        )


@pytest.mark.parametrize(
    "url",
    [
        *(
            f"/estimate?include={name}"
            for name in ("spectrum", "loadings", "denoised_covariance", "risk_model", "summary")
        ),
        "/estimate?compare=true",
        "/estimate/rolling?window=30&step=20&method=robust",
        "/estimate/rolling?window=30&step=20&include=risk_model&components=0",
    ],
)
def test_parquet_holds_what_the_csv_holds(api, url):
    body = npy(sector_returns(80, 8, seed=2))
    text, typed = (frame(api.post(f"{url}&format={format}", content=body)) for format in ("csv", "parquet"))
    assert (list(text), len(text)) == (list(typed), len(typed))
    numbers = text.select_dtypes("number").dropna(axis=1, how="all")
    np.testing.assert_array_equal(typed[list(numbers)].astype(float), numbers)


def test_several_tables_in_one_file_are_refused_and_so_is_a_part_without_a_table(api):
    assert_problem(api.post(f"{URL}&format=parquet", content=BODY), 422, words="choose one with part")
    assert_problem(api.post(f"{URL}&format=csv&part=loadings", content=BODY), 422, words="no include=loadings")
    assert_problem(api.post(f"{URL}&format=csv&part=eigenvalues", content=BODY), 422, words="main table is windows")
    assert_problem(api.post(f"{URL}&part=windows", content=BODY), 422, words="not of json")


def test_an_answer_too_large_for_json_names_the_way_that_works(make_api):
    api = make_api(max_answer_mb=0.05)
    for headers in ({}, ASYNC):
        refusal = api.post(URL, content=BODY, headers=headers)
        assert_problem(refusal, 413, "answer_too_large", "format=parquet")
        assert refusal.json()["suggestion"] == {"format": "parquet"}
    location = finished(api, f"{URL}&format=parquet")
    residuals = frame(api.get(f"{location}?format=parquet&part=residuals"))
    np.testing.assert_array_equal(residuals[list(PRICES)], EXPECTED.residuals.data)
    assert frame(api.get(f"{location}?format=parquet&part=risk_model")).end.nunique() == len(EXPECTED.windows)
    outline = api.get(location).json()["result"]
    assert outline["warnings"][-1]["code"] == "tables_left_out"
    assert [window["surprise"] for window in outline["windows"]] == [window.surprise for window in EXPECTED.windows]
    assert ("residuals" in outline, outline["windows"][0]["risk_model"]) == (False, None)
    assert (
        outline["latest"]["risk_model"]["exposures"]["data"]
        == plain(EXPECTED.latest)["risk_model"]["exposures"]["data"].tolist()
    )


def test_more_factors_than_were_foreseen_are_refused_before_the_models_are_fitted(make_api, monkeypatch):
    rng = np.random.default_rng(0)
    body = npy(
        rng.standard_normal((300, 9)) * np.arange(1, 10) @ rng.standard_normal((9, 30)) + rng.standard_normal((300, 30))
    )
    monkeypatch.setattr("estimator.rolling.rounds.fit_block", None)
    url = "/estimate/rolling?window=200&step=10&include=risk_model"
    assert_problem(make_api(max_answer_mb=0.1).post(url, content=body), 413, "answer_too_large")


def test_a_daily_chain_over_http_gives_the_rolling_runs_names_and_surprise(api):
    files = {}
    for window in EXPECTED.windows[:3]:
        query = f"transform=log_returns&method=robust&include=risk_model&end={window.end}&last=100"
        answer = api.post(f"/estimate?{query}&components={window.q_stable}", files={"file": BODY, **files})
        assert answer.json()["risk_model"]["exposures"]["data"] == window.risk_model.exposures.data.tolist()
        assert answer.json().get("surprise") == window.surprise
        files = {"previous": answer.content}
    assert api.post(f"/estimate?{query}", files={"file": BODY, **files}).json()["surprise"] is None
    assert_problem(api.post("/estimate", files={"file": BODY, "previous": b'{"a": 1}'}), 422, "invalid_previous")


@pytest.mark.parametrize(("schedule", "first_rows"), [("step=10", [0, 10, 20, 30, 40]), ("every=week", [0, 15, 30])])
def test_later_rows_with_repeated_dates_name_the_window_that_scored_them(api, schedule, first_rows):
    days = pd.bdate_range("2020-01-06", periods=30).repeat(3)
    body = sector_returns(90, 6, seed=1).set_axis(days).to_csv().encode()
    table = frame(api.post(f"/estimate/rolling?window=45&{schedule}&include=residuals&format=csv", content=body))
    assert list(table.drop_duplicates("end").index) == first_rows


@pytest.mark.parametrize("part", ["residuals", "factor_returns", "summary"])
def test_a_table_without_rows_is_valid_parquet(api, part):
    body = sector_returns(40, 6, seed=1).set_axis(pd.bdate_range("2020-01-06", periods=40)).to_csv().encode()
    url = f"/estimate/rolling?window=40&components=0&include={part}"
    text, typed = (frame(api.post(f"{url}&format={format}", content=body)) for format in ("csv", "parquet"))
    assert (list(typed), len(typed)) == (list(text), 0)
