"""/simulate: start, read, list, stop and remove Monte Carlo jobs."""

import asyncio
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Header, Query, Request, Response

from service.http.body import read_small_json
from service.http.job_answers import (
    OTHER_FORMATS,
    JobQuery,
    PageQuery,
    add_job,
    answer_with_job,
    answer_with_new_job,
    view_of,
    wait_for,
)
from service.http.ledger_calls import ask_ledger
from service.http.problems import problem_responses
from service.http.schemas.openapi import json_body
from service.intake.validation import validated
from service.jobs.database import LedgerError
from service.jobs.kinds.simulation import simulation_job
from service.jobs.records import JobPage
from service.jobs.simulation_schemas import REQUEST_EXAMPLES, Job, SimulationRequest

router = APIRouter(prefix="/simulate", tags=["simulate"])


@router.post(
    "",
    status_code=202,
    response_model=Job,
    responses={202: OTHER_FORMATS, **problem_responses(400, 408, 413, 415, 422, 429, 503)},
    openapi_extra=json_body(SimulationRequest, REQUEST_EXAMPLES),
)
async def start_simulation(
    request: Request,
    query: Annotated[JobQuery, Query()],
    idempotency_key: Annotated[
        str | None, Header(max_length=255, description="A repeat of the request with this key returns the same job.")
    ] = None,
) -> Response:
    """Start a Monte Carlo job, and answer once it is on disk. Until it has a result, every `format` gives JSON."""
    simulation = validated(SimulationRequest, await read_small_json(request))
    new = await asyncio.to_thread(simulation_job, simulation, request.app.state.settings)
    job = await add_job(request, new, idempotency_key)
    if query.wait:
        with suppress(LedgerError):  # the job is accepted all the same
            job = await wait_for(request, job.id, query.wait)
    return await answer_with_new_job(request, job, "/simulate", query.format)


@router.get("", responses=problem_responses(422, 503))
async def list_simulations(request: Request, query: Annotated[PageQuery, Query()]) -> JobPage:
    """List simulations, newest first."""
    view = view_of(request, "simulation")
    return await ask_ledger(request, lambda jobs: jobs.ledger.page(view, **dict(query)))


@router.get("/{id}", response_model=Job, responses={200: OTHER_FORMATS, **problem_responses(404, 409, 422, 503)})
async def read_simulation(request: Request, id: str, query: Annotated[JobQuery, Query()]) -> Response:
    """Read a job: its progress and, once it has succeeded, its cells."""
    return await answer_with_job(request, await wait_for(request, id, query.wait, "simulation"), query.format)


@router.post("/{id}/cancel", response_model=Job, responses=problem_responses(404, 422, 503))
async def cancel_simulation(request: Request, id: str) -> Response:
    """Stop a job. One that has already ended stays as it is."""
    view = view_of(request, "simulation")
    return await answer_with_job(request, await ask_ledger(request, lambda jobs: jobs.cancel(id, view)))


@router.delete("/{id}", status_code=204, responses=problem_responses(404, 422, 503))
async def delete_simulation(request: Request, id: str) -> None:
    """Remove a job, stopping it if it is running."""
    await ask_ledger(request, lambda jobs: jobs.delete(id, view_of(request, "simulation")))
