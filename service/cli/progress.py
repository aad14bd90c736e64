"""Long work in a command: its progress on standard error, and Ctrl-C."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TimeElapsedColumn

from service.analysis import ReportProgress

Result = TypeVar("Result")

_FIRST_LOG_SECONDS, _SECONDS_BETWEEN_LOG_LINES = 1, 5
_INTERRUPTED = 130  # 128 + SIGINT, as shells report it


@contextmanager
def shown_progress(doing: str, unit: str) -> Iterator[ReportProgress]:
    """A bar on a terminal, which goes when the work ends. A log gets a line every few seconds instead."""
    console, next_line = Console(stderr=True), time.monotonic() + _FIRST_LOG_SECONDS
    columns = ("{task.description}", BarColumn(), TimeElapsedColumn())
    progress = Progress(*columns, console=console, transient=True)
    task = progress.add_task(doing, total=None)

    def report(done: int, total: int) -> None:
        nonlocal next_line
        text = f"{doing}: {done}/{total} {unit}"
        progress.update(task, description=text, completed=done, total=total)
        if not console.is_terminal and time.monotonic() > next_line:
            console.print(text, highlight=False)
            next_line = time.monotonic() + _SECONDS_BETWEEN_LOG_LINES

    with progress if console.is_terminal else nullcontext():
        yield report


def run_cancellably(work: Callable[[ReportProgress], Result], doing: str, unit: str) -> Result:
    """LAPACK doesn't heed signals, so the work gets a thread of its own, and Ctrl-C ends the process around it."""
    try:
        with shown_progress(doing, unit) as report:
            return ThreadPoolExecutor(1).submit(work, report).result()
    except KeyboardInterrupt:
        print("cancelled", file=sys.stderr, flush=True)
        os._exit(_INTERRUPTED)
