"""What a count reserves, against what it really allocates."""

import tracemalloc
from urllib.parse import parse_qsl

import numpy as np
import pytest

from service import analysis
from service.capacity.memory import MemoryBudget, Reservation
from service.intake.opening import Upload
from service.settings import Settings
from tests.panels import factor_panel
from tests.service.calls import assert_problem, npy

RETURNS = factor_panel(1200, 120, seed=1) / 100
PRICES = np.exp(RETURNS.cumsum(axis=0))
HOLES = np.random.default_rng(1).random(RETURNS.shape) < 0.2


@pytest.mark.parametrize(
    ("query", "data"),
    [
        ("", RETURNS),
        ("exclude=1&method=robust", RETURNS),
        ("include=residuals,risk_model&half_life=100", RETURNS),
        ("", np.where(HOLES, np.nan, RETURNS)),
        ("transform=log_returns", np.where(HOLES, np.nan, PRICES)),
        ("transform=log_returns&window=400&step=300", np.where(HOLES, np.nan, PRICES)),
    ],
)
def test_a_count_reserves_at_least_its_peak(query, data):
    kind, upload = "rolling" if "window" in query else "estimate", Upload(npy(data), query=parse_qsl(query))
    asked = analysis.read(kind, upload, Settings(), Reservation(MemoryBudget(1000)))
    analysis.count(asked, Reservation(MemoryBudget(1000)))  # the first time imports
    tracemalloc.start()
    try:
        analysis.count(asked, Reservation(MemoryBudget(1000))).render("json")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= asked.cost.memory


def test_the_limits_apply_to_the_rows_and_columns_that_are_chosen(make_api):
    api = make_api(max_dimension=100)
    assert_problem(api.post("/estimate", content=npy(RETURNS)), 413, "dimension_too_large")
    assert api.post("/estimate?end=89", content=npy(RETURNS)).json()["n"] == 90
