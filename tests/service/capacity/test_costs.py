"""What a count reserves, against what it really allocates."""

import tracemalloc
from urllib.parse import parse_qsl

import numpy as np
import pytest

from estimator.preparation import outlook
from estimator.preparation.holes import cells, fitting
from service import analysis
from service.capacity import costs
from service.capacity.memory import MemoryBudget, Reservation
from service.intake.opening import Upload
from service.options import EstimateOptions
from service.settings import Settings
from tests.panels import factor_panel
from tests.service.calls import assert_problem, npy

RETURNS = factor_panel(1200, 120, seed=1) / 100


def table(n=800, p=80, *, factors=3, noise=1.0, serial=0.0, missing=0.0, prices=False):
    rng = np.random.default_rng(1)
    errors = rng.standard_normal((n, p)) * rng.lognormal(0, 0.3, (n, 1))
    errors[1:] += serial * errors[:-1].copy()
    returns = (rng.standard_normal((n, factors)) @ rng.standard_normal((factors, p)) + noise * errors) / 1000
    return np.where(rng.random((n, p)) < missing, np.nan, np.exp(returns.cumsum(axis=0)) if prices else returns)


@pytest.mark.parametrize(
    ("query", "kind"),
    [
        ("", {}),
        ("exclude=1&method=robust", {}),
        ("method=robust", {"n": 4000, "p": 20, "serial": 0.6, "missing": 0.2}),
        ("method=robust", {"n": 60, "p": 1500, "serial": 0.6}),
        ("include=residuals,risk_model&half_life=100", {}),
        ("known_factors=0,1&method=robust", {}),
        ("", {"missing": 0.001}),
        ("", {"n": 80, "p": 1000, "factors": 12, "missing": 0.2}),
        ("", {"noise": 1e-3, "serial": 0.6, "missing": 0.2}),
        ("transform=log_returns", {"prices": True, "factors": 12, "missing": 0.2}),
        ("transform=diff", {"n": 3000, "p": 20, "prices": True, "missing": 0.5, "factors": 6}),
        ("transform=log_returns&window=400&step=400", {"prices": True, "missing": 0.2}),
    ],
    ids=str,
)
def test_a_count_reserves_its_peak_and_not_many_times_that(query, kind, monkeypatch):
    # With blocks as small beside these tables as they are beside large ones, the allowance for them hides nothing.
    monkeypatch.setattr(cells, "BLOCK_NUMBERS", 20_000)
    monkeypatch.setattr(outlook, "BLOCK_NUMBERS", 20_000)
    monkeypatch.setattr(fitting, "_LITTLE_WORK", 0)
    route = "rolling" if "window" in query else "estimate"
    small, asked = (
        analysis.read(route, Upload(npy(data), query=parse_qsl(query)), Settings(), Reservation(MemoryBudget(1000)))
        for data in (table(**kind | {"n": 401, "p": 20, "factors": 2}), table(**kind))
    )
    analysis.count(small, Reservation(MemoryBudget(1000))).render("json")  # imports what it needs
    tracemalloc.start()
    try:
        analysis.count(asked, Reservation(MemoryBudget(1000))).render("json")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= asked.cost.memory
    assert route == "rolling" or asked.cost.memory < 4 * peak


@pytest.mark.parametrize("method", ["gap", "robust"])
@pytest.mark.parametrize("shape", [(25_200, 500), (250, 50_000), (1_000_000, 20)])
def test_large_tables_with_holes_fit_under_a_cap_of_3_gb(shape, method):
    holed = outlook.Outlook(*shape, may_infer=1.0, hole_share=0.2)
    cost = costs.estimate_cost(holed, EstimateOptions(method=method), Settings(), variables=shape[1])
    body_and_table = 2 * 8 * shape[0] * shape[1]
    Reservation(MemoryBudget(3e9 / 2 / 2**20)).reserve(body_and_table + cost.memory)
    assert cost.memory > body_and_table


def test_the_limits_apply_to_the_rows_and_columns_that_are_chosen(make_api):
    api = make_api(max_dimension=100)
    assert_problem(api.post("/estimate", content=npy(RETURNS)), 413, "dimension_too_large")
    assert api.post("/estimate?end=89", content=npy(RETURNS)).json()["n"] == 90
