"""A rolling run as one or two rounds of calls, for whatever runs them: a loop, threads, processes or a job."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

from estimator.rolling.backtest import Backtest
from estimator.rolling.blocks import count_block
from estimator.rolling.model_blocks import fit_block
from estimator.rolling.plan import RollingPlan
from estimator.rolling.results import RollingEstimate


@dataclass(frozen=True)
class Round:
    """The counts or, with `backtest`, the models. Its calls pickle, and can run anywhere and in any order."""

    plan: RollingPlan
    backtest: Backtest | None = None

    def __len__(self) -> int:
        return self.plan.blocks

    def call(self, number: int) -> Callable[[], list[Any]]:
        """It holds its block's rows, so make it only when its turn comes."""
        if self.backtest is None:
            return partial(count_block, self.plan.block(number))
        return partial(fit_block, self.backtest.block(number))

    def progress(self, number: int) -> int:
        """The windows that a call stands for. Over all rounds they add up to the run's windows, without `latest`."""
        numbers = self.plan.windows_in(number)
        first = numbers.start
        stop = min(numbers.stop, len(self.plan.starts))
        if not self.plan.options.include:
            return stop - first
        counted = stop // 2 - first // 2
        return counted if self.backtest is None else stop - first - counted

    def finish(self, results: Iterable[list[Any]]) -> "RollingEstimate | Round":
        """The answer or the next round, from the results of all calls in order."""
        if self.backtest is not None:
            return self.backtest.assemble(results)
        counts = self.plan.assemble(results)
        return Round(self.plan, Backtest(self.plan, counts)) if self.plan.options.include else counts
