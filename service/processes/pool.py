"""The parent's side: starting workers, giving them calls, killing them, and keeping them for the next call."""

import contextlib
import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from operator import methodcaller
from typing import Any, TypeVar

import psutil

from service.processes.worker import Question, WorkerError, send

T = TypeVar("T")

ONE_BLAS_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# glibc would give each window's arrays back to the system and fault them in again, which takes a twentieth of the
# time. These are the thresholds that it would reach by itself after larger arrays.
FOR_COUNTING = ONE_BLAS_THREAD | {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(64 << 20)}
# PyArrow's allocator would claim 1 GB at its first use, which counts against a cap on the process's memory.
_SMALL_ARENAS = {"MIMALLOC_ARENA_RESERVE": "32MiB"}
# Starting a worker takes about half a second, so one is ended only when others have done all the work for this long.
_SPARE_SECONDS = 60


class WorkerDiedError(WorkerError):
    """The process ended, or never started."""

    exit_code = 0
    last_words = ""
    """The end of a quiet worker's standard error."""


class Workers:
    """Processes that start when there is work, stay for the next call, and are replaced when they die.

    The caller decides how many calls run at once, up to `most`. Any thread may use it. What `quiet` workers print
    stays out of the log. One that holds more than `most_bytes_kept` after a call is ended.
    """

    def __init__(
        self,
        most: int,
        *,
        niceness: int,
        env: Mapping[str, str],
        quiet: bool = False,
        most_bytes_kept: float = math.inf,
    ) -> None:
        self._start = partial(_Worker, niceness, env, quiet)
        self._most_bytes_kept = most_bytes_kept
        # A thread waits for each call. Linux ends a worker when the thread that started it ends, and these stay.
        self._threads = ThreadPoolExecutor(most, "worker")
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: dict[Future[Any], _Worker | None] = {}

    def submit(
        self, call: Callable[[], T], host: object = None, on_sent: Callable[[], None] = lambda: None
    ) -> Future[T]:
        """Run `call`, which must pickle. It reaches the methods of `host` by `ask`, and fails with what they raise."""
        future = Future[T]()
        future.set_running_or_notify_cancel()
        with self._lock:
            self._busy[future] = None
        self._threads.submit(self._run, future, methodcaller("call", call, host, on_sent))
        return future

    def abandon(self, future: Future[Any]) -> None:
        """Kill the call's process. The future fails once that has ended."""
        with self._lock:
            if worker := self._busy.pop(future, None):
                worker.process.kill()

    def is_computing(self, future: Future[Any]) -> bool:
        """Whether the call's process has a core or is waiting for one, unlike one that is stopped or blocked."""
        worker = self._busy.get(future)
        if not worker:
            return False
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(worker.process.pid)
            # On Linux a status is that of one thread.
            threads = [psutil.Process(each.id) for each in process.threads()] if psutil.LINUX else [process]
            return any(thread.status() == psutil.STATUS_RUNNING for thread in threads)
        return False

    def end_idle(self, *, after_seconds: float = 0) -> None:
        with self._lock:
            while self._idle and self._idle[0].last_used <= time.monotonic() - after_seconds:
                self._idle.pop(0).end()

    def close(self) -> None:
        for future in list(self._busy):
            self.abandon(future)
        self._threads.shutdown()
        self.end_idle()

    def _run(self, future: Future[T], use: Callable[["_Worker"], Any]) -> None:
        worker, answer = None, None
        try:
            worker = self._worker_for(future)
            answer = use(worker)
            is_usable = resident_bytes(worker.process.pid) < self._most_bytes_kept
        except Exception as error:
            error.__context__ = error.__traceback__ = None  # they would keep the call's data alive
            answer, is_usable = error, False
        with self._lock:
            if self._busy.pop(future, None) and worker and is_usable:
                worker.last_used = time.monotonic()
                self._idle.append(worker)
                worker = None
        if worker:
            worker.end()
        if isinstance(answer, Exception):
            future.set_exception(answer)
        else:
            future.set_result(answer)
        self.end_idle(after_seconds=_SPARE_SECONDS)

    def _worker_for(self, future: Future[Any]) -> "_Worker":
        with self._lock:
            if future not in self._busy:
                raise WorkerDiedError("the work was stopped")
            while self._idle and self._idle[-1].process.poll() is not None:
                self._idle.pop().end()
            worker = self._busy[future] = self._idle.pop() if self._idle else self._start()
            return worker


class _Worker:
    def __init__(self, niceness: int, env: Mapping[str, str], quiet: bool) -> None:
        script = f"from service.processes.worker import main; main({os.getpid()}, {niceness})"
        try:
            self.process = subprocess.Popen(
                # -P and PYTHONPATH give it this process's modules, whatever the working directory holds.
                [sys.executable, "-P", "-c", script],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE if quiet else None,
                env={**_SMALL_ARENAS, **env, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                process_group=0,  # Ctrl-C is for the server, which then stops its workers
            )
        except OSError as error:
            raise WorkerDiedError(f"a worker couldn't be started: {error.strerror}") from None
        self.last_used, self._printed = math.inf, deque[bytes](maxlen=200)
        self._listener = threading.Thread(target=self._printed.extend, args=[self.process.stderr or ()], daemon=True)
        self._listener.start()

    def call(self, call: Callable[[], Any], host: object, on_sent: Callable[[], None]) -> Any:
        """What the call returned or raised, unless the host has refused it."""
        calls, answers, refusal = self.process.stdin, self.process.stdout, None
        assert calls
        assert answers
        self._printed.clear()
        try:
            send(call, calls)
            on_sent()
            while isinstance(answer := pickle.load(answers), Question):
                try:
                    getattr(host, answer.method)(*answer.args)
                except Exception as error:
                    refusal = error.with_traceback(None)
                send(refusal is None, calls)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise self._death() from None
        return refusal or answer

    def end(self) -> None:
        with contextlib.suppress(OSError), self.process:  # closes the pipes and reaps it
            self.process.kill()
            self._listener.join(1)

    def _death(self) -> WorkerDiedError:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        self.end()
        code = self.process.wait()
        how = f"was killed by signal {-code}, perhaps for lack of memory" if code < 0 else f"exited with code {code}"
        error = WorkerDiedError(f"the worker {how}")
        error.exit_code, error.last_words = code, b"".join(self._printed).decode(errors="replace")
        return error


def resident_bytes(pid: int) -> int:
    """0 for a process that has ended."""
    try:
        return int(psutil.Process(pid).memory_info().rss)
    except psutil.Error:
        return 0
