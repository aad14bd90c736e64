"""A simulation as a job: a task for each seeded chunk of replications."""

import hashlib
import json
from collections.abc import Iterable
from functools import partial

from estimator import __version__
from estimator.provenance import Provenance
from estimator.simulation import Chunk, Tally, run_chunk, summarize
from service.jobs.records import Documents, NewJob
from service.jobs.simulation_plan import plan_for, require_within_limits, with_defaults
from service.jobs.simulation_schemas import SimulationRequest, SimulationResult
from service.jobs.tasks import Outcome, Task
from service.settings import JobSettings


def simulation_job(request: SimulationRequest, settings: JobSettings) -> NewJob:
    """Refuses a request that can't run, or is past a limit."""
    whole = with_defaults(request)
    plan = plan_for(whole)
    require_within_limits(plan, settings)
    fingerprint = hashlib.sha256(request.model_dump_json(exclude_defaults=True).encode()).hexdigest()
    total = plan.replications * len(plan.experiments)
    return NewJob("simulation", whole.model_dump_json(exclude_none=True), total, fingerprint, input={})


class SimulationWork:
    def __init__(self, request: str) -> None:
        self._plan = plan_for(SimulationRequest.model_validate_json(request))
        self._provenance = Provenance(__version__, None, json.loads(request))

    def __len__(self) -> int:
        return len(self._plan)

    def task(self, position: int) -> Task:
        chunk = self._plan.chunk(position)
        name = f"a chunk at p {chunk.experiment.model.p}, n {chunk.experiment.model.n}"
        return Task(partial(_tallies, chunk), name, chunk.seconds, chunk.memory, chunk.replications)

    def result(self, outcomes: Iterable[str]) -> Documents:
        tallies = [[Tally(*tally) for tally in json.loads(outcome)] for outcome in outcomes]
        fields = {"cells": summarize(self._plan, tallies), "provenance": self._provenance}
        result = SimulationResult.model_validate(fields, from_attributes=True)
        return {"result": result.model_dump_json().encode()}


def _tallies(chunk: Chunk) -> Outcome:
    return Outcome(json.dumps(run_chunk(chunk)))
