"""Calling the ledger from the event loop: in a thread, and by a deadline."""

import asyncio
import copy
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from fastapi import Request

from service.errors import UnavailableError
from service.jobs.database import LedgerError
from service.jobs.database.deadline import LEDGER_SECONDS, Deadline
from service.jobs.manager import Jobs

T = TypeVar("T")

# Threads of their own, so that a stalled ledger holds up no other route, and neither transfers nor probes a poll.
FOR_RECORDS = ThreadPoolExecutor(4, "job-records")
FOR_DOCUMENTS = ThreadPoolExecutor(8, "job-documents")
FOR_MONITORING = ThreadPoolExecutor(2, "job-monitoring")
# A thread notices its deadline within this time, unless a disk holds it or it never started.
_GRACE_SECONDS = 0.5


async def ask_ledger(
    request: Request,
    call: Callable[[Jobs], T],
    *,
    seconds: float = LEDGER_SECONDS,
    threads: ThreadPoolExecutor = FOR_RECORDS,
) -> T:
    return await _by_deadline(request.app.state.jobs, call, Deadline(seconds), threads)


async def store_in_ledger(request: Request, call: Callable[[Jobs], T]) -> T:
    """A LedgerError from this means that the new job isn't stored, and never will be."""
    deadline = Deadline()
    try:
        return await _by_deadline(request.app.state.jobs, call, deadline, FOR_DOCUMENTS)
    except LedgerError:
        if not deadline.may_have_committed:
            raise
    raise unconfirmed("the job may have been stored: the ledger fell silent just as it was committed")


def unconfirmed(what_happened: str) -> UnavailableError:
    advice = "Send the request again with the same Idempotency-Key, or look for the job in /jobs"
    return UnavailableError("job_unconfirmed", f"{what_happened}. {advice}", retry_after=5)


async def _by_deadline(jobs: Jobs, call: Callable[[Jobs], T], deadline: Deadline, threads: ThreadPoolExecutor) -> T:
    # What is cancelled stays in the threads' queue until one is free. So the call, with its upload, is kept here.
    waiting = [call]

    def run() -> T:
        try:
            with deadline.applied():
                return waiting.pop()(jobs)
        except LedgerError as error:
            raise _without_frames(error) from None

    answer = asyncio.wrap_future(threads.submit(run))
    try:
        while not answer.done():
            if (left := deadline.seconds_left + _GRACE_SECONDS) <= 0:
                raise jobs.database.too_slow()
            await asyncio.wait([answer], timeout=left)
        return answer.result()
    finally:
        answer.cancel()
        waiting.clear()
        del answer  # or its exception would hold this frame, and the upload, in a cycle


def _without_frames(error: LedgerError) -> LedgerError:
    """A driver's exceptions form cycles with their frames, which would keep an upload until the next collection."""
    link: BaseException | None = error
    while link:
        traceback.clear_frames(link.__traceback__)
        link = link.__context__
    return copy.copy(error)
