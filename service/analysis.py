"""The one way for a request, which the routes, the jobs and the command all take: `read`, `count`, `Answer.render`."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Literal

import estimator
from estimator.notices import gravest_first, require_no_doubts
from estimator.options import RULES
from estimator.outputs import Shape
from estimator.preparation.dates.from_labels import dates_of
from estimator.preparation.outlook import Outlook, outlook
from estimator.provenance import Provenance
from estimator.rolling import plan_rolling
from estimator.rolling.rounds import Round
from estimator.spectra.sample import Mapper
from service.capacity import costs
from service.capacity.answer_size import require_room, rolling_numbers
from service.capacity.cores import helpers_for, on_all_cores
from service.capacity.memory import Reservation
from service.errors import UnusableError
from service.intake.digest import Digest
from service.intake.matching import require_matching_input
from service.intake.opening import Opened, Upload, opened
from service.intake.submission import read_submission
from service.machine import usable_cores
from service.options import EstimateOptions, RollingOptions, SharedOptions
from service.processes.helpers import Helpers
from service.readers.table import Kind, Payload, ReadLimits, Table
from service.render import Format, Part, Rendered, render
from service.render.tables import chosen_part
from service.settings import Settings

AnalysisKind = Literal["estimate", "rolling"]
ReportProgress = Callable[[int, int], object]
"""Takes how much is done, and the total."""

OPTIONS: dict[AnalysisKind, type[EstimateOptions | RollingOptions]] = {
    "estimate": EstimateOptions,
    "rolling": RollingOptions,
}
PLOTS = ("png", "svg")

_MOST_PLOTTED = 1_000_000
_STATED_IF_NULL = ("sigma2_hat", "sigma2_corrected", "sigma2_std_error", "step")


@dataclass(frozen=True)
class Analysis:
    """What a caller asked for, within the limits: a table and how to count it."""

    table: Table
    input_kind: Kind
    options: EstimateOptions | RollingOptions
    cost: costs.Cost
    most_answer_mb: float
    input_sha256: Digest | str | None = None
    """None in a job that an earlier release stored."""

    @property
    def kind(self) -> AnalysisKind:
        return "rolling" if isinstance(self.options, RollingOptions) else "estimate"

    @property
    def provenance(self) -> Provenance:
        """The form of the answer isn't among its options: a job's result is shown in any."""
        options = vars(self.options) | {"format": None, "part": None}
        return Provenance.of(options, str(self.input_sha256) if self.input_sha256 else None)


@dataclass(frozen=True)
class Answer:
    kind: AnalysisKind
    fields: dict[str, Any]
    spectrum: Any = None
    """All the eigenvalues, which an estimate's plot shows whether or not they were asked for."""

    def render(self, format: Format, part: Part | None = None) -> Rendered:
        fields = self.fields | {"spectrum": self.spectrum} if self.spectrum and format in PLOTS else self.fields
        return render(kind=self.kind, result=fields, format=format, part=part)


def read(kind: AnalysisKind, sent: Upload | Opened, settings: Settings, reservation: Reservation) -> Analysis:
    """Read a request, and refuse it if its options don't suit its table, or the work is past a limit."""
    if isinstance(sent, Upload):
        sent = opened(sent, read_limits(sent.query, sent.body, settings, reservation))
    limits = read_limits(sent.fields, sent.file.payload, settings, reservation)
    table, input_kind, options = read_submission(sent, OPTIONS[kind], limits)
    reservation.shrink_to(sent.sent_bytes + table.values.nbytes)  # what reading took beyond these has been freed
    checked = estimator.Options(**options.keywords(table))  # refuses options that don't go together
    require_matching_input(table, input_kind, options)
    if input_kind == "data":
        window = options.window if isinstance(options, RollingOptions) else None
        chosen = outlook(
            table.values, checked, columns=table.columns, index=table.index, codes=table.transform_codes, window=window
        )
    else:
        chosen = Outlook(len(table.values), table.values.shape[1], may_infer=False)
    if isinstance(options, RollingOptions):
        cost = costs.rolling_cost(chosen, options, settings, periods=_periods(table, options), threads=usable_cores())
    else:
        variables = chosen.columns if input_kind == "data" else _variables(table, input_kind, options)
        cost = costs.estimate_cost(chosen, options, settings, variables=variables)
    return Analysis(table, input_kind, options, cost, settings.max_answer_mb, sent.input_sha256)


def read_limits(
    fields: Iterable[tuple[str, object]], body: Payload, settings: Settings, reservation: Reservation
) -> ReadLimits:
    """Limits whose refusal for memory states the need of the whole request, the count included."""
    may_have_options = any(name in RULES for name, _ in fields) or body[:1] in (b"{", b"-")  # JSON, form

    def foresee(reading_bytes: int, cells: int) -> None:
        reservation.expect(max(reading_bytes, costs.most_bytes(cells, has_options=may_have_options)))

    return settings.read_limits(reservation.reserve, foresee)


def count(
    analysis: Analysis, reservation: Reservation, *, for_plot: bool = False, progress: ReportProgress | None = None
) -> Answer:
    """Count on all cores. An estimate can be plotted only if it is counted `for_plot`."""
    reservation.reserve(analysis.cost.memory)
    if isinstance(analysis.options, EstimateOptions):
        with on_all_cores(reservation) as mapper:
            return _estimate(analysis, analysis.options, mapper, for_plot=for_plot)
    with closing(helpers_for(analysis.cost.seconds)) as helpers, on_all_cores(reservation) as mapper:
        return _rolling(analysis, mapper, helpers, progress or (lambda done, total: None))


def require_one_table(analysis: Analysis, format: Format) -> None:
    """Refuse, before any work, a CSV or a Parquet file that would have to hold several tables."""
    options = analysis.options
    if format in ("csv", "parquet"):
        compares = isinstance(options, EstimateOptions) and options.compare
        chosen_part(analysis.kind, [*["comparison"] * compares, *dict.fromkeys(options.include)], options.part)
    elif options.part:
        raise UnusableError(
            "option_not_applicable", f"part chooses the table of a CSV or a Parquet file, not of {format}"
        )


def first_round(analysis: Analysis) -> Round:
    """Of a rolling run. `count` gives a round's calls to its own workers, and a job to its executor."""
    table = analysis.table
    options = analysis.options
    assert isinstance(options, RollingOptions)
    schedule: dict[str, Any] = {"window": options.window, "step": options.step, "every": options.every}
    return Round(plan_rolling(table.values, **schedule, **_labels(table), **_keywords(analysis)))


def after_round(analysis: Analysis, round: Round, results: Iterable[list[Any]]) -> Answer | Round:
    """The answer, or the round of models unless the counts show that it would be refused."""
    following = round.finish(results)
    if not isinstance(following, Round):
        return Answer("rolling", _checked_fields(following, analysis))
    backtest = following.backtest
    assert backtest is not None
    _checked_fields(backtest.counts, analysis)
    windows = backtest.windows
    rows, columns = round.plan.panel.values.shape
    usual_factors = sum(map(backtest.factors_of, windows)) // len(windows)
    later_rows = Shape(rows - round.plan.window, columns, usual_factors)
    numbers = rolling_numbers(analysis.options.include, later_rows, len(windows))
    require_room(numbers, analysis.options.format, analysis.most_answer_mb, windows=len(windows))
    return following


def _rolling(analysis: Analysis, mapper: Mapper, helpers: Helpers, progress: ReportProgress) -> Answer:
    done = 0

    def results_of(round: Round) -> Iterator[list[Any]]:
        nonlocal done
        results = mapper(lambda number: helpers.run(round.call(number)), range(len(round)))
        for number, result in enumerate(results):
            done += round.progress(number)
            progress(done, len(round.plan.starts))
            yield result

    state: Answer | Round = first_round(analysis)
    while isinstance(state, Round):
        state = after_round(analysis, state, results_of(state))
    return state


def _estimate(analysis: Analysis, options: EstimateOptions, mapper: Mapper, *, for_plot: bool) -> Answer:
    table = analysis.table
    keywords = _keywords(analysis)
    n = options.n or 0
    if options.format in PLOTS:  # nobody will see the extras
        keywords.update(include=(), components=None)
    included = keywords["include"]
    variables = _variables(table, analysis.input_kind, options)
    is_whole = analysis.input_kind != "eigenvalues" or len(table.values) >= min(variables, n - 1)
    if for_plot and is_whole and variables <= _MOST_PLOTTED:
        keywords["include"] = (*included, "spectrum")
    if analysis.input_kind == "data":
        result = estimator.estimate(table.values, mapper=mapper, **_labels(table), **keywords)
    elif analysis.input_kind == "covariance":
        result = estimator.estimate_from_covariance(table.values, n=n, columns=table.columns, **keywords)
    else:
        values = table.values[:, 0]
        result = estimator.estimate_from_eigenvalues(values, n=n, p=options.p, trace=options.trace, **keywords)
    fields = _checked_fields(result, analysis)
    return Answer("estimate", fields, None if "spectrum" in included else fields.pop("spectrum", None))


def _keywords(analysis: Analysis) -> dict[str, Any]:
    """`strict` waits for `_checked_fields`, so that a refusal lists the reader's warnings too."""
    return analysis.options.keywords(analysis.table) | {"strict": False}


def _checked_fields(result: estimator.Estimate | estimator.RollingEstimate, analysis: Analysis) -> dict[str, Any]:
    fields = answer_fields(result, analysis.table)
    fields["provenance"] = analysis.provenance
    if getattr(analysis.options, "previous", None) is not None:
        fields.setdefault("surprise", None)
    if analysis.options.strict:
        require_no_doubts(fields["warnings"])
    return fields


def _periods(table: Table, options: RollingOptions) -> int | None:
    """How many weeks, months, quarters or years the table has, if its windows follow them."""
    if options.every is None:
        return None
    dates = dates_of(table.index)
    return 1 if dates is None else len({*dates.take(dates.known).periods(options.every).tolist()})


def _variables(table: Table, kind: Kind, options: SharedOptions) -> int:
    rows, columns = table.values.shape
    return int((options.p or rows) if kind == "eigenvalues" else columns)


def _labels(table: Table) -> dict[str, Any]:
    return {
        "columns": table.columns,
        "index": table.index,
        "transform_codes": table.transform_codes,
        "sort_by_date": not table.keep_order,
    }


def answer_fields(result: estimator.Estimate | estimator.RollingEstimate, table: Table) -> dict[str, Any]:
    """The result's fields, with what the reader saw. Parts that weren't asked for are left out."""
    answer = {name: value for name, value in vars(result).items() if value is not None or name in _STATED_IF_NULL}
    answer["warnings"] = gravest_first(table.warnings + result.warnings)
    answer["input"] = vars(result.input) | vars(table.reading)
    answer["input"]["dropped_columns"] = (*table.dropped_columns, *result.input.dropped_columns)
    return answer
