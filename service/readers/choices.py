"""Picking one of several tables, columns or fields by its name or number."""

from collections.abc import Callable, Sequence

from estimator.notices import name_some
from service.errors import ServiceError, UnusableError
from service.readers.findings import Findings, facts, left_out, warning


class NoTableError(UnusableError):
    """The file, or one part of it, holds no table of numbers."""

    def __init__(self, detail: str) -> None:
        super().__init__("no_table", detail)


def holds_no_table(error: ServiceError) -> bool:
    """Whether a refused part of a file is a note, a picture or the like, as opposed to a table with a fault."""
    return error.code in ("no_table", "unsupported_format", "empty_file")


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


def chosen_table(position: int, names: Sequence[str], *, asked: bool) -> Findings:
    """Which of several tables was read, with a warning if the caller didn't choose it."""
    if len(names) < 2:
        return ()
    others = name_some([*names[:position], *names[position + 1 :]])
    findings = facts(table=names[position]) + left_out(f"the other tables: {others}")
    message = (
        f"only table {position + 1} of {len(names):,} was read, {names[position]!r:.60}. "
        f"Set table to a number or a name: {name_some(names, 12)}"
    )
    return findings if asked else findings + warning("several_tables", message)
