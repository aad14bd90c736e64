"""An answer names its version and its input, and its options give it again."""

import gzip
import hashlib
import io
import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import estimator
from service import request_steps
from tests.panels import factor_panel
from tests.service.calls import EIGENVALUES, npy

NAMES = [f"s{number}" for number in range(11)] + ["</dc> & é"]
PRICES = pd.DataFrame(
    np.exp(np.cumsum(factor_panel(120, 12, seed=2, spikes=(30, 12)), axis=0) / 100),
    pd.bdate_range("2024-01-01", periods=120).strftime("%d/%m/%Y"),
    NAMES,
)
FILE = PRICES.to_csv(sep=";", decimal=",").encode()
GROUPS = "".join(f"{name},g{number % 2}\n" for number, name in enumerate(NAMES)).encode()
READING = "delimiter=semicolon&decimal=comma&date_order=day_first&label_column=1&header=true&missing_codes=-1,closed"
COUNTING = "method=robust&transform=log_returns&start=01/02/2024&exclude=s1,s2&center=false"


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def as_form(options):
    """Tables as further files, and the rest as fields."""
    tables = {name: json.dumps(value).encode() for name, value in options.items() if isinstance(value, dict)}
    return {"data": {name: options[name] for name in options.keys() - tables}, "files": {"file": FILE, **tables}}


@pytest.mark.parametrize("route", ["/estimate?include=risk_model&half_life=40&", "/estimate/rolling?window=60&step=9&"])
def test_the_options_give_the_answer_again_and_a_job_gives_it_too(api, route):
    sent = {"url": f"{route}{READING}&{COUNTING}", "files": {"file": FILE, "groups": GROUPS}}
    answer = api.post(**sent).json()
    provenance = answer["provenance"]
    assert (provenance["version"], provenance["input_sha256"]) == (estimator.__version__, sha256(FILE))
    assert provenance["options"]["groups"]["s3"] == "g1"
    assert provenance["options"]["stale"] == "auto"
    assert api.post(route.partition("?")[0], **as_form(provenance["options"])).json() == answer
    job = api.post(**sent, headers={"Prefer": "respond-async"}).headers["location"]
    assert api.get(f"{job}?wait=60").json()["result"] == answer


def test_a_chain_of_answers_holds_only_the_model_before(api):
    answer = None
    for end in ("2024-04", "2024-05", "2024-06"):
        earlier = answer
        previous = {"previous": json.dumps(earlier).encode()} if earlier else {}
        url = f"/estimate?transform=log_returns&include=risk_model&end={end}"
        answer = api.post(url, files={"file": FILE, **previous}).json()
    assert answer["provenance"]["options"]["previous"] == earlier["risk_model"]
    assert api.post("/estimate", **as_form(answer["provenance"]["options"])).json() == answer


def test_the_options_of_a_json_request_go_back_into_json_or_the_query(api):
    answer = api.post("/estimate", json=EIGENVALUES).json()
    options = answer.pop("provenance")["options"]
    alone = {"eigenvalues": EIGENVALUES["eigenvalues"]}
    for again in (api.post("/estimate", json=alone | options), api.post("/estimate", json=alone, params=options)):
        assert again.json() == answer | {"provenance": again.json()["provenance"]}
        assert again.json()["provenance"]["options"] == options


@pytest.mark.parametrize("reading_seconds", [0, 2], ids=["in a thread", "in a process"])
def test_the_digest_is_that_of_the_bytes_as_sent(api, monkeypatch, reading_seconds):
    monkeypatch.setattr(request_steps, "reading_seconds", lambda file: reading_seconds)
    large = npy(factor_panel(2000, 40, seed=1))
    for body, headers in [
        (large, {}),
        (gzip.compress(large, 1), {}),
        (gzip.compress(large, 1), {"Content-Encoding": "gzip"}),
        (json.dumps(EIGENVALUES).encode("utf-16"), {}),
    ]:
        assert api.post("/estimate", content=body, headers=headers).json()["provenance"]["input_sha256"] == sha256(body)


def test_a_plot_carries_it(api):
    def answer_as(format):
        return api.post("/estimate", params={"select": NAMES, "format": format}, content=FILE)

    provenance = answer_as("json").json()["provenance"]
    assert json.loads(Image.open(io.BytesIO(answer_as("png").content)).info["Description"]) == provenance
    assert json.loads(ElementTree.fromstring(answer_as("svg").content).findtext(".//{*}description")) == provenance


def test_a_simulations_options_hold_the_seed_that_was_drawn(api):
    request = {"spikes": [3], "p": 10, "n": 30, "replications": 20}
    result = api.post("/simulate?wait=60", json=request).json()["result"]
    assert api.post("/simulate?wait=60", json=result["provenance"]["options"]).json()["result"] == result
