import numpy as np
import orjson
import pytest

from estimator import InputError, estimate, estimate_from_eigenvalues
from tests.support.markets import sector_returns

RETURNS = sector_returns(150, 20, seed=1)
MODEL = estimate(RETURNS[:120], include="risk_model", components=2).risk_model


def sent(**changes):
    model = orjson.loads(orjson.dumps(MODEL, option=orjson.OPT_SERIALIZE_NUMPY))
    for name, change in changes.items():
        model[name] = model[name] | change if isinstance(change, dict) else change
    return model


@pytest.mark.parametrize(
    ("previous", "words"),
    [
        ({"factors": 2}, "it has no exposures"),
        (sent(means=None), "it has no means"),
        (sent(means=[0.0]), r"means has the shape \(1,\)"),
        (sent(means=["0"] * 20), "means holds text"),
        (sent(specific_variances=[None] * 20), "missing or not finite"),
        (sent(specific_variances=[-1] * 20), "variance below zero"),
        (sent(exposures=[1, 2]), "exposures.index isn't a list"),
        (sent(exposures={"index": ["S0"] * 20}), "a name twice"),
        (sent(exposures={"columns": [1, 2]}), "isn't a list of names"),
        (sent(exposures={"data": [[1, 2], [3]]}), "differ in length"),
        (sent(exposures={"data": np.zeros((20, 2)).tolist()}), "isn't the identity"),
        (sent(factor_weights={"index": ["a", "b"]}), "labels of its factor_weights"),
        (sent(end=[2020]), "no row's label"),
        (sent(next_factor=2), "call for 3 or more"),
    ],
)
def test_a_malformed_model_is_refused_with_the_cause(previous, words):
    with pytest.raises(InputError, match=words) as refusal:
        estimate(RETURNS, previous=previous)
    assert refusal.value.code == "invalid_previous"


def test_another_markets_model_is_refused():
    with pytest.raises(InputError, match=r"previous shares 2 of these 20 columns.*'S0'.*'XS0'") as refusal:
        estimate(RETURNS.rename(columns=lambda name: name if name in ("S8", "S9") else f"X{name}"), previous=MODEL)
    assert refusal.value.code == "unrelated_previous"
    with pytest.raises(InputError, match="previous needs data or covariance"):
        estimate_from_eigenvalues([9, 3, 2, 1], n=50, previous=MODEL)


def test_a_model_of_the_first_release_is_continued_without_a_surprise():
    released = {name: value for name, value in sent().items() if name not in ("similarity", "end", "next_factor")}
    result = estimate(RETURNS, previous=released, include="risk_model", components=3)
    assert result.risk_model.exposures.columns == ("factor_1", "factor_2", "factor_3")
    assert [cosine is None for cosine in result.risk_model.similarity] == [False, False, True]
    assert result.surprise is None


def test_a_name_that_has_ended_is_not_used_again():
    result = estimate(RETURNS, previous=sent(next_factor=9), include="risk_model", components=3)
    assert (result.risk_model.exposures.columns[-1], result.risk_model.next_factor) == ("factor_9", 10)
