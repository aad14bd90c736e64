"""Which of a Dask cluster's workers can take tasks."""

import logging
import time
from typing import Any, NamedTuple

from service.jobs.tasks import code_version

_ASKING_SECONDS = 5
# A worker imports spikegap to answer.
_VERSION_SECONDS = 15
# Heartbeats come every 0.5 to 5 s. Dask itself gives up on a worker only after five minutes.
_SILENT_SECONDS = 12

_log = logging.getLogger(__name__)


class _Heartbeat(NamedTuple):
    last_seen: float
    """By the scheduler's clock."""
    noticed_at: float
    """By ours."""


class ClusterWorkers:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._heartbeats: dict[str, _Heartbeat] = {}
        self._versions: dict[str, str] = {}
        self.threads: dict[str, int] = {}
        """Of each worker that answers, by its address."""
        self.silent: set[str] = set()
        """The workers that are still connected, but send nothing."""

    def refresh(self) -> None:
        workers = self._ask(self._client.scheduler.identity)["workers"]
        now = time.monotonic()
        heartbeats = {address: _Heartbeat(worker["last_seen"], now) for address, worker in workers.items()}
        for address, earlier in self._heartbeats.items():
            if address in heartbeats and heartbeats[address].last_seen == earlier.last_seen:
                heartbeats[address] = earlier
        silent = {address for address, beat in heartbeats.items() if now - beat.noticed_at > _SILENT_SECONDS}
        for address in silent - self.silent:
            _log.warning("The Dask worker %s has fallen silent, and its tasks go to the others", address)
        self._heartbeats = heartbeats
        self.silent = silent

        answering = workers.keys() - silent
        known = {address: self._versions[address] for address in answering & self._versions.keys()}
        self._versions = known | self._ask_versions(sorted(answering - known.keys()))
        self.threads = {address: workers[address]["nthreads"] for address in self._versions}

    def problem(self) -> str | None:
        if others := [version for version in self._versions.values() if version != code_version()]:
            return (
                f"has {len(others)} of {len(self._versions)} workers with another version of spikegap ({others[0]}) "
                f"than this server's {code_version()}"
            )
        if self._versions:
            return None
        return "has no workers that answer" if self.silent else "has no workers"

    def stranded_keys(self) -> set[str]:
        """The tasks that silent workers are running, or whose results they hold."""
        if not self.silent:
            return set()
        by_worker = [self._ask(self._client.scheduler.processing), self._ask(self._client.scheduler.has_what)]
        return {key for keys in by_worker for address in self.silent for key in keys.get(address, ())}

    def _ask(self, question: Any) -> Any:
        return self._client.sync(question, callback_timeout=_ASKING_SECONDS)

    def _ask_versions(self, workers: list[str]) -> dict[str, str]:
        """The version of spikegap on each of these workers. One that doesn't answer is left out, to be asked again."""
        if not workers:
            return {}
        try:
            answers = self._client.run(
                code_version, workers=workers, on_error="return", callback_timeout=_VERSION_SECONDS
            )
        except TimeoutError:
            return {}
        return {
            address: answer if isinstance(answer, str) else "an older one, or none"
            for address, answer in answers.items()
            if not isinstance(answer, OSError)
        }
