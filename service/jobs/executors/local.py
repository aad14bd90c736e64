"""Worker processes on this machine, started when there is work and replaced when they die."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Sequence

from estimator.simulation import Chunk
from service.jobs.executors import ChunkFuture, WorkerError, is_long

_ONE_BLAS_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class LocalExecutor:
    """Use it from one thread that lives as long as it does: Linux kills a worker when the thread that made it ends."""

    def __init__(self, workers: int, memory: float) -> None:
        self._most_workers, self._memory = workers, memory
        self._workers: list[_Worker] = []

    def problems(self) -> list[str]:
        return []

    def has_room(self, chunk: Chunk, running: Sequence[Chunk]) -> bool:
        if not is_long(chunk) and all(map(is_long, running)):
            return True  # one worker more than the setting, so that a small job needn't wait
        memory = chunk.memory + sum(other.memory for other in running)
        return not running or (len(running) < self._most_workers and memory <= self._memory)

    def submit(self, chunk: Chunk) -> ChunkFuture:
        future = ChunkFuture()
        self._workers = [worker for worker in self._workers if worker.is_alive]
        try:
            if not any(worker.take(chunk, future) for worker in self._workers):
                self._workers.append(_Worker(chunk, future))
        except (OSError, RuntimeError) as error:
            future.set_exception(WorkerError(f"a worker couldn't be started: {error}"))
        return future

    def abandon(self, future: ChunkFuture) -> None:
        for worker in self._workers:
            if worker.future is future:
                worker.kill()

    def close(self) -> None:
        for worker in self._workers:
            worker.kill()


class _Worker:
    """One process, and the thread that waits for its answers."""

    def __init__(self, chunk: Chunk, future: ChunkFuture) -> None:
        self._process = subprocess.Popen(
            # -P and PYTHONPATH give it this process's modules, whatever the working directory holds.
            [sys.executable, "-P", "-m", "service.jobs.executors.worker", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_BLAS_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
            process_group=0,  # Ctrl-C is for the server, which then stops its workers
        )
        self._lock = threading.Lock()
        self.is_alive = True
        self.future: ChunkFuture | None = None
        self.take(chunk, future)
        self._listener = threading.Thread(target=self._listen, name="job-worker", daemon=True)
        self._listener.start()

    def take(self, chunk: Chunk, future: ChunkFuture) -> bool:
        """Start a chunk, unless this worker is busy or dead."""
        with self._lock:
            if self.future or not self.is_alive:
                return False
            self.future = future
            assert self._process.stdin
            with contextlib.suppress(OSError):  # it has just died, and the listener will say so
                self._process.stdin.write(pickle.dumps(chunk))
                self._process.stdin.flush()
            return True

    def kill(self) -> None:
        self._process.kill()
        self._listener.join()

    def _listen(self) -> None:
        assert self._process.stdout
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._settle(pickle.load(self._process.stdout))
        with self._lock, contextlib.suppress(OSError), self._process:  # closes the pipes and reaps it
            self.is_alive = False
        code = self._process.wait()
        ending = f"was killed by signal {-code}, perhaps for lack of memory" if code < 0 else f"exited with code {code}"
        self._settle(WorkerError(f"the worker {ending}"))

    def _settle(self, answer: object) -> None:
        with self._lock:
            future, self.future = self.future, None
        if future and isinstance(answer, list):
            future.set_result(answer)
        elif future and isinstance(answer, Exception):
            future.set_exception(answer)
