"""In a reader process: running one function under a cap on its memory and its time."""

import faulthandler
import os
import shutil
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import psutil

from service.processes.worker import ask, when_orphaned
from service.readers.table import ReadLimits

LONGEST_SECONDS = 300
# Room under the cap for what doesn't grow with the file: stacks, buffers and late imports.
_WORKING_BYTES = 64 << 20


def asking_the_parent(limits: ReadLimits) -> ReadLimits:
    """The same limits for a reader process, where what it reserves also raises its cap."""
    return replace(limits, reserve=_reserve, foresee=partial(ask, "foresee"))


def run_under_cap(
    function: Callable[..., Any], source: memoryview | Path, *args: Any, libraries: Sequence[str], spare_bytes: int
) -> Any:
    """`function(source, *args)`, which may allocate `spare_bytes` without having reserved them."""
    _prepare_process()
    for library in libraries:
        import_module(library)
    if isinstance(source, Path):  # a parent that is killed leaves it behind
        when_orphaned.callback(shutil.rmtree, source.parent, ignore_errors=True)
    ask("start", os.getpid(), 0 if isinstance(source, Path) else len(source))
    faulthandler.dump_traceback_later(LONGEST_SECONDS, exit=True)  # the one timer that a library can't hold up
    try:
        _move_cap(lambda _: psutil.Process().memory_info().data + _WORKING_BYTES + spare_bytes)
        return function(source, *args)
    finally:
        _move_cap(lambda _: sys.maxsize)
        faulthandler.cancel_dump_traceback_later()
        when_orphaned.close()


@cache
def _prepare_process() -> None:
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # systemd sends it to all, while the server finishes its requests
    if sys.platform == "linux":
        psutil.Process().rlimit(psutil.RLIMIT_CORE, (0, 0))
    import_module("pyarrow").array([])  # Arrow imports pandas on first use, which no file should be charged for


def _reserve(size: int) -> None:
    ask("reserve", size)
    _move_cap(lambda cap: cap + size)


def _move_cap(moved: Callable[[int], int]) -> None:
    """Only Linux holds a process to this limit."""
    if sys.platform == "linux":
        cap, most = psutil.Process().rlimit(psutil.RLIMIT_DATA)
        psutil.Process().rlimit(psutil.RLIMIT_DATA, (min(moved(cap), sys.maxsize if most < 0 else most), most))
