"""A side table reaches the options alike from JSON, from a file of any format, from the client and from a job."""

import gzip
import json

import httpx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import estimator
from service import analysis
from service.capacity.memory import MemoryBudget, Reservation
from service.intake.opening import Upload, opened
from service.intake.submission import read_submission
from service.jobs.kinds.counts import count_job
from service.jobs.kinds.stored_input import restored
from service.options import EstimateOptions
from service.readers import ReadLimits
from service.readers.json_matrix import parse_json
from service.settings import Settings
from spikegap.side_tables import side_files
from tests.service.calls import assert_problem
from tests.support.data import written

# A ticker may look like a missing value, a number or a date.
NAMES = ["AAPL", "NA", "005930", "200301", "BRK B", "XOM", "CVX", "JPM"]
RANDOM = np.random.default_rng(0)
DATA = pd.DataFrame(RANDOM.normal(size=(60, 8)), columns=NAMES)
CSV = DATA.to_csv(index=False).encode()
GROUPS = pd.Series(["Information Technology", "NA"] * 2 + ["Oil, gas", "45"] * 2, NAMES, name="sector")
EXPOSURES = pd.DataFrame(RANDOM.normal(size=(8, 2)).round(6), NAMES, ["beta", "size"])
EXPOSURES.iloc[1, 1] = np.nan
SPLIT = json.loads(EXPOSURES.to_json(orient="split"))

WRITERS = {
    "csv": lambda table: table.to_csv().encode(),
    "named corner": lambda table: table.rename_axis("ticker").to_csv(sep=";").encode(),
    "numbered rows": lambda table: table.rename_axis("ticker").reset_index().to_csv().encode(),
    "under a title": lambda table: b"As of March\n\n" + table.to_csv(sep="\t").encode(),
    "from R": lambda table: table.to_csv(index_label=False).encode(),
    "utf-16 in gzip": lambda table: gzip.compress(table.to_csv().encode("utf-16")),
    "excel": lambda table: written(lambda file, _: table.to_excel(file), None),
    "parquet": lambda table: table.to_parquet(),
    "records": lambda table: table.reset_index().to_json(orient="records").encode(),
}


def form(**files):
    request = httpx.Request("POST", "/", files={"file": CSV, **files})
    return Upload(request.read(), request.headers["content-type"])


def options_of(upload):
    return read_submission(opened(upload, ReadLimits()), EstimateOptions, ReadLimits()).options


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_files_of_any_format(write):
    assert options_of(form(groups=write(GROUPS.to_frame()))).groups == GROUPS.to_dict()
    assert options_of(form(known_exposures=write(EXPOSURES))).known_exposures == SPLIT


def test_a_first_row_that_names_a_column_is_no_header():
    assert options_of(form(groups=GROUPS.to_csv(header=False).encode())).groups == GROUPS.to_dict()
    assert options_of(form(known_exposures=EXPOSURES.to_csv(header=False).encode())).known_exposures["index"] == NAMES


def test_json_fields_leave_the_data_on_the_fast_path_wherever_they_stand():
    request = {"known_exposures": SPLIT, "groups": GROUPS.to_dict(), "data": DATA.to_numpy().tolist(), "columns": NAMES}
    body = json.dumps(request).encode()
    options = options_of(Upload(body))
    assert (options.groups, options.known_exposures) == (GROUPS.to_dict(), SPLIT)
    assert isinstance(parse_json(body, ReadLimits())["data"], np.ndarray)


def test_what_the_client_sends(tmp_path):
    (tmp_path / "groups.csv").write_text(GROUPS.to_csv())
    polars = pl.DataFrame({"name": NAMES, "group": list(GROUPS)})
    for groups in (GROUPS, GROUPS.to_dict(), GROUPS.reset_index(), polars, tmp_path / "groups.csv"):
        assert options_of(form(**side_files({"groups": groups}))).groups == GROUPS.to_dict()
    for exposures in (EXPOSURES, estimator.Options(known_exposures=EXPOSURES).known_exposures):
        assert options_of(form(**side_files({"known_exposures": exposures}))).known_exposures == SPLIT
    answer = estimator.estimate(DATA, include="risk_model", components=2)
    previous = options_of(form(**side_files({"previous": answer}))).previous
    assert previous["exposures"]["data"] == answer.risk_model.exposures.data.tolist()


def test_a_job_keeps_them_apart_from_its_request_and_in_its_fingerprint(tmp_path):
    settings = Settings(data_dir=tmp_path)

    def job_with(groups):
        reservation = Reservation(MemoryBudget(1000))
        asked = analysis.read("estimate", form(groups=groups.to_csv().encode()), settings, reservation)
        return count_job(asked, settings, reservation)

    job = job_with(GROUPS)
    assert restored("estimate", job.request, job.input).options.groups == GROUPS.to_dict()
    assert "AAPL" not in job.request
    assert job_with(GROUPS).fingerprint == job.fingerprint != job_with(GROUPS.replace("45", "NA")).fingerprint


@pytest.mark.parametrize(
    ("url", "files", "status", "words"),
    [
        ("/estimate?groups=sectors.csv", {}, 422, "-F groups=@FILE"),
        ('/estimate?groups={"AAPL":"a"}', {"groups": b"AAPL,a\nXOM,b\n"}, 422, "groups is given twice"),
        ("/estimate", {"groups": b"AAPL\nXOM\n"}, 422, "groups: the file has one column"),
        ("/estimate", {"groups": b"AAPL,a,x\nXOM,b,y\n"}, 422, "groups must have two columns"),
        ("/estimate", {"known_exposures": b",beta\nAAPL,1\nXOM,high\n"}, 422, "'high' in row 'XOM', column 'beta'"),
        ("/estimate", {"previous": b'{"means": [1,'}, 400, "previous: not valid JSON"),
        ("/estimate/rolling?window=30", {"previous": b"{}"}, 422, "previous needs one estimate"),
    ],
)
def test_refusals_name_the_side_table(api, url, files, status, words):
    assert_problem(api.post(url, files={"file": CSV, **files}), status, words=words)


def test_none_in_an_address_names_no_column_unless_one_is_called_so(api):
    table = DATA.set_axis(list("abcdefgh"), axis=1)
    assert api.post("/estimate?exclude=None&select=None", content=table.to_csv()).json()["p"] == 8
    assert api.post("/estimate?exclude=None", content=table.rename(columns={"c": "None"}).to_csv()).json()["p"] == 7
