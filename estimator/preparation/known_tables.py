"""From `known_factors`, `groups` and `known_exposures` to the known factors of the columns in use."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from estimator.arrays import BoolArray, FloatArray
from estimator.errors import InputError
from estimator.notices import Notice, counted, name_some
from estimator.options import Options
from estimator.preparation.known_factors import KnownFactors
from estimator.preparation.selection import split_names
from estimator.results import LabelledMatrix

# A factor depends on earlier ones if they leave less of its length than this, as printing to six digits does.
_DEPENDENT = 1e-5


def require_matching(columns: Sequence[str], options: Options) -> None:
    """Refuse tables that can't be meant for these columns, before any work is done."""
    series = split_names(options.known_factors, set(columns))
    _given_exposures([name for name in columns if name not in series], series, options, every_row=False)


def series_columns(columns: Sequence[str], options: Options, dropped: Sequence[str]) -> list[int]:
    """Where the `known_factors` stand, in the caller's order."""
    names = dict.fromkeys(split_names(options.known_factors, {*columns, *dropped}))
    for name in names:
        if name not in columns:
            raise InputError(
                "known_factor_unusable",
                f"known_factors has {name!r:.60}, which was dropped: it has too few values, doesn't vary, or repeats "
                "an earlier column. Leave it out or, if it has holes, set missing=drop_rows",
            )
        if columns.count(name) > 1:
            raise InputError("invalid_option", f"known_factors has {name!r:.60}, which names several columns")
    return [columns.index(name) for name in names]


def lined_up(columns: Sequence[str], series: Sequence[int], options: Options) -> tuple[KnownFactors, list[Notice]]:
    """The known factors of these columns, without exposures that add nothing to those before them."""
    others = np.delete(np.arange(len(columns)), series)
    variables = [columns[column] for column in others.tolist()]
    series_names = [columns[column] for column in series]
    names, exposures = _given_exposures(variables, series_names, options, every_row=True)
    notices = [] if options.groups is None else _group_notices(variables, options.groups, columns)
    adds = independent(exposures)
    if not adds.all():
        notices.append(_dependent_notice([name for name, kept in zip(names, adds, strict=True) if not kept]))
    kept_names = [name for name, kept in zip(names, adds, strict=True) if kept]
    known = KnownFactors((*series_names, *kept_names), np.array(series, np.intp), others, exposures[:, adds])
    return known, notices


def independent(matrix: FloatArray) -> BoolArray:
    """Which columns aren't combinations of those before them, by Gram and Schmidt's process."""
    basis = np.empty((min(matrix.shape), len(matrix)))
    adds = np.zeros(matrix.shape[1], bool)
    rank = 0
    for place, column in enumerate(matrix.T):
        if rank == len(basis):
            break
        left = column - basis[:rank] @ column @ basis[:rank]
        left -= basis[:rank] @ left @ basis[:rank]  # what rounding left
        if (length := np.linalg.norm(left)) > _DEPENDENT * np.linalg.norm(column):
            basis[rank] = left / length
            adds[place] = True
            rank += 1
    return adds


def _dependent_notice(names: Sequence[str]) -> Notice:
    message = (
        f"Left out {counted(len(names), 'known factor')} that those before already span: {name_some(names)}. "
        "The count is the same either way."
    )
    return Notice("dependent_factors", message)


def _given_exposures(
    variables: Sequence[str], series: Sequence[str], options: Options, *, every_row: bool
) -> tuple[list[str], FloatArray]:
    """The groups as exposures of 0 or 1, then the `known_exposures`: their names, and a row for each variable."""
    parts = [LabelledMatrix(tuple(variables), (), np.empty((len(variables), 0)))]
    if options.groups is not None:
        parts.append(_memberships(variables, options.groups))
    if options.known_exposures is not None:
        parts.append(_rows_for(variables, options.known_exposures, every_row=every_row))
    names = [name for part in parts for name in part.columns]
    for name, uses in Counter([*dict.fromkeys(series), *names]).items():
        if uses > 1:
            raise InputError("invalid_option", f"two known factors are named {name!r:.60}: rename one")
    return names, np.hstack([part.data for part in parts])


def _memberships(variables: Sequence[str], groups: Mapping[str, str]) -> LabelledMatrix:
    """The groups that have a member here, in the order of the table."""
    _require_overlap("groups", variables, list(groups))
    present = {groups[name] for name in variables if name in groups}
    names = tuple(group for group in dict.fromkeys(groups.values()) if group in present)
    places = {group: place for place, group in enumerate(names)}
    own = np.array([places[groups[name]] if name in groups else -1 for name in variables])
    return LabelledMatrix(tuple(variables), names, (own[:, None] == np.arange(len(names))).astype(float))


def _rows_for(variables: Sequence[str], table: LabelledMatrix, *, every_row: bool) -> LabelledMatrix:
    """A missing exposure isn't taken for 0, which would leave that factor in the column and might pass for another."""
    _require_overlap("known_exposures", variables, table.index)
    places = {name: place for place, name in enumerate(table.index)}
    padded = np.vstack([table.data, np.full(len(table.columns), np.nan)])
    rows = padded[[places.get(name, -1) for name in variables]]
    if every_row and (lacking := [variables[row] for row in np.flatnonzero(np.isnan(rows).any(axis=1)).tolist()]):
        raise InputError(
            "missing_exposures",
            f"known_exposures lacks values for {counted(len(lacking), 'column')}: {name_some(lacking)}. "
            "Add them, with 0 where there is no exposure, or name those columns in exclude",
        )
    return LabelledMatrix(tuple(variables), table.columns, rows)


def _require_overlap(option: str, variables: Sequence[str], names: Sequence[str]) -> None:
    if set(names).isdisjoint(variables):
        detail = f"{option} names no column in use: it has {name_some(names)}, and they are {name_some(variables)}"
        raise InputError("unknown_column", detail)


def _group_notices(variables: Sequence[str], groups: Mapping[str, str], columns: Sequence[str]) -> list[Notice]:
    notices = []
    if ungrouped := [name for name in variables if name not in groups]:
        present = set(columns)
        unused = [name for name in groups if name not in present]
        misspelt = f" The table's {name_some(unused, 3)} matched no column in use." if unused else ""
        message = (
            f"What {counted(len(ungrouped), 'column')} without a group may share with the rest can pass for an omitted "
            f"factor: {name_some(ungrouped)}.{misspelt} Add them to groups, or name them in exclude."
        )
        notices.append(Notice("ungrouped_columns", message))
    sizes = Counter(groups[name] for name in variables if name in groups)
    if alone := [name for name in variables if name in groups and sizes[groups[name]] == 1]:
        message = (
            f"{counted(len(alone), 'column plays', 'columns play')} no part in the count: {name_some(alone)}. "
            "A group of one explains its column in full."
        )
        notices.append(Notice("groups_of_one", message))
    return notices
