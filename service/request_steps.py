"""The stages of a request as steps with a cost, which the server's pools run in a thread or in a process.

    opening → decompressing, if the file is → reading → answering, or storing a job

Each step finds out what the next will cost, so none is judged before its size is known, and none is done twice.
"""

from functools import partial
from typing import NamedTuple

import orjson

from service import analysis
from service.analysis import PLOTS, Analysis, AnalysisKind
from service.capacity import costs
from service.capacity.answer_size import require_size
from service.capacity.memory import Reservation
from service.capacity.queues import LIGHT_SECONDS
from service.capacity.reading_costs import opening_seconds, reading_seconds
from service.capacity.steps import Step
from service.intake.opening import Opened, Upload, opened
from service.jobs.kinds.counts import count_job
from service.jobs.kinds.stored_result import stored_answer
from service.jobs.records import Documents, JobSummary, NewJob
from service.readers import is_compressed
from service.render import Format, Part, Rendered, render
from service.settings import Settings


class CountRequest(NamedTuple):
    """What the route knows of a request, beside its body."""

    kind: AnalysisKind
    settings: Settings
    job_wait: float | None
    """If the caller asks for a job: how many seconds it will wait for the answer instead."""


class PreparedJob(NamedTuple):
    job: NewJob
    format: Format
    """With `part`: the form of the answer, should the job end in time."""
    part: Part | None


CountStep = Step[Rendered | PreparedJob]


def opening(request: CountRequest, upload: Upload) -> CountStep:
    """The first step of an estimate or a rolling count."""
    seconds = opening_seconds(upload.body, is_encoded=bool(upload.content_encoding))
    return Step(seconds, partial(_open, request, upload))


def showing(
    job: JobSummary, result: Documents, format: Format, part: Part | None, most_answer_mb: float
) -> Step[Rendered]:
    """A job's stored result as a table or a plot."""
    seconds = costs.rendering_seconds(sum(map(len, result.values())), format)
    return Step(seconds, partial(_show, job, result, format, part, most_answer_mb))


def _open(request: CountRequest, upload: Upload, reservation: Reservation) -> CountStep:
    limits = analysis.read_limits(upload.query, upload.body, request.settings, reservation)
    sent = opened(upload, limits)
    work = _decompress if is_compressed(sent.file) else _read
    return Step(reading_seconds(sent.file.payload), partial(work, request, sent))


def _decompress(request: CountRequest, compressed: Opened, reservation: Reservation) -> CountStep:
    sent = compressed.decompressed(analysis.read_limits(compressed.fields, b"", request.settings, reservation))
    return Step(reading_seconds(sent.file.payload), partial(_read, request, sent))


def _read(request: CountRequest, sent: Opened, reservation: Reservation) -> CountStep:
    asked = analysis.read(request.kind, sent, request.settings, reservation)
    if request.job_wait is None:  # a job's tables can be chosen later
        analysis.require_one_table(asked, asked.options.format)
    # Light work that will end in time needs no job.
    if request.job_wait is None or asked.cost.seconds <= min(request.job_wait, LIGHT_SECONDS):
        return Step(asked.cost.seconds, partial(_answer, asked))
    seconds = asked.table.values.nbytes * costs.STORING_SECONDS_PER_BYTE
    return Step(seconds, partial(_prepare_job, asked, request.settings))


def _answer(asked: Analysis, reservation: Reservation) -> Rendered:
    format = asked.options.format
    rendered = analysis.count(asked, reservation, for_plot=format in PLOTS).render(format, asked.options.part)
    require_size(len(rendered.body), asked.most_answer_mb)
    return rendered


def _prepare_job(asked: Analysis, settings: Settings, reservation: Reservation) -> PreparedJob:
    return PreparedJob(count_job(asked, settings, reservation), asked.options.format, asked.options.part)


def _show(
    job: JobSummary, result: Documents, format: Format, part: Part | None, most_mb: float, reservation: Reservation
) -> Rendered:
    reservation.reserve(costs.PARSED_BYTES_PER_JSON_BYTE * sum(map(len, result.values())))
    if job.kind == "simulation":
        return render(kind=job.kind, result=orjson.loads(job.with_result(result["result"])), format=format)
    rendered = stored_answer(job.kind, result).render(format, part)
    require_size(len(rendered.body), most_mb)
    return rendered
