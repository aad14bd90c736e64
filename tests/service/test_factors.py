"""The summary and known factors over HTTP, in CSV, at the terminal and in the client."""

import io

import pandas as pd
import pytest

import estimator
from spikegap.results import Estimate
from tests.service.calls import assert_problem
from tests.service.cli.test_cli import spikegap
from tests.support.sectors import sector_panel

PANEL = sector_panel(300, 30, sectors=3, omitted=1, seed=1, strength=8)
TABLE = PANEL.returns.assign(SPY=PANEL.series.mean(axis=1)).rename(columns={"stock_0": "=cmd()"}).round(8)
BODY = TABLE.to_csv(index=False).encode()
URL = "/estimate?method=robust&known_factors=SPY&rotation=varimax&include=summary"
EXPECTED = estimator.estimate(TABLE, method="robust", known_factors="SPY", rotation="varimax", include="summary")


def test_the_client_reads_the_librarys_answer(api):
    answer = Estimate.model_validate(api.post(URL, content=BODY).json())
    assert (answer.known.factors, answer.q_hat, answer.p) == (["SPY"], EXPECTED.q_hat, 30)
    for ours, theirs in zip(answer.summary, EXPECTED.summary, strict=True):
        assert (ours.name, tuple(ours.members)) == (theirs.name, theirs.members)
        assert ours.replication == pytest.approx(theirs.replication)


def test_the_table_has_a_row_for_each_member_and_for_a_factor_without_any(api):
    table = pd.read_csv(io.BytesIO(api.post(f"{URL}&components=12&format=csv", content=BODY).content))
    assert table["name"].unique().tolist() == ["SPY", *(f"factor_{number}" for number in range(1, 13))]
    assert table["member"].isna().any()
    assert table.iloc[0][["member", "loading"]].tolist() == ["SPY", pytest.approx(1)]
    assert "'=cmd()" in table["member"].tolist()


def test_groups_come_as_a_further_file_and_a_wrong_name_is_refused(api):
    files = {"file": PANEL.returns.to_csv(index=False), "groups": pd.Series(PANEL.groups).to_csv(header=["sector"])}
    answer = api.post("/estimate?method=robust", files=files).json()
    assert (answer["q_hat"], sorted(answer["known"]["factors"])) == (1, list(PANEL.series))
    assert_problem(api.post("/estimate?known_factors=SPX", content=BODY), 422, "unknown_column", "Did you mean 'SPY'")


@pytest.mark.parametrize("nothing", ["", "none"])
def test_an_empty_list_of_series_is_none(api, nothing):
    assert api.post(f"/estimate?known_factors={nothing}", content=BODY).json().get("known") is None


def test_numbered_groups_and_factors_have_headings_of_their_own(api):
    groups = {column: column % 2 + 1 for column in range(30)}
    body = {
        "data": PANEL.returns.to_numpy().tolist(),
        "groups": {str(name): str(each) for name, each in groups.items()},
    }
    headings = api.post("/estimate?include=risk_model&components=1&format=csv", json=body).text.split(",")
    assert headings[4:7] == ["exposure_known_1", "exposure_known_2", "exposure_1"]


def test_the_terminal_shows_the_known_factors_and_each_factors_strongest_members(tmp_path):
    (tmp_path / "returns.csv").write_bytes(BODY)
    flags = "--method robust --known-factors SPY --rotation varimax --include summary"
    text = spikegap("estimate", tmp_path / "returns.csv", *flags.split()).stdout
    assert f"the known factor 'SPY', which explains {EXPECTED.known.variance_share:.1%}" in text
    for factor in EXPECTED.summary:
        (line,) = (line for line in text.splitlines() if line.split()[:1] == [factor.name])
        assert f"{factor.replication:.2f}" in line
        assert factor.members[0] in line
