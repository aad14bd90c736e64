"""The blocking client."""

import math
import threading
import time
from concurrent.futures import Future
from contextvars import copy_context
from typing import Any, Literal, Self, TypeVar, Unpack, overload

import httpx

from spikegap.connection import connection_settings
from spikegap.encoding import Data, encode
from spikegap.options import EstimateOptions, JobKind, JobStatus, RollingOptions, SimulationOptions, with_options
from spikegap.requests import INTERRUPTS, Attempt, Call, Outcome, Requests, Steps
from spikegap.results import Estimate, Job, Rolling
from spikegap.waiting import EstimateKeywords, ProgressOption, RollingKeywords, Waiting

T = TypeVar("T")

_PIECE_BYTES = 1 << 20


class Client:
    """A connection to a spikegap server. Options and results are those of the HTTP API, by the same names.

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
    transport : httpx.BaseTransport, default None

    Examples
    --------
    >>> with Client() as client:
    ...     client.estimate([9.1, 6.4, 2.3, 2.2], kind="eigenvalues", n=100, p=30, sigma2=1).q_hat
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
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self._http = httpx.Client(**connection_settings(base_url, api_key, timeout), transport=transport)
        self._requests = Requests(retries, timeout, patience)

    @overload
    def estimate(self, data: Data, *, wait: Literal[True] = ..., **options: Unpack[EstimateKeywords]) -> Estimate: ...

    @overload
    def estimate(self, data: Data, *, wait: Literal[False], **options: Unpack[EstimateKeywords]) -> Job: ...

    @with_options
    def estimate(
        self,
        data: Data,
        *,
        wait: bool = True,
        timeout: float | None = None,
        progress: ProgressOption = True,
        idempotency_key: str | None = None,
        **options: Unpack[EstimateOptions],
    ) -> Estimate | Job:
        """Count the factors in one data set.

        Long work runs as a job on the server, which outlasts a restart. Ctrl-C cancels it.

        Parameters
        ----------
        data : array of shape (n, p), pandas or polars frame, path, bytes or binary file
            Observations in rows, with NaN or None where a value is missing. For eigenvalues or a covariance
            matrix, add `kind` and `n`.
        {EstimateOptions}
        {CountOptions}
        {waiting}

        Returns
        -------
        Estimate
            Or a `Job`, if `wait` is False.

        Raises
        ------
        ApiError
            The server refused the data or an option.
        ConnectionFailedError, JobFailedError, JobTimeoutError

        Examples
        --------
        >>> import numpy as np
        >>> rng = np.random.default_rng(0)
        >>> data = rng.standard_normal((200, 2)) @ rng.standard_normal((2, 30)) + rng.standard_normal((200, 30))
        >>> with Client() as client:
        ...     result = client.estimate(data, method="robust", include=["loadings"])
        >>> result.q_hat, np.asarray(result.loadings).shape
        (2, (30, 2))
        """
        upload = encode(data, options)
        waiting = Waiting(wait, timeout, progress, idempotency_key)
        return self._run(self._requests.count(Estimate, upload, options, waiting))

    @overload
    def rolling(
        self, data: Data, *, window: int, step: int = ..., wait: Literal[True] = ..., **options: Unpack[RollingKeywords]
    ) -> Rolling: ...

    @overload
    def rolling(
        self, data: Data, *, window: int, step: int = ..., wait: Literal[False], **options: Unpack[RollingKeywords]
    ) -> Job: ...

    @with_options
    def rolling(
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
        """Count the factors in moving windows. No window depends on a later row.

        Long work runs as a job on the server, which outlasts a restart. Ctrl-C cancels it.

        Parameters
        ----------
        data : array of shape (n, p), pandas or polars frame, path, bytes or binary file
            Observations in rows, oldest first unless dates label them.
        window : int
            Rows in each window, after the transform.
        step : int, default 1
            Rows from one window to the next.
        {RollingOptions}
        {CountOptions}
        {waiting}

        Returns
        -------
        Rolling
            Or a `Job`, if `wait` is False.

        Raises
        ------
        ApiError
            The server refused the data or an option.
        ConnectionFailedError, JobFailedError, JobTimeoutError

        Examples
        --------
        >>> import numpy as np
        >>> rng = np.random.default_rng(0)
        >>> data = rng.standard_normal((300, 2)) @ rng.standard_normal((2, 30)) + rng.standard_normal((300, 30))
        >>> with Client() as client:
        ...     result = client.rolling(data, window=200, step=50, method="robust")
        >>> [window.q_stable for window in result.windows]
        [2, 2, 2]
        """
        upload = encode(data, options)
        waiting = Waiting(wait, timeout, progress, idempotency_key)
        return self._run(self._requests.count(Rolling, upload, {"window": window, "step": step, **options}, waiting))

    @with_options
    def simulate(
        self,
        *,
        wait: bool = True,
        timeout: float | None = None,
        progress: ProgressOption = True,
        idempotency_key: str | None = None,
        **request: Unpack[SimulationOptions],
    ) -> Job:
        """Measure by Monte Carlo how often each method finds the true count.

        Parameters
        ----------
        {SimulationOptions}
        {waiting}

        Returns
        -------
        Job
            With one of its `cells` for each model, size and method.

        Raises
        ------
        ApiError, ConnectionFailedError, JobFailedError, JobTimeoutError

        Examples
        --------
        >>> with Client() as client:
        ...     job = client.simulate(spikes=[20, 10], p=60, n=200, replications=100, seed=1, progress=False)
        >>> job.cells[0].accuracy > 0.8
        True
        """
        return self._run(self._requests.simulate(request, Waiting(wait, timeout, progress, idempotency_key)))

    def wait(self, job_id: str | Job, *, timeout: float | None = None, progress: ProgressOption = True) -> Job:
        """Wait until a job of any kind has succeeded.

        Parameters
        ----------
        job_id : str or Job
        timeout : float, default None
            The most seconds to wait, with all requests and retries. None waits until it ends.
        progress : bool or callable, default True
            True draws the progress on standard error. A function is called with each state of the `Job`.

        Returns
        -------
        Job
            With its `result`.

        Raises
        ------
        ApiError, ConnectionFailedError, JobFailedError, JobTimeoutError

        Examples
        --------
        >>> with Client() as client:
        ...     job = client.estimate([9.1, 6.4, 2.3, 2.2], kind="eigenvalues", n=100, p=30, sigma2=1, wait=False)
        ...     client.wait(job.id, progress=False).result.q_hat
        2
        """
        return self._run(self._requests.wait(job_id, Waiting(True, timeout, progress)))

    def jobs(self, *, kind: JobKind | None = None, status: JobStatus | None = None, limit: int = 50) -> list[Job]:
        """List the server's jobs, newest first.

        Parameters
        ----------
        kind : {"estimate", "rolling", "simulation"}, default None
        status : {"queued", "running", "succeeded", "failed", "cancelled"}, default None
            None lists all.
        limit : int, default 50
            The most to list.

        Returns
        -------
        list of Job
            Without their results, which `job` reads.
        """
        return self._run(self._requests.jobs(kind, status, limit))

    def job(self, job_id: str | Job) -> Job:
        """Read a job as it is now.

        Parameters
        ----------
        job_id : str or Job

        Returns
        -------
        Job
            With its `result`, if it has succeeded.
        """
        return self._run(self._requests.job(job_id))

    def table(self, job_id: str | Job, part: str | None = None) -> Any:
        """Fetch one table of a job's result as a pandas data frame, with dates as dates. Needs pandas and pyarrow.

        It travels as Parquet. A back-test that is too large for JSON is started with ``wait=False, format="parquet"``,
        awaited with `wait`, and read this way.

        Parameters
        ----------
        job_id : str or Job
        part : str, default None
            A name in the job's `include`, or "windows", "eigenvalues" or "comparison". None takes its only table.

        Returns
        -------
        pandas.DataFrame
        """
        return self._run(self._requests.table(job_id, part))

    def cancel(self, job_id: str | Job) -> Job:
        """Stop a job. One that has ended stays as it is.

        Parameters
        ----------
        job_id : str or Job

        Returns
        -------
        Job
        """
        return self._run(self._requests.cancel(job_id))

    def delete(self, job_id: str | Job) -> None:
        """Remove a job with its input and result, stopping it if it is running.

        Parameters
        ----------
        job_id : str or Job
        """
        self._run(self._requests.delete(job_id))

    def close(self) -> None:
        """Close the connections. Jobs go on."""
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, steps: Steps[T]) -> T:
        try:
            step = next(steps)
            while True:
                try:
                    outcome = self._take(step)
                except INTERRUPTS as interrupt:
                    step = steps.throw(interrupt)
                else:
                    step = steps.send(outcome)
        except StopIteration as end:
            result: T = end.value
            return result

    def _take(self, step: Attempt | float) -> Outcome:
        if not isinstance(step, Attempt):
            time.sleep(step)
            return None
        try:
            if math.isfinite(step.seconds):
                return self._request_within(step.call, step.seconds)
            return self._http.request(**_in_pieces(step.call))
        except httpx.RequestError as error:
            return error

    def _request_within(self, call: Call, seconds: float) -> httpx.Response:
        """In a thread, which is left behind if a name's look-up hangs or an answer trickles in."""
        answer = Future[httpx.Response]()
        limits = {phase: min(limit or math.inf, seconds) for phase, limit in self._http.timeout.as_dict().items()}

        def request() -> None:
            try:
                answer.set_result(self._http.request(**_in_pieces(call), timeout=httpx.Timeout(**limits)))
            except BaseException as error:
                answer.set_exception(error)

        # With the caller's context, which tracing and transports of its own may need.
        threading.Thread(target=copy_context().run, args=[request], daemon=True).start()
        try:
            return answer.result(seconds)
        except TimeoutError:
            raise httpx.TimeoutException("the call's timeout ran out") from None


def _in_pieces(call: Call) -> dict[str, Any]:
    """The arguments for httpx, which copies the rest of a body after every write: seconds of work for a large one."""
    body = call.content
    if body is None or len(body) <= _PIECE_BYTES:
        return call._asdict()
    pieces = (body[start : start + _PIECE_BYTES] for start in range(0, len(body), _PIECE_BYTES))
    return call._asdict() | {"content": pieces, "headers": {**(call.headers or {}), "Content-Length": str(len(body))}}
