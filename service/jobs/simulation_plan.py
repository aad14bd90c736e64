"""From a simulation's request to the plan that runs it."""

import secrets
from dataclasses import replace
from typing import Any

from estimator.errors import InputError
from estimator.methods import METHODS
from estimator.simulation import Experiment, Model, Noise, Plan
from estimator.simulation.presets import PRESETS
from service.errors import TooLargeError
from service.jobs.simulation_schemas import SimulationRequest
from service.settings import MEGABYTE, JobSettings

_MOST_EXPERIMENTS = 200
_DEFAULTS = {"sigma2": 1.0, "sigma2_known": False, "methods": ["gap"]}
_COUNTING_FIELDS = {"sigma2_known", "max_spikes", "threshold_constant", "significance"}


def with_defaults(request: SimulationRequest) -> SimulationRequest:
    """The request with its seed drawn and its defaults spelled out, so that it means the same in later releases."""
    defaults = {"seed": secrets.randbits(32), **({} if request.preset else _DEFAULTS)}
    return SimulationRequest.model_validate(defaults | request.model_dump(exclude_none=True))


def plan_for(request: SimulationRequest) -> Plan:
    """The plan of a request that has its defaults. Raises InputError if it can't run."""
    assert request.seed is not None
    model_changes: dict[str, Any] = request.model_dump(include={"sigma2"}, exclude_none=True)
    if request.noise is not None:
        model_changes["noise"] = _noise(request)
    changes: dict[str, Any] = request.model_dump(include=_COUNTING_FIELDS, exclude_none=True)
    if request.methods:
        changes["methods"] = tuple(dict.fromkeys(request.methods))
    experiments = []
    for base in _base_experiments(request):
        experiment = replace(base, model=replace(base.model, **model_changes), **changes)
        is_as_published = (experiment.model, experiment.sigma2_known) == (base.model, base.sigma2_known)
        experiments.append(experiment if is_as_published else replace(experiment, published={}))
    _refuse_unused_options(request, experiments)
    if len(experiments) > _MOST_EXPERIMENTS:
        raise InputError(
            "invalid_option",
            f"this is {len(experiments)} pairs of a model and a size; the limit for one job is {_MOST_EXPERIMENTS}",
        )
    return Plan(experiments, request.replications, request.seed)


def require_within_limits(plan: Plan, settings: JobSettings) -> None:
    megabytes, hours = plan.memory / MEGABYTE, plan.seconds / 3600
    if megabytes > settings.simulation_memory_mb:
        drawing_data = [name for name, method in METHODS.items() if method.reads_matrix]
        raise TooLargeError(
            "simulation_too_large",
            f"one replication needs about {megabytes:,.0f} MB of memory; the limit is "
            f"{settings.simulation_memory_mb:,.0f} MB (SPIKEGAP_SIMULATION_MEMORY_MB). Lower p or n. White Gaussian "
            f"noise needs far less, unless one of the methods is {' or '.join(drawing_data)}",
        )
    if hours > settings.max_simulation_hours:
        raise TooLargeError(
            "simulation_too_long",
            f"this simulation needs about {hours:.3g} hours of one core; the limit is "
            f"{settings.max_simulation_hours:g} (SPIKEGAP_MAX_SIMULATION_HOURS). Lower replications, p or n",
        )


def _base_experiments(request: SimulationRequest) -> list[Experiment]:
    given = [name for name in ("spikes", "factor_variances", "preset") if getattr(request, name) is not None]
    if len(given) != 1:
        got = " and ".join(given) or "none"
        raise InputError("invalid_option", f"send exactly one of spikes, factor_variances and preset; got {got}")
    sizes = _sizes(request)
    if request.preset:
        preset = PRESETS[request.preset]
        return [row for p, n in sizes for row in _at_size(preset, p, n)] if sizes else list(preset)
    if not sizes:
        raise InputError("invalid_option", f"{given[0]} needs a size: send p and n, or sizes")
    spikes = request.spikes or [variance / (request.sigma2 or 1) + 1 for variance in request.factor_variances or ()]
    return [Experiment(Model(tuple(sorted(spikes, reverse=True)), p, n)) for p, n in sizes]


def _sizes(request: SimulationRequest) -> list[tuple[int, int]]:
    if request.sizes and (request.p or request.n):
        raise InputError("invalid_option", "send p and n, or sizes, but not both")
    if request.p and request.n:
        return [(request.p, request.n)]
    if request.p or request.n:
        raise InputError("invalid_option", f"p and n go together; got only {'p' if request.p else 'n'}")
    return list(dict.fromkeys((size.p, size.n) for size in request.sizes or ()))


def _at_size(preset: tuple[Experiment, ...], p: int, n: int) -> list[Experiment]:
    """The rows of a preset that have this size; if none has, each of its models at this size."""
    if rows := [row for row in preset if (row.model.p, row.model.n) == (p, n)]:
        return rows
    models = {(row.published["gap"].table, row.published["gap"].model): row for row in preset}
    return [replace(row, model=replace(row.model, p=p, n=n), published={}) for row in models.values()]


def _noise(request: SimulationRequest) -> Noise:
    assert request.noise is not None
    if request.noise.df is not None and request.noise.distribution != "student_t":
        raise InputError(
            "option_not_applicable",
            f"noise.df is for the distribution student_t, but noise.distribution is {request.noise.distribution}",
        )
    return Noise(**request.noise.model_dump(exclude_none=True))


def _refuse_unused_options(request: SimulationRequest, experiments: list[Experiment]) -> None:
    chosen = dict.fromkeys(name for experiment in experiments for name in experiment.methods)
    for field in ("sigma2_known", "threshold_constant", "significance"):
        users = [name for name, method in METHODS.items() if field.removesuffix("_known") in method.options]
        if getattr(request, field) and not chosen.keys() & users:
            raise InputError(
                "option_not_applicable",
                f"{field} has no effect on {', '.join(chosen)}. Leave it out, or add one of {', '.join(users)}",
            )
