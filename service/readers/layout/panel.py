"""The last steps of every read. Bare matrices take only these, so they need nothing but NumPy."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from estimator.arrays import FloatArray
from estimator.notices import name_some
from service.errors import UnusableError
from service.readers.cells.sequences import is_sorted, is_whole
from service.readers.context import Context
from service.readers.layout.missing_codes import blank_missing_codes
from service.readers.table import Table

FEWEST_TO_JUDGE = 8
"""Fewer values than this may be sorted or evenly spaced by chance."""


@dataclass(frozen=True)
class Panel:
    """Numbers only, with their names and labels."""

    values: FloatArray
    names: Sequence[str] | None = None
    labels: Sequence[str] | None = None
    transform_codes: Sequence[int] | None = None


def finish(panel: Panel, context: Context) -> Table:
    if context.options.table not in (None, "1"):
        raise UnusableError("unknown_table", f"table is {context.options.table!r:.60}, but the file holds one table")
    values = blank_missing_codes(panel.values, context) if context.options.kind == "data" else panel.values
    names = None if panel.names is None else _distinct_names(panel.names, context)
    if panel.labels:
        context.record(first_label=panel.labels[0], last_label=panel.labels[-1])
    return Table(
        values, context.reading, names, panel.labels, panel.transform_codes, context.notices, context.dropped_columns
    )


def table_from_array(values: FloatArray, context: Context) -> Table:
    """A matrix without names, every cell of which is data unless the options say otherwise."""
    options = context.options
    if options.kind == "eigenvalues" and 1 in values.shape:
        return finish(Panel(values.reshape(-1, 1)), context)
    square = options.kind == "covariance" and values.shape[0] == values.shape[1]
    plain = options.kind == "data" and not (options.header or options.label_column or options.field or options.pivot)
    if values.size and not (square or plain):
        from service.readers.cells.grid import Grid
        from service.readers.layout.sheet import table_from_sheet

        context.settle(header=bool(options.header))
        return table_from_sheet(Grid.of_numbers(values), context)
    if values.size and plain:
        doubt_first_column(values[:, 0], "column 1", context)
    return finish(Panel(values.T if options.orientation == "columns" else values), context)


def doubt_first_column(values: FloatArray, title: str, context: Context) -> None:
    """Warn of a column that is read as a variable although it runs like row numbers or dates."""
    if len(values) < FEWEST_TO_JUDGE or not is_sorted(values[:FEWEST_TO_JUDGE], strictly=True):
        return
    if is_sorted(values, strictly=True) and (len(values) >= 2 * FEWEST_TO_JUDGE or is_whole(values).all()):
        context.warn(
            "looks_like_labels",
            f"{title!r:.60} runs in order from {values[0]:g} to {values[-1]:g} and was read as a variable; "
            "if it holds row numbers or dates, set label_column=1",
            label_column="1",
        )


def _distinct_names(names: Sequence[str], context: Context) -> Sequence[str]:
    """Number the later of equal names as pandas does: A, A.1, A.2."""
    taken = set(names)
    if len(taken) == len(names):
        return names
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
    context.warn(
        "repeated_columns",
        f"several columns are named {name_some(repeated)}; all were kept, the later ones with .1, .2, … added",
    )
    return distinct
