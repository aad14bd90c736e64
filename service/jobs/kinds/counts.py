"""An estimate or a rolling count as a job. Both go through `analysis`, as the ordinary request does."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import orjson

from estimator.options import SIDE_TABLES
from estimator.rolling import count_block
from estimator.rolling.blocks import WindowBlock
from service import analysis
from service.analysis import Analysis, AnalysisKind, Answer
from service.capacity import costs
from service.capacity.memory import MemoryBudget, Reservation
from service.errors import TooLargeError
from service.jobs.kinds.stored_input import stored
from service.jobs.records import Documents, NewJob
from service.jobs.tasks import Finished, Outcome, Task
from service.options import RollingOptions
from service.settings import MEGABYTE, Settings

# As long as a simulation's chunks: recording one takes a few milliseconds.
_TASK_SECONDS = 0.25
# Neighbouring blocks repeat most of their rows, so many of them would weigh more than the table.
_TASK_BYTES, _TASK_SHARE = 4 * MEGABYTE, 0.25


def count_job(asked: Analysis, settings: Settings, reservation: Reservation) -> NewJob:
    """Refuses whatever can be seen to be wrong without counting."""
    # A job's result is JSON, of which every other format is made.
    asked = replace(asked, options=asked.options.model_copy(update={"format": "json"}))
    table_bytes = asked.table.values.nbytes
    Reservation(MemoryBudget(settings.memory_mb)).require_room(table_bytes + asked.cost.memory)
    reservation.reserve(costs.planning_bytes(table_bytes, asked.options))
    work = RollingWork(asked) if asked.kind == "rolling" else EstimateWork(asked)
    _require_at_most("memory", work.task(0).memory, settings.simulation_memory_mb, "SIMULATION_MEMORY_MB")

    # Every listing of the job shows its request, so the side tables are kept with the input.
    request = asked.options.model_dump_json(exclude={"format", *SIDE_TABLES}, exclude_none=True)
    input = stored(asked)
    fingerprint = hashlib.sha256(asked.kind.encode() + asked.options.model_dump_json(exclude_defaults=True).encode())
    for name in ("description", "labels", "values"):
        fingerprint.update(input[name])
    job = NewJob(asked.kind, request, work.total, fingerprint.hexdigest(), input)
    _require_at_most("storage", job.input_bytes, settings.max_stored_input_mb, "MAX_STORED_INPUT_MB")
    return job


def stored_answer(kind: AnalysisKind, result: Documents) -> Answer:
    return Answer(kind, orjson.loads(result["result"]), orjson.loads(result.get("spectrum", b"null")))


class EstimateWork:
    """One task, which is the whole job."""

    total = 1

    def __init__(self, asked: Analysis) -> None:
        self._asked = asked

    def __len__(self) -> int:
        return 1

    def task(self, position: int) -> Task:
        seconds, memory, _ = self._asked.cost
        return Task(partial(_estimate, self._asked), "the count", seconds, self._asked.table.values.nbytes + memory, 1)

    def result(self, outcomes: Iterable[str]) -> Documents:
        raise AssertionError("its task returns the result")


class RollingWork:
    """A task for each run of blocks. A block holds only its own rows."""

    def __init__(self, asked: Analysis) -> None:
        assert isinstance(asked.options, RollingOptions)
        self._asked, self._plan = asked, analysis.rolling_plan(asked)
        plan, columns = self._plan, len(self._plan.panel.columns)
        self.total = len(plan.starts)
        self._window_seconds = asked.cost.seconds / self.total
        block_bytes = 8 * columns * (plan.window + plan.step * (plan.windows_per_block - 1))
        most_bytes = min(_TASK_BYTES, plan.panel.values.nbytes * _TASK_SHARE)
        fitting = min(_TASK_SECONDS / (plan.windows_per_block * self._window_seconds), most_bytes / block_bytes)
        self._blocks_per_task = max(1, int(fitting))
        self._memory = asked.cost.block_memory + self._blocks_per_task * block_bytes

    def __len__(self) -> int:
        return -(-self._plan.blocks // self._blocks_per_task)

    def task(self, position: int) -> Task:
        plan, length = self._plan, self._blocks_per_task
        numbers = range(plan.blocks)[position * length : (position + 1) * length]
        first = numbers.start * plan.windows_per_block
        windows = min(len(numbers) * plan.windows_per_block, self.total - first)
        call = partial(_count_blocks, [plan.block(number) for number in numbers])
        return Task(call, f"the block from window {first}", windows * self._window_seconds, self._memory, windows)

    def result(self, outcomes: Iterable[str]) -> Documents:
        blocks = (block for outcome in outcomes for block in json.loads(outcome))
        return _documents(analysis.rolling_answer(self._asked, self._plan, blocks), self._asked)


def _estimate(asked: Analysis) -> Finished:
    admitted = Reservation(MemoryBudget(2 * asked.cost.memory / MEGABYTE + 1))  # the executor has made room for it
    return Finished(_documents(analysis.count(asked, admitted, for_plot=True), asked))


def _count_blocks(blocks: list[WindowBlock]) -> Outcome:
    return Outcome(json.dumps([count_block(block) for block in blocks]))


def _documents(answer: Answer, asked: Analysis) -> Documents:
    result = answer.render("json").body
    costs.require_answer_size(len(result), asked.most_answer_mb)
    return {"result": result, "spectrum": orjson.dumps(answer.spectrum)}


def _require_at_most(what: str, size: int, megabytes: float, setting: str) -> None:
    if size > megabytes * MEGABYTE:
        raise TooLargeError(
            "job_too_large",
            f"as a job this needs {size / MEGABYTE:.4g} MB of {what}; the limit is {megabytes:.4g} MB "
            f"(SPIKEGAP_{setting}). Without 'Prefer: respond-async' that limit doesn't apply",
        )
