import asyncio
import os
import threading
from functools import partial

import orjson
import pytest

from service.capacity import costs
from service.capacity.memory import MemoryBudget, Reservation
from service.capacity.pools import Pools
from service.capacity.steps import Step
from service.errors import TooLargeError
from tests.panels import factor_panel
from tests.service.calls import assert_problem, csv, npy


def run(*steps, budget):
    async def all_of_them():
        pools = Pools(most_waiting=9)
        try:
            return await asyncio.gather(*(pools.run(step, Reservation(budget), asyncio.Event().wait) for step in steps))
        finally:
            pools.close()

    return asyncio.run(all_of_them())


def reserve_and_say_where(size, reservation):
    reservation.reserve(size // 2)
    reservation.reserve(size // 2)
    return os.getpid()


def test_a_step_that_turns_out_heavy_starts_again_in_a_process_and_reserves_only_once():
    budget = MemoryBudget(1)
    light, heavy = run(*(Step(0, partial(reserve_and_say_where, size), 1e-3) for size in (900, 1500)), budget=budget)
    assert light == os.getpid() != heavy
    assert budget.reserved == 900 + 1500


def test_a_process_is_held_to_the_servers_memory():
    with pytest.raises(TooLargeError, match="SPIKEGAP_MEMORY_MB to 3 or more"):
        run(Step(5, partial(reserve_and_say_where, 4 << 20)), budget=MemoryBudget(1))


def test_the_cheapest_waiting_step_goes_first(monkeypatch):
    monkeypatch.setattr("service.capacity.pools._OVERDUE_SECONDS", 60)
    order, last_has_run = [], threading.Event()

    def note(seconds, reservation):
        order.append(seconds)
        if len(order) == 3:
            last_has_run.set()

    # Of the four places, three stay taken, so the waiting steps go through the fourth one by one.
    holding = [Step(0, lambda _: last_has_run.wait(30)) for _ in range(3)] + [Step(0, lambda _: None)]
    run(*holding, *(Step(cost, partial(note, cost)) for cost in (0.24, 0.01, 0.12)), budget=MemoryBudget(1))
    assert order == [0.01, 0.12, 0.24]


def test_quick_steps_that_overstay_give_up_their_places():
    passed = threading.Event()
    misjudged = [Step(0, lambda _: passed.wait(30)) for _ in range(4)]
    assert run(*misjudged, Step(0.1, lambda _: passed.set()), budget=MemoryBudget(1))[:4] == [True] * 4


def test_a_process_gives_the_answers_and_refusals_of_a_thread(api, monkeypatch):
    data = factor_panel(300, 40, seed=1)
    requests = [
        ("/estimate?method=robust&include=loadings", csv(data)),
        ("/estimate/rolling?window=60&step=7&format=csv", npy(data)),
        ("/estimate", orjson.dumps({"data": data.tolist(), "transform": "log_returns"})),
        ("/estimate", b"words,only\nand,more\n"),
        ("/estimate", b'{"data": [[1, 2], [3]]}'),
    ]
    in_threads = [api.post(url, content=body) for url, body in requests]
    assert_problem(in_threads[-2], 422, "no_table")
    assert_problem(in_threads[-1], 422, "ragged_rows")
    monkeypatch.setattr(costs, "READING_SECONDS_PER_BYTE", 1)
    assert [api.post(url, content=body).content for url, body in requests] == [each.content for each in in_threads]
    assert api.app.state.budget.reserved == 0
