"""The runner on made-up work: stages whose tasks depend on earlier outcomes, and tasks that never answer."""

from concurrent.futures import Future
from contextlib import closing

import psutil
import pytest

from service.errors import NotFoundError
from service.jobs import runner, stages
from service.jobs.admission import Limits
from service.jobs.database import database_for
from service.jobs.kinds import plan_versions
from service.jobs.ledger import Ledger, View
from service.jobs.records import NewJob
from service.jobs.tasks import Outcome, Task
from service.settings import JobSettings
from tests.service.jobs.helpers import LONG_CHUNKS, eventually, has_ended


class Words:
    """A task for each word. After the first stage, a second has a task for each letter of the outcomes."""

    def __init__(self, words, is_last=False):
        self.words = words
        self.is_last = is_last

    def __len__(self):
        return len(self.words)

    def task(self, position):
        word = self.words[position]
        return Task(lambda: Outcome(word.upper() if self.is_last else word), word, 0, 0, 1)

    def result(self, outcomes):
        if not self.is_last:
            return Words("".join(outcomes), is_last=True)
        return {"result": "-".join(outcomes).encode(), "again": "".join(outcomes).encode()}


class Inline:
    def __init__(self, frozen_calls=0):
        self.frozen_calls = frozen_calls
        self.ran = []

    def problems(self):
        return []

    def has_room(self, task, running):
        return not running

    def submit(self, task):
        self.ran.append(task.name)
        future = Future()
        if len(self.ran) > self.frozen_calls:
            future.set_result(task.call())
        return future

    def is_computing(self, future):
        return False

    def abandon(self, future):
        pass

    def close(self):
        pass


@pytest.fixture
def ledger(tmp_path):
    with closing(database_for(JobSettings(data_dir=tmp_path))) as database:
        yield Ledger(database)


def claimed_job(ledger, recorded):
    job = ledger.add(NewJob("rolling", "{}", 7, "", {}), Limits(1, 1)).id
    ledger.claim(besides=(), lease_seconds=60, plan_versions=plan_versions())
    for position, outcome in recorded.items():
        ledger.record(job, position, 1, outcome)
    return job


def run_to_its_end(ledger, job, executor):
    ledger.release()
    running = runner.Runner(ledger, executor, JobSettings(), ended=lambda job_id: None)
    try:
        eventually(lambda: ledger.get(job, View()).status.has_ended)
    finally:
        running.stop()
    return job


@pytest.mark.parametrize(
    ("recorded", "left"),
    [({}, ["ab", "cde", *"abcde"]), ({1: "cde"}, ["ab", *"abcde"]), ({0: "ab", 1: "cde", 2: "A", 5: "D"}, [*"bce"])],
)
def test_a_job_resumes_in_either_stage_and_runs_only_what_is_not_recorded(ledger, monkeypatch, recorded, left):
    monkeypatch.setattr(stages, "work_for", lambda *_: Words(["ab", "cde"]))
    executor = Inline()
    job = run_to_its_end(ledger, claimed_job(ledger, recorded), executor)
    assert ledger.documents(job) == {"result": b"A-B-C-D-E", "again": b"ABCDE"}
    assert executor.ran == left


def test_a_task_that_never_answers_runs_again_and_that_fails_no_job(ledger, monkeypatch):
    monkeypatch.setattr(stages, "work_for", lambda *_: Words("a", is_last=True))
    monkeypatch.setattr(runner, "_TASK_SECONDS", 0.001)
    job = run_to_its_end(ledger, claimed_job(ledger, {}), Inline(frozen_calls=runner.ATTEMPTS))
    assert ledger.documents(job)["result"] == b"A"


def test_a_worker_that_is_slow_keeps_its_task_and_one_that_is_stopped_loses_it(make_api, monkeypatch, caplog):
    monkeypatch.setattr(runner, "_TASK_SECONDS", 0.3)
    monkeypatch.setattr(runner, "_TIMES_THE_FORECAST", 0)
    others = set(psutil.Process().children())
    api = make_api(workers=1, max_simulation_hours=1000)
    api.post("/simulate", json=LONG_CHUNKS | {"replications": 1})
    (worker,) = eventually(lambda: set(psutil.Process().children()) - others)
    eventually(lambda: sum(worker.cpu_times()[:2]) > 1)
    assert "overdue" not in caplog.text
    worker.suspend()
    eventually(lambda: has_ended(worker))
    assert "overdue" in caplog.text


def test_outcomes_count_as_stored_results_and_one_that_does_not_fit_fails_its_job(ledger, monkeypatch):
    monkeypatch.setattr(stages, "work_for", lambda *_: Words(["ab", "c" * 3_000_000]))
    monkeypatch.setattr("service.jobs.database.disk_space.DiskSpace._free_bytes", lambda self: 6_000_000)
    job = claimed_job(ledger, {0: "ab"})
    assert ledger.usage().result_bytes == 2
    run_to_its_end(ledger, job, Inline())
    assert (ledger.get(job, View()).error.code, ledger.usage().result_bytes) == ("result_not_stored", 0)


def test_large_outcomes_are_fetched_as_they_are_needed_and_a_missing_one_is_never_skipped(ledger):
    job = claimed_job(ledger, {position: str(position) * 3_000_000 for position in (0, 1, 2, 4)})
    assert [outcome[0] for outcome in ledger.outcomes(job, range(1, 3))] == ["1", "2"]
    with pytest.raises(NotFoundError):
        list(ledger.outcomes(job, range(2, 5)))
    outcomes = ledger.outcomes(job, range(3))
    next(outcomes)
    ledger.cancel(job, View())
    with pytest.raises(NotFoundError):
        next(outcomes)
