"""Answers as text for a person at a terminal: the count and the doubts about it first, then the evidence and notes."""

import shlex
from collections.abc import Iterable, Sequence
from itertools import groupby, islice

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Column, Table

from estimator.notices import name_some
from service.render import Json, Part, evidence, phrases
from service.render.escaping import printable
from service.render.estimate_tables import estimate_grid
from service.render.factor_lives import lives_of
from service.render.grid import numbers_of
from service.render.phrases import counted
from service.render.tables import further_parts

_NOISE_ROWS_SHOWN = 3
_MEMBERS_SHOWN = 6
_LOADINGS_SHOWN = 5
_PREVIEW_ROWS = 5
_PREVIEW_COLUMNS = 6
_LISTS_OF_NAMES = ("strongest", "largest")
_WARNING_STYLES = {"void": "red", "doubt": "yellow", "note": "dim"}
_CELL_HEADINGS = ("p", "n", "method", "right", "95% limits", "mean", "sigma2", "unbiased")


def print_estimate(answer: Json) -> None:
    size = f"{answer['n']} observations of {answer['p']} variables"
    _say(f"{phrases.factors_found(answer)} by {answer['method']}, in {size}", style="bold")
    _say(phrases.certainty(answer), _beside_known(answer))
    _print_warnings(answer, "void", "doubt")
    _print_evidence(answer)
    _say(_noise(answer), _corrected_noise(answer), phrases.corrected_for(answer))
    if answer.get("surprise") is not None:
        _say(f"surprise {answer['surprise']:.2f}: about 1 or less if the previous model lacks no factor")
    parts = further_parts(answer)
    if "summary" in parts:
        _print_summary(answer)
    for part in parts:
        if part == "comparison":
            _print_comparison(answer)
        elif part == "loadings":
            _print_largest_loadings(answer["loadings"])
        elif part != "summary":
            _print_preview(answer, part)
    if answer.get("spectrum"):
        _say("The whole spectrum is printed with --csv or --json.")
    _print_warnings(answer, "note")
    _print_reading(answer["input"])
    _say(f"Kept: {size}")


def print_rolling(answer: Json) -> None:
    """The latest count, then one line for each stretch in which the stable count holds."""
    windows = answer["windows"]
    to_the_last_row = phrases.windows_to_the_last_row(answer)
    last = to_the_last_row[-1]
    size = f"{counted(len(windows), 'window')} of {answer['window']} rows"
    _say(f"{size}, {phrases.schedule(answer)}, by {answer['method']}")
    stable = "No count" if last["q_stable"] is None else counted(last["q_stable"], "factor")
    _say(f"{stable} at {last['end']}, by the stable count", style="bold")
    alone = "not counted" if last["q_hat"] is None else counted(last["q_hat"], "factor")
    _say("; ".join(filter(None, (f"that window alone: {alone}", phrases.certainty(last)))), _beside_known(last))
    if last.get("first_share") is not None:
        surprise = "" if last["surprise"] is None else f", surprise {last['surprise']:.2f}"
        _say(f"first share {last['first_share']:.0%}, absorption ratio {last['absorption_ratio']:.0%}{surprise}")
    _print_warnings(answer, "void", "doubt")
    names = ("q_hat", "q_major", "q_range") if any(window.get("q_range") for window in windows) else ("q_hat",)
    rows = []
    for level, run in groupby(windows, key=lambda window: window["q_stable"]):
        stretch = list(run)
        spans = (_span(window[name] for window in stretch) for name in names)
        rows.append((stretch[0]["end"], stretch[-1]["end"], len(stretch), level, *spans))
    _print_table(("first ends", "last ends", "windows", "q_stable", *names), rows)
    _print_lives(to_the_last_row)
    _advise_rotation(answer, last.get("summary") or ())
    if parts := further_parts(answer):
        _say(f"{', '.join(parts)}: printed with --json, or one at a time with --csv, or saved with --parquet.")
    _print_warnings(answer, "note")
    _print_reading(answer["input"])


def print_simulation(job: Json) -> None:
    _say(*phrases.simulation_meaning(job["result"]["cells"]), "", style="bold")
    for title, group in groupby(job["result"]["cells"], key=_model_title):
        cells = list(group)
        headings = _CELL_HEADINGS + ("paper",) * any(cell["paper"] for cell in cells)
        _say(title)
        _print_table(headings, (_cell_row(cell)[: len(headings)] for cell in cells))
    _say(f"{job['request']['replications']} replications a cell, seed {job['request']['seed']}")


def _print_evidence(answer: Json) -> None:
    """The numbers that decided, beside the eigenvalues and each factor's strength."""
    diagnostics = answer["diagnostics"]
    criterion = diagnostics["criterion"]
    q = answer["q_hat"]
    major = answer["q_major"] if answer.get("q_range") else q
    statistics = dict(enumerate(criterion["statistic"], criterion["first_candidate"]))
    thresholds = dict(enumerate(criterion["threshold"] or (), criterion["first_candidate"]))
    eigenvalues = dict(enumerate(diagnostics["eigenvalues"], 1))
    spikes = dict(enumerate(answer["spikes"], 1))
    name = evidence.statistic_name(answer)
    deciding = {heading: values for heading, values in {name: statistics, "threshold": thresholds}.items() if values}
    rows = []
    for k in sorted({*spikes, *(statistics or eigenvalues)}):
        if k > q + _NOISE_ROWS_SHOWN:
            break
        spike = spikes.get(k, {})
        share = spike.get("variance_share")
        role = "" if k == 0 else "factor" if k <= major else "minor" if k <= q else "noise"
        strength = (spike.get("alpha"), spike.get("std_error"), share and f"{share:.1%}")
        rows.append((k, role, *(values.get(k) for values in deciding.values()), eigenvalues.get(k), *strength))
    rule = f"{name}: {criterion['description']}"
    _say("", rule if statistics else "The data look free of noise, so no test was needed.")
    _print_table(("k", "", *deciding, "eigenvalue", "alpha", "std error", "share"), rows)


def _noise(answer: Json) -> str:
    variance = f"noise variance {_number(answer['sigma2_hat'])}"
    if not evidence.assumes_white_noise(answer):
        return variance
    return f"{variance}, noise edge {_number(answer['diagnostics']['noise_edge'])}"


def _corrected_noise(answer: Json) -> str | None:
    if not (value := answer.get("sigma2_corrected")):
        return None
    return f"noise variance without bias {_number(value)}, standard error {answer['sigma2_std_error']:.2g}"


def _print_warnings(answer: Json, *severities: str) -> None:
    for warning in answer["warnings"]:
        if (severity := warning.get("severity", "doubt")) in severities:
            _say(*warning_lines(warning), style=_WARNING_STYLES[severity])


def warning_lines(warning: Json) -> list[str]:
    severity = f" ({warning['severity']})" if "severity" in warning else ""  # older results lack it
    line = f"warning [{warning['code']}]: {warning['message']}{severity}"
    return [line, advice(warning["suggestion"])] if warning.get("suggestion") else [line]


def advice(suggestion: Json) -> str:
    """The line that gives a suggestion as flags."""
    return f"  try: {' '.join(_as_flag(name, value) for name, value in suggestion.items())}"


def _as_flag(name: str, value: object) -> str:
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return f"--{flag}" if value else f"--no-{flag}"
    return " ".join(f"--{flag} {shlex.quote(str(each))}" for each in (value if isinstance(value, list) else [value]))


def _print_comparison(answer: Json) -> None:
    rows = [
        (each["method"], f"{'>= ' * each['at_max_spikes']}{each['q_hat']}", each["sigma2_hat"])
        for each in answer["comparison"]
    ]
    _print_table(("method", "factors", "noise variance"), rows)
    _say(answer.get("comparison_note"))


def _beside_known(answer: Json) -> str | None:
    if not (known := answer.get("known")):
        return None
    factors, explain = ("factor", "explains") if len(known["factors"]) == 1 else ("factors", "explain")
    return (
        f"That is beyond the known {factors} {name_some(known['factors'])}, "
        f"which {explain} {known['variance_share']:.1%} of the variance."
    )


def _print_summary(answer: Json) -> None:
    rows = []
    for factor in answer["summary"]:
        strongest = phrases.strongest_members(factor, _MEMBERS_SHOWN)
        replication = None if factor["replication"] is None else f"{factor['replication']:.2f}"
        rows.append((factor["name"], f"{factor['variance_share']:.1%}", replication, len(factor["members"]), strongest))
    _print_table(("factor", "share", "replication", "members", "strongest"), rows)
    _advise_rotation(answer, answer["summary"])


def _advise_rotation(answer: Json, summary: Sequence[Json]) -> None:
    if all(factor["members"] for factor in summary):
        return
    if answer["provenance"]["options"].get("rotation", "none") == "none":
        _say("Unrotated, the first factor claims most columns.", advice({"rotation": "varimax"}))


def _print_lives(windows: Sequence[Json]) -> None:
    rows = []
    for life in lives_of(windows):
        since = windows[life.positions[0]]["end"]
        until = "now" if life.positions[-1] == len(windows) - 1 else windows[life.positions[-1]]["end"]
        record = life.portrait(len(windows))
        strongest = phrases.strongest_members(record, _MEMBERS_SHOWN)
        rows.append((life.name, since, until, f"{record['variance_share']:.1%}", strongest))
    if rows:
        _say("The factors through time, each as it is now or else at its peak:")
        _print_table(("factor", "from", "until", "share", "strongest"), rows)


def _print_largest_loadings(loadings: Json) -> None:
    rows = []
    for name, values in zip(loadings["columns"], numbers_of(loadings).T, strict=True):
        largest = np.argsort(-np.abs(values), kind="stable")[:_LOADINGS_SHOWN]
        rows.append((name, ", ".join(f"{loadings['index'][j]} {values[j]:+.2f}" for j in largest)))
    _say("", "loadings: the largest of each factor. --csv or --json prints them all.")
    _print_table(("factor", "largest"), rows)


def _print_preview(answer: Json, part: Part) -> None:
    headings, *rows = islice(estimate_grid(answer, part).rows(), _PREVIEW_ROWS + 1)
    _say(f"{part}: its first rows and columns. --csv or --json prints it whole.")
    _print_table([str(name) for name in headings[:_PREVIEW_COLUMNS]], (row[:_PREVIEW_COLUMNS] for row in rows))


def _print_reading(read: Json) -> None:
    span = f", from {read['first_label']} to {read['last_label']}" if read["first_label"] is not None else ""
    _say(f"Read as {read['format']}: {read['rows']} rows × {read['columns']} columns{span}")
    _say(*(f"Left out: {part}" for part in read["left_out"]))
    if read["filled_cells"]:
        where = f" in {name_some(names)}" if (names := read.get("inferred_columns")) else ""
        _say(f"Inferred: {counted(read['filled_cells'], 'cell')}{where}")
    if read.get("stale_cells"):
        _say(f"Taken as holes: {counted(read['stale_cells'], 'stale cell')}")
    if read["dropped_columns"]:
        _say(f"Dropped: {counted(len(read['dropped_columns']), 'column')}, {name_some(read['dropped_columns'])}")
    if read["dropped_rows"]:
        _say(f"Dropped: {counted(read['dropped_rows'], 'row')}")


def _model_title(cell: Json) -> str:
    source = f"Table {cell['paper']['table']}, {cell['paper']['model']}: " if cell["paper"] else ""
    spikes = f"spikes {', '.join(f'{alpha:g}' for alpha in cell['spikes'])}" if cell["spikes"] else "no spikes"
    return f"{source}{spikes}; σ² = {cell['sigma2']:g}"


def _cell_row(cell: Json) -> list[object]:
    (low, high), paper = cell["accuracy_interval"], cell["paper"]
    figures = f"{cell['accuracy']:.3f} {low:.3f}–{high:.3f} {cell['mean']:.3f} {cell['sigma2_mean']:#.4g}"
    printed = paper and (f"mean {paper['mean']:.3f}" if paper["accuracy"] is None else f"{paper['accuracy']:.3f}")
    return [cell["p"], cell["n"], cell["method"], *figures.split(), cell.get("sigma2_corrected_mean"), printed]


def _span(counts: Iterable[int | list[int] | None]) -> str | None:
    """The lowest and the highest of some counts or ranges."""
    seen = {q for each in counts if each is not None for q in (each if isinstance(each, list) else [each])}
    return "–".join(map(str, sorted({min(seen), max(seen)}))) if seen else None


def _say(*lines: str | None, style: str | None = None) -> None:
    """Lines are broken to fit a terminal, and left whole for a pipe. None is skipped."""
    console = _console()
    for line in lines:
        if line is not None:
            console.print(printable(line), style=style, soft_wrap=not console.is_terminal)


def _print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    columns = (
        Column(printable(heading), justify="left" if heading in _LISTS_OF_NAMES else "right", overflow="fold")
        for heading in headings
    )
    table = Table(*columns, box=box.SIMPLE, collapse_padding=True)
    for row in rows:
        table.add_row(*(_number(cell) if isinstance(cell, float | None) else printable(str(cell)) for cell in row))
    _console().print(table)


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def _number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e6 else f"{value:.4g}"
