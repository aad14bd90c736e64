"""The last steps of every read. Bare matrices take only these, so they need nothing but NumPy."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from estimator.arrays import FloatArray
from estimator.notices import name_some
from estimator.preparation.dates.row_dates import DatedLabels
from service.errors import UnusableError
from service.readers.cells.sequences import is_integer, is_sorted
from service.readers.content import Matrix
from service.readers.findings import Findings, Found, facts, values_of, warning
from service.readers.layout.missing_codes import blank_missing_codes
from service.readers.options import ReadOptions
from service.readers.table import Reading, ReadLimits, Table

FEWEST_TO_JUDGE = 8
"""Fewer values than this may be sorted or evenly spaced by chance."""
_MOST_LEFT_OUT = 30
_GATHERED = ("format", "table", "left_out", "warnings", "dropped_columns")
"""Every finding of these counts. Of the others, the last one does."""


@dataclass(frozen=True)
class Draft(Found):
    """A table whose layout is settled: numbers only, with their names and labels."""

    values: FloatArray
    names: Sequence[str] | None = None
    labels: Sequence[str] | None = None
    transform_codes: Sequence[int] | None = None


def finish(draft: Draft, options: ReadOptions, limits: ReadLimits, notes: Sequence[str] = ()) -> Table:
    """`notes` are the lines around the table, which may declare missing-value codes."""
    if options.table not in (None, "1"):
        raise UnusableError("unknown_table", f"table is {options.table!r:.60}, but the file holds one table")
    values, blanked = blank_missing_codes(draft.values, options, limits, notes)
    draft = _with_distinct_names(draft.noting(blanked))
    if draft.labels:
        draft = draft.noting(facts(first_label=draft.labels[0], last_label=draft.labels[-1]))
    found: dict[str, Any] = dict(draft.findings)
    found |= {name: tuple(values_of(name, draft.findings)) for name in _GATHERED}
    if options.joins_rows():
        found["warnings"] = tuple(notice for notice in found["warnings"] if notice.code != "repeated_dates")
    of_table = {name: found.pop(name, None) for name in ("warnings", "dropped_columns", "date_order")}
    found |= {"format": "+".join(found["format"]), "table": ":".join(found["table"]) or None}
    if len(found["left_out"]) > _MOST_LEFT_OUT:
        found["left_out"] = (*found["left_out"][:_MOST_LEFT_OUT], "and more")
    labelled = draft.names, draft.labels, draft.transform_codes
    is_sorted_already = isinstance(draft.labels, DatedLabels) and bool(draft.labels.row_dates.known.all())
    keep_order = is_sorted_already or options.without_label_column
    return Table(values, Reading(**found), *labelled, **of_table, keep_order=keep_order)


def is_taken_whole(matrix: Matrix, options: ReadOptions) -> bool:
    """Every cell of a bare matrix is data, unless its shape or the options say otherwise."""
    rows, columns = matrix.values.shape
    return (
        not matrix.values.size
        or {
            "data": not (options.header or options.label_column or options.field or options.pivot),
            "eigenvalues": 1 in (rows, columns),
            "covariance": rows == columns,
        }[options.kind]
    )


def whole_matrix(matrix: Matrix, options: ReadOptions) -> Draft:
    values, findings = matrix.values, matrix.findings
    if options.kind == "eigenvalues":
        return Draft(values.reshape(-1, 1), findings=findings)
    if options.kind == "data" and values.size and options.guess:
        findings += doubt_first_column(values[:, 0], "column 1")
    return Draft(values.T if options.orientation == "columns" else values, findings=findings)


def doubt_first_column(values: FloatArray, title: str) -> Findings:
    """Warn of a column that is read as a variable although it runs like row numbers or dates."""
    if len(values) < FEWEST_TO_JUDGE or not is_sorted(values[:FEWEST_TO_JUDGE], strictly=True):
        return ()
    if is_sorted(values, strictly=True) and (len(values) >= 2 * FEWEST_TO_JUDGE or is_integer(values).all()):
        return warning(
            "looks_like_labels",
            f"{title!r:.60} was counted as a variable, but runs in order from {values[0]:g} to {values[-1]:g}. "
            "If it holds row numbers or dates, set label_column=1",
            label_column="1",
        )
    return ()


def _with_distinct_names(draft: Draft) -> Draft:
    """Number the later of equal names as pandas does: A, A.1, A.2."""
    names = draft.names or ()
    taken = set(names)
    if len(taken) == len(names):
        return draft
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        candidate = name
        while seen[name] and candidate in taken:
            candidate = f"{name}.{seen[name]}"
            seen[name] += 1
        seen[name] = max(seen[name], 1)
        taken.add(candidate)
        distinct.append(candidate)
    repeated = [name for name, count in seen.items() if count > 1]
    message = f"kept all the columns named {name_some(repeated)}, the later ones with .1, .2, … added"
    return replace(draft, names=distinct).noting(warning("repeated_columns", message))
