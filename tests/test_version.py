"""One version number gives one answer, so that `provenance` can be relied on.

If this fails because a count was changed on purpose, raise the version in estimator/version.py, and record its answers
with `python -m tests.test_version`. The answers of a released version are never edited.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import estimator

RECORD = Path(__file__).with_name("answers_by_version.json")


def fading_panel(seed):
    """Factors that fade into uneven, heavy-tailed noise, so that any change of a rule moves some count."""
    rng = np.random.RandomState(seed)  # unlike a Generator's, its stream is frozen
    n = rng.randint(80, 300)
    p = rng.randint(30, 140)
    common = rng.standard_normal((n, 14)) * 1.2 * 0.8 ** np.arange(14) @ rng.standard_normal((14, p))
    noise = rng.standard_t(5, (n, p + 1)) * np.exp(0.3 * rng.standard_normal((n, 1)))
    data = common + (noise[:, 1:] + 0.2 * (seed % 3) * noise[:, :-1]) * np.exp(0.3 * rng.standard_normal(p))
    if seed % 4 == 0:
        data[rng.random_sample((n, p)) < 0.1] = np.nan
    return data


@cache
def answers():
    found = {}
    for seed in range(12):
        result = estimator.estimate(fading_panel(seed), method="robust", compare=seed < 4)
        found[f"estimate {seed}"] = [result.q_hat, result.q_major, *result.q_range, result.sigma2_hat]
        found[f"estimate {seed}"] += [each.q_hat for each in result.comparison or ()]
    rolling = estimator.estimate_rolling(fading_panel(1), window=60, step=12, method="robust", include="risk_model")
    found["rolling"] = [each for window in rolling.windows for each in (window.q_stable, window.risk_model.next_factor)]
    found["rolling"] += [rolling.latest.risk_model.exposures.data[0, 0].item(), rolling.windows[-1].surprise]
    return found


def test_this_version_gives_the_answers_that_were_recorded_for_it():
    recorded = json.loads(RECORD.read_text())
    assert estimator.__version__ in recorded, __doc__
    expected = {name: pytest.approx(values, rel=1e-3) for name, values in recorded[estimator.__version__].items()}
    assert answers() == expected, __doc__


if __name__ == "__main__":
    versions = json.loads(RECORD.read_text())
    assert estimator.__version__ not in versions, "this version has its answers already"
    RECORD.write_text(json.dumps(versions | {estimator.__version__: answers()}).replace("], ", "],\n ") + "\n")
