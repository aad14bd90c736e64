"""A worker process: it reads pickled chunks from its server on standard input, and answers on standard output."""

import ctypes
import os
import pickle
import signal
import sys
import threading
import time
import traceback

import psutil

from estimator.errors import InputError
from estimator.simulation import run_chunk
from service.jobs.executors import WorkerError

_PR_SET_PDEATHSIG = 1


def main(server: int) -> None:
    _die_with(server)
    if sys.platform != "win32":
        os.nice(10)  # requests come first
    chunks, answers = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a library that prints must not corrupt the answers
    while chunks.peek(1):
        chunk = pickle.load(chunks)
        answer: object
        try:
            answer = run_chunk(chunk)
        except InputError as error:
            answer = error
        except Exception as error:
            traceback.print_exc()
            answer = WorkerError(f"{type(error).__name__}: {error}")
        pickle.dump(answer, answers)
        answers.flush()


def _die_with(server: int) -> None:
    """The end of standard input shows that the server is gone, but only once the chunk in hand is done."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    def watch() -> None:
        while psutil.pid_exists(server):
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    main(int(sys.argv[1]))
