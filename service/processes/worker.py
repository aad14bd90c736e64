"""Inside a worker process: it runs the pickled calls that come on standard input, and answers on standard output."""

import ctypes
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from contextlib import ExitStack, suppress
from typing import IO, Any, NamedTuple

import psutil

from estimator.errors import InputError
from service.errors import ServiceError

_PR_SET_PDEATHSIG = 1

when_orphaned = ExitStack()
"""What to clean up if the parent is killed. It gets its turn only in a worker that ignores SIGTERM."""


class WorkerError(Exception):
    """A worker raised something other than a refusal, or died. The message is fit for the caller but not for a log."""


class Question(NamedTuple):
    """A call of a method of the parent's `host`. The parent answers whether the work may go on."""

    method: str
    args: tuple[int, ...]


def send(message: object, pipe: IO[bytes]) -> None:
    """With protocol 5, large buffers go into the pipe without a copy, and without the GIL."""
    pickler = pickle.Pickler(pipe, protocol=5)
    pickler.dispatch_table = {memoryview: lambda view: (memoryview, (pickle.PickleBuffer(view),))}
    pickler.dump(message)
    pipe.flush()


_calls: IO[bytes]
_answers: IO[bytes]
_asking = threading.Lock()


def ask(method: str, *args: int) -> None:
    """Call a method of the `host` that the work was submitted with. If that raises, the work ends here."""
    with _asking:
        send(Question(method, args), _answers)
        if not pickle.load(_calls):
            raise ConnectionAbortedError


def main(parent: int, niceness: int) -> None:
    global _calls, _answers
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()
    if sys.platform == "linux":
        import fcntl

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)  # works even while a library holds the GIL
        with suppress(OSError):  # through the usual 64 kB, a large table would cross in hundreds of turns
            for pipe in (0, 1):
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 1 << 20)
    if sys.platform != "win32":
        os.nice(niceness)
    _calls, _answers = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a library that prints must not corrupt the answers
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError):  # the parent has gone
        while True:
            send(result_or_error(pickle.load(_calls)), _answers)


def result_or_error(call: Any) -> Any:
    try:
        return call()
    except (InputError, ServiceError, MemoryError, ConnectionAbortedError) as error:
        return error.with_traceback(None)
    except BaseException as error:  # a Rust panic is no Exception
        # The message could quote a caller's data, so the log gets only the place and the type.
        print(*traceback.format_tb(error.__traceback__), type(error).__name__, sep="", file=sys.stderr)
        return WorkerError(f"{type(error).__name__}: {error}")


def _exit_after(parent: int) -> None:
    """The end of standard input shows that the parent is gone too, but only once the call in hand is done."""
    while psutil.pid_exists(parent):
        time.sleep(0.1)
    when_orphaned.close()
    os._exit(1)
