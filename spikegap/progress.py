"""Showing how far a simulation has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from spikegap.results import Job

ProgressOption = bool | Callable[[Job], None]


@contextmanager
def progress_display(option: ProgressOption) -> Iterator[Callable[[Job], None]]:
    """True draws one line on standard error; a function is called with each state of the job."""
    if callable(option):
        yield option
    elif option:
        try:
            yield _draw
        finally:
            print(file=sys.stderr)
    else:
        yield lambda job: None


def _draw(job: Job) -> None:
    done, total = job.progress.done, job.progress.total
    bar = "#" * (24 * done // max(total, 1))
    print(f"\r[{bar:24}] {done:,} of {total:,} replications, {job.status:9}", end="", file=sys.stderr, flush=True)
