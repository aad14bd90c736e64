"""How a caller waits for a job, and sees how far it has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypedDict

from spikegap.options import EstimateOptions, RollingOptions
from spikegap.results import Job

ProgressOption = bool | Callable[[Job], None]

_UNITS = {"estimate": "counts", "rolling": "windows", "simulation": "replications"}


class Waiting(NamedTuple):
    wait: bool
    timeout: float | None
    progress: ProgressOption
    idempotency_key: str | None = None


class _WaitingKeywords(TypedDict, total=False):
    """For the clients' overloads, which spell out only `wait`."""

    timeout: float | None
    progress: ProgressOption
    idempotency_key: str | None


class EstimateKeywords(EstimateOptions, _WaitingKeywords): ...


class RollingKeywords(RollingOptions, _WaitingKeywords): ...


@contextmanager
def progress_display(option: ProgressOption) -> Iterator[Callable[[Job], None]]:
    """True draws one line on standard error, once there is a job; a function is called with each of its states."""
    has_drawn = False

    def draw(job: Job) -> None:
        nonlocal has_drawn
        if option:
            has_drawn, done, total = True, job.progress.done, job.progress.total
            bar = "#" * (24 * done // max(total, 1))
            line = f"[{bar:24}] {done:,} of {total:,} {_UNITS.get(job.kind, 'steps')}, {job.status:9}"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield option if callable(option) else draw
    finally:
        if has_drawn:
            print(file=sys.stderr)
