"""From cells to a table: the labels are set apart, and what remains must be numbers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimator.arrays import IntArray
from estimator.notices import counted, name_some
from service.readers.cells.dates import dates_from_labels
from service.readers.cells.grid import Grid
from service.readers.cells.strings import strings
from service.readers.choices import NoTableError
from service.readers.content import Columns, Matrix, Sheet
from service.readers.findings import Findings, facts, left_out, warning
from service.readers.layout.covariance import covariance_draft, doubt_observations
from service.readers.layout.dated_series import find_dated_series, joined_by_date, with_series_names
from service.readers.layout.draft import Draft, finish
from service.readers.layout.eigenvalues import eigenvalue_draft
from service.readers.layout.fields import named_frame, select_field
from service.readers.layout.frame import Frame
from service.readers.layout.instrument import doubt_instrument
from service.readers.layout.labels import LabelColumns, find_labels, named_rows
from service.readers.layout.long_table import pivot_if_long
from service.readers.layout.order import oriented, sorted_by_date
from service.readers.layout.periods import sorted_by_period
from service.readers.layout.sheet import frame_of_sheet
from service.readers.layout.summary_rows import fill_merged_dates, without_summary_rows
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits, Table

_BYTES_PER_LABEL = 100


def table_from_cells(
    content: Matrix | Sheet | Columns, options: ReadOptions, limits: ReadLimits, *, among_several: bool
) -> Table:
    notes: list[str] = []
    if isinstance(content, Matrix):
        content = Sheet(Grid.of_numbers(content.values), findings=content.findings)
        options = options.model_copy(update={"header": bool(options.header)})
    if isinstance(content, Sheet):
        frame, notes = frame_of_sheet(content.grid, options, among_several=among_several)
        frame, options = frame.after(content.findings), options.model_copy(update={"table": None})
    else:
        frame = named_frame(content, options)
    if not frame.number_counts.any():
        raise NoTableError(f"the table, of {frame.grid.height:,} by {frame.grid.width:,} cells, holds no numbers")
    if among_several and options.field and frame.groups is None and options.kind == "data":
        # In a file for each instrument, each column is a field.
        frame = replace(frame, groups=[frame.title(column) for column in range(frame.grid.width)])
    build = {"data": _data_draft, "covariance": covariance_draft, "eigenvalues": eigenvalue_draft}
    draft = build[options.kind](frame, options, limits)
    return finish(draft.after(facts(header=frame.names is not None)), options, limits, notes)


def _data_draft(frame: Frame, options: ReadOptions, limits: ReadLimits) -> Draft:
    labels = find_labels(frame, options, limits)
    variables = np.setdiff1d(np.flatnonzero(~frame.is_empty), labels.columns)
    if series := find_dated_series(frame, labels, variables, options, limits):
        labels = LabelColumns(labels.columns, series.date_columns.tolist())
        draft, variables = _variables(with_series_names(frame, series, variables), labels, options, limits)
        return joined_by_date(draft, series, variables, frame, options, limits).after(frame.findings)
    frame = frame.noting(labels.findings)
    if options.guess or options.pivot:
        frame, labels = without_summary_rows(frame, named_rows(frame, fill_merged_dates(frame, labels), options))
    if pivoted := pivot_if_long(frame, labels, variables[~frame.is_empty[variables]], options, limits):
        return pivoted.after(frame.findings)
    row_labels, findings = _row_labels(frame, labels, options, limits)
    draft = replace(_variables(frame, labels, options, limits)[0], labels=row_labels).noting(findings)
    draft = draft.noting(doubt_observations(draft.values))
    draft = oriented(draft, options, limits).after(frame.findings)
    if not options.without_label_column:
        draft = sorted_by_period(sorted_by_date(draft, limits), limits)
    return draft.noting(doubt_instrument(draft.values, draft.names))


def _variables(frame: Frame, labels: LabelColumns, options: ReadOptions, limits: ReadLimits) -> tuple[Draft, IntArray]:
    """The values of the columns that are variables, without labels for the rows, and which columns those are."""
    others = np.setdiff1d(np.arange(frame.grid.width), labels.columns)
    others = others[[not frame.is_empty[column] or bool(frame.name(column)) or not options.guess for column in others]]
    variables, names, findings = select_field(frame, others, options)
    findings += _other_labels(frame, labels, options)
    empty = frame.is_empty[variables]
    if empty.any() and names is not None and options.guess:
        findings += _dropped([names[place] for place in np.flatnonzero(empty)], "missing_values", "no values", options)
        variables, names = variables[~empty], [names[place] for place in np.flatnonzero(~empty)]
    if not len(variables):
        raise NoTableError(
            f"no numbers remain beside the labels and text in {name_some([*map(frame.title, labels.columns)])}"
            "; label_column=none keeps every numeric column, and `delimiter` says how to split the rows"
        )
    values, marks = frame.values(variables, options, limits)
    return Draft(values, names, None, _transform_codes(frame, variables), findings=findings + marks), variables


def _row_labels(
    frame: Frame, labels: LabelColumns, options: ReadOptions, limits: ReadLimits
) -> tuple[Sequence[str] | None, Findings]:
    if frame.row_labels is not None and options.label_column is None:
        dates = dates_from_labels(strings(frame.row_labels), options, limits)
        if dates is not None or labels.dates is None:
            return (frame.row_labels, ()) if dates is None else (dates, dates.findings)
    if not labels.used:
        return frame.row_labels, ()
    findings = facts(label_column=frame.title(labels.used[0]))
    if labels.dates is not None:
        return labels.dates, findings
    limits.reserve(_BYTES_PER_LABEL * frame.grid.height * len(labels.used))
    texts = [frame.grid.column_text(column).to_pylist() for column in labels.used]
    return texts[0] if len(texts) == 1 else [" ".join(parts).strip() for parts in zip(*texts, strict=True)], findings


def _other_labels(frame: Frame, labels: LabelColumns, options: ReadOptions) -> Findings:
    others = [column for column in labels.columns if frame.row_labels is not None or column not in labels.used]
    is_text = frame.is_text
    texts = [frame.title(column) for column in others if is_text[column]]
    numbering = [frame.title(column) for column in others if not is_text[column]]
    findings = _dropped(texts, "text_columns", "text", options)
    return findings + _dropped(numbering, "label_columns", "row numbers, dates or identifiers", options)


def _dropped(names: list[str], code: str, content: str, options: ReadOptions) -> Findings:
    findings = tuple(("dropped_columns", name) for name in names)
    if wanted := [name for name in names if not options.leaves_out(name)]:
        findings += left_out(f"columns with {content}: {name_some(wanted)}")
        findings += warning(code, f"left out {counted(len(wanted), 'column')} with {content}: {name_some(wanted)}")
    return findings


def _transform_codes(frame: Frame, variables: IntArray) -> list[int] | None:
    """A code that FRED-MD doesn't define becomes 0, which the transform reports if it is asked for."""
    if frame.transform_codes is None:
        return None
    return [int(code) if code in range(1, 8) else 0 for code in frame.transform_codes[variables].tolist()]
