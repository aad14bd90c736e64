"""Answers as text for a person at a terminal: the count and the doubts about it first, then the tables."""

import shlex
from collections.abc import Iterable, Sequence
from itertools import groupby, islice

from rich import box
from rich.console import Console
from rich.table import Column, Table

from estimator.notices import name_some
from service.render import Json, Part, phrases
from service.render.escaping import printable
from service.render.estimate_tables import estimate_grid
from service.render.phrases import counted
from service.render.tables import further_parts

_NOISE_ROWS_SHOWN = 3
_MEMBERS_SHOWN = 6
_PREVIEW_ROWS, _PREVIEW_COLUMNS = 5, 6
_WARNING_STYLES = {"void": "red", "doubt": "yellow", "note": "dim"}
_CELL_HEADINGS = ("p", "n", "method", "right", "95% limits", "mean", "sigma2", "unbiased")


def print_estimate(answer: Json) -> None:
    diagnostics, q = answer["diagnostics"], answer["q_hat"]
    size = f"{answer['n']} observations of {answer['p']} variables"
    _say(f"{phrases.factors_found(answer)} by {answer['method']}, in {size}", style="bold")
    _say(phrases.certainty(answer), _beside_known(answer))
    _print_warnings(answer)
    if note := answer.get("comparison_note"):
        _say("", note)
    _say(
        "",
        f"noise variance {_number(answer['sigma2_hat'])}, noise edge {_number(diagnostics['noise_edge'])}, "
        f"gap threshold {_number(diagnostics['threshold'])}",
        _corrected_noise(answer),
        phrases.corrected_for(answer),
    )
    major = answer["q_major"] if answer.get("q_range") else q
    rows = []
    for k, value in enumerate(diagnostics["eigenvalues"][: q + _NOISE_ROWS_SHOWN]):
        spike = answer["spikes"][k] if k < q else {}
        share = spike.get("variance_share")
        gap = diagnostics["gaps"][k] if k < len(diagnostics["gaps"]) else None
        role = "factor" if k < major else "minor factor" if k < q else "noise"
        rows.append((k + 1, role, value, gap, spike.get("alpha"), spike.get("std_error"), share and f"{share:.1%}"))
    _print_table(("k", "", "eigenvalue", "gap", "alpha", "std error", "share"), rows)
    for part in further_parts(answer):
        if part == "comparison":
            _print_comparison(answer)
        elif part == "summary":
            _print_summary(answer["summary"], is_rotated=_is_rotated(answer))
        else:
            _print_preview(answer, part)
    if answer.get("spectrum"):
        _say("The whole spectrum is printed with --csv or --json.")
    _print_reading(answer["input"])
    _say(f"Kept: {size}")


def print_rolling(answer: Json) -> None:
    """The latest count, then one line for each stretch in which the stable count holds."""
    windows = answer["windows"]
    last = phrases.windows_to_the_last_row(answer)[-1]
    size = f"{counted(len(windows), 'window')} of {answer['window']} rows"
    _say(f"{size}, {phrases.schedule(answer)}, by {answer['method']}")
    stable = "No count" if last["q_stable"] is None else counted(last["q_stable"], "factor")
    _say(f"{stable} at {last['end']}, by the stable count", style="bold")
    alone = "not counted" if last["q_hat"] is None else counted(last["q_hat"], "factor")
    _say("; ".join(filter(None, (f"that window alone: {alone}", phrases.certainty(last)))), _beside_known(last))
    if last.get("first_share") is not None:
        surprise = "" if last["surprise"] is None else f", surprise {last['surprise']:.2f}"
        _say(f"first share {last['first_share']:.0%}, absorption ratio {last['absorption_ratio']:.0%}{surprise}")
    _print_warnings(answer)
    names = ("q_hat", "q_major", "q_range") if any(window.get("q_range") for window in windows) else ("q_hat",)
    rows = []
    for level, run in groupby(windows, key=lambda window: window["q_stable"]):
        stretch = list(run)
        spans = (_span(window[name] for window in stretch) for name in names)
        rows.append((stretch[0]["end"], stretch[-1]["end"], len(stretch), level, *spans))
    _print_table(("first ends", "last ends", "windows", "q_stable", *names), rows)
    if last.get("summary"):
        _say(f"The factors at {last['end']}:")
        _print_summary(last["summary"], is_rotated=_is_rotated(answer))
    if parts := further_parts(answer):
        _say(f"{', '.join(parts)}: printed with --json, or one at a time with --csv, or saved with --parquet.")
    _print_reading(answer["input"])


def print_simulation(job: Json) -> None:
    _say(*phrases.simulation_meaning(job["result"]["cells"]), "", style="bold")
    for title, group in groupby(job["result"]["cells"], key=_model_title):
        cells = list(group)
        headings = _CELL_HEADINGS + ("paper",) * any(cell["paper"] for cell in cells)
        _say(title)
        _print_table(headings, (_cell_row(cell)[: len(headings)] for cell in cells))
    _say(f"{job['request']['replications']} replications a cell, seed {job['request']['seed']}")


def _corrected_noise(answer: Json) -> str | None:
    if not (value := answer.get("sigma2_corrected")):
        return None
    return f"noise variance without bias {_number(value)}, standard error {answer['sigma2_std_error']:.2g}"


def _print_warnings(answer: Json) -> None:
    for warning in answer["warnings"]:
        _say(*warning_lines(warning), style=_WARNING_STYLES[warning.get("severity", "doubt")])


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


def _beside_known(answer: Json) -> str | None:
    if not (known := answer.get("known")):
        return None
    factors, explain = ("factor", "explains") if len(known["factors"]) == 1 else ("factors", "explain")
    return (
        f"That is beyond the known {factors} {name_some(known['factors'])}, "
        f"which {explain} {known['variance_share']:.1%} of the variance."
    )


def _is_rotated(answer: Json) -> bool:
    return bool(answer["provenance"]["options"].get("rotation", "none") != "none")


def _print_summary(summary: Sequence[Json], *, is_rotated: bool) -> None:
    """A line for each factor. A minus marks a member that moves against it."""
    rows = []
    for factor in summary:
        members = zip(factor["members"], factor["loadings"], strict=True)
        strongest = ", ".join(f"{'−' * (loading < 0)}{name}" for name, loading in islice(members, _MEMBERS_SHOWN))
        replication = None if factor["replication"] is None else f"{factor['replication']:.2f}"
        rows.append((factor["name"], f"{factor['variance_share']:.1%}", replication, len(factor["members"]), strongest))
    _print_table(("factor", "share", "replication", "members", "strongest"), rows)
    if not is_rotated and not all(factor["members"] for factor in summary):
        _say("Unrotated, the first factor claims most columns.", advice({"rotation": "varimax"}))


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
    columns = (Column(printable(heading), justify="right", overflow="fold") for heading in headings)
    table = Table(*columns, box=box.SIMPLE, collapse_padding=True)
    for row in rows:
        table.add_row(*(_number(cell) if isinstance(cell, float | None) else printable(str(cell)) for cell in row))
    _console().print(table)


def _console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.4g}"
