"""Liveness, readiness and metrics."""

import asyncio
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import BaseModel

from service.errors import UnavailableError
from service.http.ledger_calls import FOR_MONITORING, ask_ledger
from service.http.problems import problem_responses
from service.jobs.database import LedgerError
from service.jobs.manager import Jobs

router = APIRouter(tags=["operations"])


class Health(BaseModel):
    status: Literal["ok"] = "ok"


@router.get("/healthz", operation_id="health")
async def health() -> Health:
    """The process is up, and can estimate."""
    return Health()


@router.get("/readyz", operation_id="readiness", responses=problem_responses(503))
async def readiness(request: Request) -> Health:
    """Jobs can run too: the ledger is writable, the runner is moving, and Dask, if it is set, has workers."""
    try:
        if request.app.state.draining.is_set():
            problems = ["the server is shutting down"]
        else:
            problems = await ask_ledger(request, Jobs.problems, seconds=4, threads=FOR_MONITORING)
    except LedgerError as error:
        problems = [error.detail]
    if problems:
        raise UnavailableError("not_ready", "; ".join(problems), retry_after=5)
    return Health()


@router.get("/metrics", operation_id="metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """Prometheus text."""
    state = request.app.state
    budget = state.budget
    try:
        usage = await ask_ledger(request, lambda jobs: jobs.ledger.usage(), seconds=2, threads=FOR_MONITORING)
    except LedgerError:
        usage = None
    text = await asyncio.to_thread(
        state.metrics.text, usage=usage, reserved_bytes=budget.reserved, budget_bytes=budget.size
    )
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)
