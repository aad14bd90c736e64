"""The asyncio client."""

import asyncio
import math
from collections.abc import Callable
from typing import Any, Literal, Self, TypeVar, Unpack, overload

import httpx

from spikegap.client import Client
from spikegap.connection import connection_settings
from spikegap.encoding import Data, encode
from spikegap.options import EstimateOptions, JobKind, JobStatus, RollingOptions, SimulationOptions
from spikegap.requests import INTERRUPTS, Attempt, Outcome, Requests, Steps
from spikegap.results import Estimate, Job, Rolling
from spikegap.waiting import EstimateKeywords, ProgressOption, RollingKeywords, Waiting

T = TypeVar("T")


def _documented_as(blocking: object) -> Callable[[T], T]:
    def document(method: T) -> T:
        method.__doc__ = blocking.__doc__
        return method

    return document


class AsyncClient:
    """`Client` for asyncio, with the same methods to be awaited.

    Files are read and frames encoded in a thread. Cancelling the task that awaits a count cancels its job.

    Parameters
    ----------
    base_url : str, default None
        None takes SPIKEGAP_URL, or else http://127.0.0.1:8000.
    api_key : str, default None
        None takes SPIKEGAP_API_KEY.
    timeout : float, default 300
        Seconds for each HTTP request. A job is read by many short ones, so this doesn't bound it.
    retries : int, default 5
        How many more times to try a busy or unreachable server.
    patience : float, default 300
        For how many seconds the server may be away, as in a restart, while a job is awaited.
    transport : httpx.AsyncBaseTransport, default None

    Examples
    --------
    >>> async def count():
    ...     async with AsyncClient() as client:
    ...         return await client.estimate([9.1, 6.4, 2.3, 2.2], kind="eigenvalues", n=100, p=30, sigma2=1)
    >>> asyncio.run(count()).q_hat
    2
    """

    def __init__(
        self,
        base_url: str | None = None,
        *,
        api_key: str | None = None,
        timeout: float | None = 300,
        retries: int = 5,
        patience: float = 300,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        self._http = httpx.AsyncClient(**connection_settings(base_url, api_key, timeout), transport=transport)
        self._requests = Requests(retries, timeout, patience)

    @overload
    async def estimate(
        self, data: Data, *, wait: Literal[True] = ..., **options: Unpack[EstimateKeywords]
    ) -> Estimate: ...

    @overload
    async def estimate(self, data: Data, *, wait: Literal[False], **options: Unpack[EstimateKeywords]) -> Job: ...

    @_documented_as(Client.estimate)
    async def estimate(
        self,
        data: Data,
        *,
        wait: bool = True,
        timeout: float | None = None,
        progress: ProgressOption = True,
        idempotency_key: str | None = None,
        **options: Unpack[EstimateOptions],
    ) -> Estimate | Job:
        upload = await asyncio.to_thread(encode, data, options)
        waiting = Waiting(wait, timeout, progress, idempotency_key)
        return await self._run(self._requests.count(Estimate, upload, options, waiting))

    @overload
    async def rolling(
        self, data: Data, *, window: int, step: int = ..., wait: Literal[True] = ..., **options: Unpack[RollingKeywords]
    ) -> Rolling: ...

    @overload
    async def rolling(
        self, data: Data, *, window: int, step: int = ..., wait: Literal[False], **options: Unpack[RollingKeywords]
    ) -> Job: ...

    @_documented_as(Client.rolling)
    async def rolling(
        self,
        data: Data,
        *,
        window: int,
        step: int = 1,
        wait: bool = True,
        timeout: float | None = None,
        progress: ProgressOption = True,
        idempotency_key: str | None = None,
        **options: Unpack[RollingOptions],
    ) -> Rolling | Job:
        upload = await asyncio.to_thread(encode, data, options)
        waiting = Waiting(wait, timeout, progress, idempotency_key)
        return await self._run(
            self._requests.count(Rolling, upload, {"window": window, "step": step, **options}, waiting)
        )

    @_documented_as(Client.simulate)
    async def simulate(
        self,
        *,
        wait: bool = True,
        timeout: float | None = None,
        progress: ProgressOption = True,
        idempotency_key: str | None = None,
        **request: Unpack[SimulationOptions],
    ) -> Job:
        return await self._run(self._requests.simulate(request, Waiting(wait, timeout, progress, idempotency_key)))

    @_documented_as(Client.wait)
    async def wait(self, job_id: str | Job, *, timeout: float | None = None, progress: ProgressOption = True) -> Job:
        return await self._run(self._requests.wait(job_id, Waiting(True, timeout, progress)))

    @_documented_as(Client.jobs)
    async def jobs(self, *, kind: JobKind | None = None, status: JobStatus | None = None, limit: int = 50) -> list[Job]:
        return await self._run(self._requests.jobs(kind, status, limit))

    @_documented_as(Client.job)
    async def job(self, job_id: str | Job) -> Job:
        return await self._run(self._requests.job(job_id))

    @_documented_as(Client.table)
    async def table(self, job_id: str | Job, part: str | None = None) -> Any:
        return await self._run(self._requests.table(job_id, part))

    @_documented_as(Client.cancel)
    async def cancel(self, job_id: str | Job) -> Job:
        return await self._run(self._requests.cancel(job_id))

    @_documented_as(Client.delete)
    async def delete(self, job_id: str | Job) -> None:
        await self._run(self._requests.delete(job_id))

    async def aclose(self) -> None:
        """Close the connections. Jobs go on."""
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def _run(self, steps: Steps[T]) -> T:
        try:
            step = next(steps)
            while True:
                try:
                    outcome = await self._take(step)
                except INTERRUPTS as interrupt:
                    step = steps.throw(interrupt)
                else:
                    step = steps.send(outcome)
        except StopIteration as end:
            result: T = end.value
            return result

    async def _take(self, step: Attempt | float) -> Outcome:
        if not isinstance(step, Attempt):
            await asyncio.sleep(step)
            return None
        try:
            async with asyncio.timeout(step.seconds if math.isfinite(step.seconds) else None):
                return await self._http.request(**step.call._asdict())
        except TimeoutError:
            return httpx.TimeoutException("the call's timeout ran out")
        except httpx.RequestError as error:
            return error
