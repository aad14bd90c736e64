"""However a side table is held, `Options` keeps it in one form."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from estimator import InputError, Options, estimate

GROUPS = {"AAPL": "tech", "NA": "banks", "7203": "25"}
EXPOSURES = pd.DataFrame({"beta": [1.5, 0.5], "oil": [np.nan, 2.0]}, index=["AAPL", "XOM"])


@pytest.mark.parametrize(
    "given",
    [
        {"AAPL": "tech", "NA": "banks", 7203: 25.0, "NEW": None},
        pd.Series(GROUPS | {"NEW": pd.NA}, dtype="string"),
        pd.Series(GROUPS).to_frame("sector"),
        pd.DataFrame(GROUPS.items(), columns=["ticker", "sector"], index=[3, 5, 8]),
        pl.DataFrame(list(GROUPS.items()), orient="row"),
    ],
)
def test_groups(given):
    assert Options(groups=given).groups == GROUPS


@pytest.mark.parametrize(
    "given",
    [
        EXPOSURES,
        EXPOSURES.convert_dtypes(),
        EXPOSURES.reset_index(),
        EXPOSURES.to_dict(),
        EXPOSURES.to_dict("split"),
        pl.DataFrame({"name": ["AAPL", "XOM"], "beta": [1.5, 0.5], "oil": [None, 2.0]}),
    ],
)
def test_exposures(given):
    once = Options(known_exposures=given).known_exposures
    pd.testing.assert_frame_equal(Options(known_exposures=once).known_exposures.to_pandas(), EXPOSURES)


def test_a_series_is_one_factor_and_an_array_is_numbered_as_unlabelled_data_are():
    assert Options(known_exposures=EXPOSURES["beta"]).known_exposures.columns == ("beta",)
    assert Options(known_exposures=np.eye(3)[:, :2]).known_exposures.index == ("0", "1", "2")


def test_previous_is_the_model_or_the_answer_around_it():
    answer = estimate(np.random.default_rng(0).normal(size=(40, 6)), include="risk_model", components=1)
    assert Options(previous=answer).previous is Options(previous=answer.risk_model).previous is answer.risk_model
    model = {"means": [0]}
    for given in (model, {"q_hat": 0, "risk_model": model}, {"id": "a job", "result": {"risk_model": model}}):
        assert Options(previous=given).previous is model


@pytest.mark.parametrize(
    ("name", "given", "words"),
    [
        ("groups", {"tech": ["AAPL", "MSFT"]}, "one group's name"),
        ("groups", {}, "no column a group"),
        ("groups", "sectors.csv", "a mapping or a data frame"),
        ("groups", pd.Series(["a", "b"], index=["X", "X"]), "'X' in both 'a' and 'b'"),
        ("groups", pd.DataFrame({"sector": ["a"], "industry": ["b"]}, index=["X"]), "two columns"),
        ("known_exposures", EXPOSURES.fillna(np.inf), "inf in row 'AAPL', column 'oil'"),
        ("known_exposures", EXPOSURES.assign(oil="high"), "'high' in row 'AAPL'"),
        ("known_exposures", EXPOSURES.iloc[[0, 0]], "more than one row named 'AAPL'"),
        ("known_exposures", {"index": ["a"], "data": [[1], [2]]}, "list of 2 labels"),
        ("known_exposures", {"data": [[1], [2, 3]]}, "equally long"),
        ("previous", {"q_hat": 0}, "include=risk_model"),
        ("previous", [1], "risk_model of an earlier answer"),
    ],
)
def test_refusals_name_the_cause(name, given, words):
    with pytest.raises(InputError, match=f"^{name} .*{words}"):
        Options(**{name: given})
