"""A rolling run as a job: a stage for each of its rounds, and a task for each run of blocks."""

import base64
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from estimator.factors.factor_model import FactorModel
from estimator.rolling.model_blocks import WindowFit
from estimator.rolling.rounds import Round
from service import analysis
from service.analysis import Analysis
from service.jobs.kinds.stored_result import result_documents
from service.jobs.records import Documents
from service.jobs.tasks import Outcome, Task
from service.packing import packed, unpacked
from service.settings import MEGABYTE

# As long as a simulation's chunks: recording one takes a few milliseconds.
_TASK_SECONDS = 0.25
# Cap a task's bytes, also as a share of the table's: neighbouring blocks repeat most of their rows.
_TASK_BYTES = 4 * MEGABYTE
_TASK_SHARE = 0.25
_RECORDS = {record.__name__: record for record in (WindowFit, FactorModel)}


class RollingWork:
    """One round. A task holds only the rows of its own blocks."""

    def __init__(self, asked: Analysis, round: Round | None = None) -> None:
        self._asked = asked
        self._round = analysis.first_round(asked) if round is None else round
        plan = self._round.plan
        self.total = len(plan.starts)
        self._window_seconds = asked.cost.seconds / plan.total_windows / (2 if plan.options.include else 1)
        block_bytes = 8 * len(plan.panel.columns) * (plan.window + plan.usual_step * plan.windows_per_block)
        most_bytes = min(_TASK_BYTES, plan.panel.values.nbytes * _TASK_SHARE)
        fitting = min(_TASK_SECONDS / (plan.windows_per_block * self._window_seconds), most_bytes / block_bytes)
        self._blocks_per_task = max(1, int(fitting))
        self._memory = asked.cost.block_memory + self._blocks_per_task * block_bytes

    def __len__(self) -> int:
        return -(-len(self._round) // self._blocks_per_task)

    def task(self, position: int) -> Task:
        round = self._round
        numbers = range(len(round))[position * self._blocks_per_task :][: self._blocks_per_task]
        windows = [window for number in numbers for window in round.plan.windows_in(number)]
        return Task(
            call=partial(_outcome, [round.call(number) for number in numbers]),
            name=f"the block from window {windows[0]}",
            seconds=len(windows) * self._window_seconds,
            memory=self._memory,
            progress=sum(map(round.progress, numbers)),
        )

    def result(self, outcomes: Iterable[str]) -> "Documents | RollingWork":
        results = (block for outcome in outcomes for block in _blocks(outcome))
        following = analysis.after_round(self._asked, self._round, results)
        if isinstance(following, Round):
            return RollingWork(self._asked, following)
        return result_documents(following, self._asked)


def _outcome(calls: list[Callable[[], list[Any]]]) -> Outcome:
    """The ledger keeps text: a line of structure, and one of numbers."""
    structure, numbers = packed([call() for call in calls])
    return Outcome(f"{structure.decode()}\n{base64.b64encode(numbers).decode()}")


def _blocks(outcome: str) -> list[list[Any]]:
    structure, _, numbers = outcome.partition("\n")
    blocks: list[list[Any]] = unpacked(structure.encode(), base64.b64decode(numbers), _RECORDS)
    return blocks
