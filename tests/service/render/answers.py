"""Results as the service would send them."""

from dataclasses import asdict

import orjson

import estimator
from tests.support.data import factor_panel

DATA = factor_panel(120, 20, seed=3, spikes=(500, 8))
HOSTILE_LABELS = ["=1+1", "<script>x</script>", r"$\frac{$", "a&b\x00\x1b", "日本\u202e😀", "x" * 500]


def as_json(result):
    return orjson.loads(orjson.dumps(asdict(result), option=orjson.OPT_SERIALIZE_NUMPY))


def estimate(data=DATA, **options):
    return as_json(estimator.estimate(data, **options))


def unclear(**options):
    """2 factors, 1 of them major, and room for a third."""
    return estimate(**options) | {"q_major": 1, "q_range": [1, 3], "q_major_probability": 0.6}


def rolling(labels, counts=None):
    windows = [
        {"start": label, "end": label, "n": 50, "p": 9, "q_hat": q, "q_stable": q, "sigma2_hat": q and q * 1e-4}
        for label, q in zip(labels, [2] * len(labels) if counts is None else counts, strict=True)
    ]
    return {"method": "gap", "window": 50, "step": 1, "warnings": [], "windows": windows}


def with_lives():
    """Four windows. factor_1 is in all of them; factor_2 is in the middle two, and has no members in its last."""

    def record(k, share, **loadings):
        members = {"members": list(loadings), "loadings": list(loadings.values())}
        return {"name": f"factor_{k}", "variance_share": share, "replication": 0.9, **members}

    summaries = [
        [record(1, 0.4, bank=0.8)],
        [record(1, 0.4, bank=0.8), record(2, 0.2, oil=0.7)],
        [record(1, 0.4, bank=0.8), record(2, 0.1)],
        [record(1, 0.2, bank=0.8, gold=-0.5)],
    ]
    result = rolling(["May", "June", "July", "August"])
    for window, summary in zip(result["windows"], summaries, strict=True):
        window["summary"] = summary
    return result


def job(experiments):
    """A finished job in which every cell was right in 9 draws of 10."""
    cells = [
        {
            "method": method,
            "spikes": list(each.model.spikes),
            **{name: getattr(each.model, name) for name in ("p", "n", "sigma2")},
            "sigma2_known": each.sigma2_known,
            "replications": 10,
            "accuracy": 0.9,
            "accuracy_interval": [0.6, 0.98],
            "distribution": {str(each.model.q): 0.9, "10": 0.1},
            "paper": asdict(each.published[method]) if method in each.published else None,
        }
        for each in experiments
        for method in each.methods
    ]
    return {"request": {"seed": 7}, "result": {"cells": cells}}
