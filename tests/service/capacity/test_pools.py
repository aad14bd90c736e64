import asyncio
import bz2
import gzip
import io
import os
import threading
import weakref
import zipfile
from functools import partial

import numpy as np
import orjson
import pytest

from service import request_steps
from service.capacity.memory import MemoryBudget, Reservation
from service.capacity.pools import Pools
from service.capacity.steps import Step
from service.errors import TooLargeError
from service.readers.extent import extent_of
from service.readers.formats import compressed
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


def leading_to(step, reservation):
    return step


def test_a_step_runs_where_its_cost_says_and_the_cheaper_one_after_it_stays_there():
    def chain(*costs):
        step = Step(costs[-1], partial(reserve_and_say_where, 100))
        for cost in reversed(costs[:-1]):
            step = Step(cost, partial(leading_to, step))
        return step

    budget = MemoryBudget(1)
    light, heavy, light_after_heavy = run(chain(0, 0.9), chain(0, 1.1), chain(0, 1.1, 0), budget=budget)
    assert light == os.getpid() not in (heavy, light_after_heavy)
    assert budget.reserved == 300


def test_what_a_step_holds_is_freed_before_the_next_one_runs():
    file = np.zeros(10)
    still_there = weakref.ref(file)
    second = Step(0, lambda _: still_there() is None)
    first = Step(0, partial(lambda file, _: second, file))
    del file
    assert run(first, budget=MemoryBudget(1)) == [True]


def test_a_compressed_file_is_unpacked_once_and_then_judged_by_its_real_size(api, monkeypatch):
    unpackings, judged = [], []
    monkeypatch.setitem(compressed.OPENERS, "bzip2", lambda file: unpackings.append(1) or bz2.BZ2File(file))

    def slow_once_unpacked(file):
        judged.append(len(file))
        return 0 if len(judged) == 1 else 2

    monkeypatch.setattr(request_steps, "reading_seconds", slow_once_unpacked)
    text = csv(factor_panel(300, 40, seed=1))
    answer = api.post("/estimate", content=bz2.compress(text)).json()
    assert (answer["n"], answer["input"]["format"]) == (300, "bzip2+csv")
    assert (len(unpackings), judged) == (1, [len(bz2.compress(text)), len(text)])


def test_an_archive_is_judged_by_what_it_says_it_holds():
    text = b"1,2\n" * 1_000_000
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as members:
        members.writestr("a.csv", text)
    assert extent_of(archive.getvalue()) == ("zip", len(text), 0, 0)
    assert extent_of(gzip.compress(text)) == ("gzip", len(text), 0, 0)
    assert extent_of(text) == ("text", len(text), 2_000_000, 0)


@pytest.mark.parametrize("dtype", ["?", "i1", ">u2", "f4", "f8"])
def test_a_npy_file_is_judged_by_the_doubles_that_it_becomes(dtype):
    assert extent_of(npy(np.ones((1000, 500), dtype))).size == pytest.approx(8 * 1000 * 500, rel=0.001)


def test_a_process_is_held_to_the_servers_memory():
    with pytest.raises(TooLargeError, match="SPIKEGAP_MEMORY_MB to 3 or more"):
        run(Step(5, partial(reserve_and_say_where, 4 << 20)), budget=MemoryBudget(1))


def test_the_cheapest_waiting_step_goes_first(monkeypatch):
    monkeypatch.setattr("service.capacity.queues._QUICK_OVERDUE_SECONDS", 50)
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
    monkeypatch.setattr(request_steps, "reading_seconds", lambda file: 2)
    assert [api.post(url, content=body).content for url, body in requests] == [each.content for each in in_threads]
    assert api.app.state.budget.reserved == 0
