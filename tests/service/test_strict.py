"""`strict`, by every way in."""

import pickle
import sys

import numpy as np
import pandas as pd
import pytest

import estimator
from service.cli.app import run
from spikegap import ApiError, Client, JobFailedError
from tests.panels import codes, factor_panel
from tests.service.calls import assert_problem

RETURNS = 0.01 * factor_panel(120, 12, seed=0, spikes=(30, 15))
DATES = pd.date_range("2024-01-01", periods=120).strftime("%Y-%m-%d")
CLEAN = pd.DataFrame(100 * np.exp(RETURNS.cumsum(axis=0)), DATES, list("abcdefghijkl"))
SPLIT = CLEAN.assign(d=np.where(np.arange(120) < 70, CLEAN.d, CLEAN.d / 4))
# Newest first, for a note of the reader's.
SPLIT_FILE = SPLIT[::-1].to_csv().encode()
STRICT = {"strict": True, "transform": "log_returns", "method": "robust"}
ROUTES = [("/estimate", {}), ("/estimate/rolling", {"window": 60, "step": 20})]


def severities(warnings):
    return {warning["code"]: warning["severity"] for warning in warnings}


@pytest.mark.parametrize("headers", [{}, {"Prefer": "respond-async, wait=60"}], ids=["at once", "as a job"])
@pytest.mark.parametrize(("route", "options"), ROUTES)
def test_a_doubt_is_refused_with_every_warning_and_its_suggestion_settles_it(api, route, options, headers):
    refusal = api.post(route, params=STRICT | options, content=SPLIT_FILE, headers=headers)
    assert_problem(refusal, 422, "doubtful_input", "wild_values")
    assert severities(refusal.json()["warnings"]).items() >= {("rows_reordered", "note"), ("wild_values", "doubt")}
    answer = api.post(route, params=STRICT | options | refusal.json()["suggestion"], content=SPLIT_FILE)
    assert severities(answer.json()["warnings"])["wild_values"] == "note"


@pytest.mark.parametrize(("route", "options"), ROUTES)
def test_a_doubt_of_the_reader_alone_is_refused(api, route, options):
    content = CLEAN.rename(index={DATES[5]: DATES[4]}).to_csv()
    assert "repeated_dates" in codes(
        api.post(route, params=STRICT | options | {"strict": False}, content=content).json()
    )
    assert_problem(api.post(route, params=STRICT | options, content=content), 422, "doubtful_input", "repeated_dates")


def test_doubts_about_the_count_pass_and_other_refusals_list_no_warnings(api):
    answer = api.post("/estimate", params=STRICT | {"max_spikes": 1}, content=CLEAN.to_csv()).json()
    assert severities(answer["warnings"])["at_max_spikes"] == "doubt"
    assert "warnings" not in api.post("/estimate?strict=true", json={"data": [[1, 2], [3, 5]]}).json()


def test_the_library_raises_with_the_warnings():
    with pytest.raises(estimator.InputError) as caught:
        estimator.estimate(CLEAN, strict=True)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.code, error.suggestion) == ("doubtful_input", {"transform": "log_returns"})
    assert error.warnings == estimator.estimate(CLEAN).warnings
    assert error.warnings[0].severity == "void"
    with pytest.raises(estimator.DoubtfulInputError, match="sigma2_mismatch"):
        estimator.estimate_from_covariance(np.cov(RETURNS.T), n=119, sigma2=1, strict=True)


def test_the_clients_exceptions_carry_the_warnings(client_url):
    with Client() as client:
        with pytest.raises(ApiError) as refused:
            client.estimate(SPLIT, **STRICT)
        with pytest.raises(JobFailedError) as failed:
            client.wait(client.estimate(SPLIT, wait=False, **STRICT), progress=False)
    for error in (pickle.loads(pickle.dumps(refused.value)), failed.value):
        assert (error.code, error.warnings[0].code, error.warnings[0].severity) == (
            "doubtful_input",
            "wild_values",
            "doubt",
        )


def test_the_command_fails_and_prints_the_warnings(tmp_path, monkeypatch):
    (path := tmp_path / "prices.csv").write_bytes(SPLIT_FILE)
    monkeypatch.setattr(sys, "argv", ["spikegap", "estimate", str(path), "--transform", "log_returns", "--strict"])
    with pytest.raises(SystemExit) as ended:
        run()
    for words in ("[rows_reordered]", "[wild_values]", "try: --wild missing", "[doubtful_input]"):
        assert words in ended.value.code
