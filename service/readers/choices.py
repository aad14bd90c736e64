"""Picking one of several tables, columns or fields by its name or number."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from estimator.notices import name_some
from service.errors import UnsupportedFormatError, UnusableError
from service.readers.context import Context
from service.readers.table import Table

_MOST_TRIED = 12


class NoTableError(UnusableError):
    """The file, or one part of it, holds no table of numbers."""

    def __init__(self, detail: str) -> None:
        super().__init__("no_table", detail)


def find_name(wanted: str, names: Sequence[str]) -> int | None:
    """Match exactly, then whatever the case and spacing, then as a number from 1."""
    foldings: tuple[Callable[[str], str], ...] = (str, lambda name: "".join(name.replace("_", " ").casefold().split()))
    for fold in foldings:
        folded = [fold(name) for name in names]
        if fold(wanted) in folded:
            return folded.index(fold(wanted))
    if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    return None


def require_name(option: str, wanted: str, names: Sequence[str]) -> int:
    position = find_name(wanted, names)
    if position is None:
        named = f"one of {name_some(names, 12)}, or " if any(names) else ""
        raise UnusableError(
            f"unknown_{option}",
            f"{option} is {wanted!r:.60}, which isn't in the file: give {named}a number from 1 to {len(names)}",
        )
    return position


def report_table(position: int, names: Sequence[str], context: Context, *, asked: bool) -> None:
    """Record which of several tables was read, and warn if the caller didn't choose it."""
    if len(names) < 2:
        return
    outer = context.reading.table
    context.record(table=f"{outer}:{names[position]}" if outer else names[position])
    context.leave_out(f"the other tables: {name_some([*names[:position], *names[position + 1 :]])}")
    if not asked:
        context.warn(
            "several_tables",
            f"the file holds {len(names)} tables ({name_some(names, 12)}); number {position + 1}, "
            f"{names[position]!r:.60}, was read. Choose another with table=NAME or table=NUMBER",
        )


def read_one_part(names: Sequence[str], read: Callable[[int, Context], Table], context: Context) -> Table:
    """Read the sheet or archive member that `table` names, or else the first that holds a table."""
    wanted = context.options.table
    if wanted is not None:
        # `Prices:2` is the second table of the sheet Prices; a lone part hands the choice on.
        outer, _, inner = (wanted, "", "") if find_name(wanted, names) is not None else wanted.partition(":")
        if len(names) == 1 and find_name(outer, names) is None:
            return read(0, context)
        position = require_name("table", outer, names)
        context.settle(table=inner or None)
        report_table(position, names, context, asked=True)
        return read(position, context)

    scraps: list[Table] = []
    refusals: list[Exception] = []
    for position in range(min(len(names), _MOST_TRIED)):
        attempt = replace(context, browsing=context.browsing or len(names) > 1)
        report_table(position, names, attempt, asked=False)
        try:
            table = read(position, attempt)
        except (NoTableError, UnsupportedFormatError) as error:
            refusals.append(error)
            continue
        if context.options.kind != "data" or min(table.values.shape) > 1:
            return table
        scraps.append(table)
    if scraps:
        return scraps[0]
    if len(names) == 1:
        raise refusals[0]
    raise NoTableError(f"found no table of numbers in {name_some(names[:_MOST_TRIED]) or 'the file'}")
