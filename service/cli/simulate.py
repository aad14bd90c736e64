"""`spikegap simulate`: a job of /simulate, without a server."""

import re
import sys
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.cli.flags import with_flags_of
from service.cli.output import AsCsv, AsJson, Output, Plot
from service.cli.progress import shown_progress
from service.errors import ServiceError
from service.intake.validation import validated
from service.jobs.simulation_schemas import Job, NoiseOptions, SimulationRequest
from service.render import render
from service.settings import JobSettings

if TYPE_CHECKING:
    from service.jobs.manager import Jobs

_POLL_SECONDS = 0.05
_CONNECTING_SECONDS = 5  # how long a cluster may take to connect before we warn

Spikes = Annotated[
    str | None, typer.Option(metavar="LIST", help="α, as multiples of σ², such as 7,6,5,4. '' is pure noise.")
]
Variances = Annotated[str | None, typer.Option(metavar="LIST", help="α′, for spikes α = α′/σ² + 1.")]
Sizes = Annotated[str | None, typer.Option(metavar="LIST", help="Several sizes as PxN, such as 30x100,60x200.")]
Methods = Annotated[
    list[str] | None, typer.Option("--methods", "--method", metavar="LIST", help="Such as gap,robust. Default: gap.")
]


@with_flags_of(NoiseOptions)
@with_flags_of(SimulationRequest, but=("spikes", "factor_variances", "sizes", "methods", "noise"))
def simulate(
    spikes: Spikes = None,
    factor_variances: Variances = None,
    sizes: Sizes = None,
    methods: Methods = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    plot: Plot = None,
    **options: Any,
) -> None:
    """Measure how often a method counts right on a model, or rerun a table of the paper."""
    output = Output(as_json, as_csv, plot)
    lists = {"spikes": spikes, "factor_variances": factor_variances, "sizes": sizes}
    job = _run(_request(options, lists | {"methods": ",".join(methods) if methods else None}))
    answer = job.model_dump(mode="json")
    output.write("simulation", answer, lambda format, part: render(kind="simulation", result=answer, format=format))


def _request(options: dict[str, Any], lists: dict[str, str | None]) -> SimulationRequest:
    fields = {name: value for name, value in options.items() if value is not None}
    fields |= {name: re.findall(r"[^\s,\[\]]+", text) for name, text in lists.items() if text is not None}
    if "sizes" in fields:
        fields["sizes"] = [dict(zip("pn", size.lower().split("x", 1), strict=False)) for size in fields["sizes"]]
    if noise := {name: fields.pop(name) for name in NoiseOptions.model_fields if name in fields}:
        fields["noise"] = noise
    return validated(SimulationRequest, fields)


def _run(request: SimulationRequest) -> Job:
    """Run the job on a ledger of its own, so that it neither sees a server's jobs nor leaves one behind."""
    from service.jobs.manager import Jobs  # SQLAlchemy is slow to import, and the other commands don't need it

    with tempfile.TemporaryDirectory() as scratch:
        jobs = Jobs(JobSettings(data_dir=Path(scratch), database_url=None))
        jobs.start()
        try:
            job = _follow(jobs, jobs.submit(request))
        finally:
            jobs.stop()
    if job.error:
        raise ServiceError(job.error.code, job.error.detail)
    return job


def _follow(jobs: "Jobs", job: Job) -> Job:
    reported, warn_after = set[str](), time.monotonic() + _CONNECTING_SECONDS
    with shown_progress("Simulating", "replications") as report:
        while not job.status.has_ended:
            time.sleep(_POLL_SECONDS)
            job = jobs.get(job.id)
            report(job.progress.done, job.progress.total)
            if time.monotonic() > warn_after:
                for problem in set(jobs.problems()) - reported:
                    print(f"warning: {problem}", file=sys.stderr)
                    reported.add(problem)
    print(f"Simulated {job.progress.done}/{job.progress.total} replications", file=sys.stderr)
    return job
