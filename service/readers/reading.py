"""The way from a file's content to its table: into archives and workbooks, and then through `layout`."""

from collections.abc import Callable, Sequence
from functools import partial

from estimator.notices import name_some
from service.errors import ServiceError, UnsupportedFormatError, UnusableError
from service.readers import formats
from service.readers.choices import NoTableError, chosen_table, find_name, holds_no_table, require_name
from service.readers.content import Content, Matrix, Packed, Parts
from service.readers.findings import Findings, values_of
from service.readers.layout.draft import finish, is_taken_whole, whole_matrix
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits, Table

_DEEPEST_NESTING = 4
_MOST_PARTS_TRIED = 12


def table_of(content: Content, options: ReadOptions, limits: ReadLimits, *, among_several: bool = False) -> Table:
    """`among_several`: this is one of several sheets or files, to be passed over if it is only a cover page."""
    while isinstance(content, Packed):
        if len(around := values_of("format", content.findings)) >= _DEEPEST_NESTING:
            raise UnsupportedFormatError("unsupported_format", f"archives are nested too deep: {'+'.join(around)}")
        content = formats.read(content.payload, options, limits).after(content.findings)
    if isinstance(content, Parts):
        return _table_of_parts(content, options, limits, among_several=among_several or len(content.names) > 1)
    if isinstance(content, Matrix) and is_taken_whole(content, options):
        return finish(whole_matrix(content, options), options, limits)
    from service.readers.layout.tabulate import table_from_cells

    return table_from_cells(content, options, limits, among_several=among_several)


def _table_of_parts(parts: Parts, options: ReadOptions, limits: ReadLimits, *, among_several: bool) -> Table:
    """Read the part that `table` names; or else the parts of one instrument each, joined; or else the first table."""
    names, wanted = parts.names, options.table

    def read(position: int, options: ReadOptions, limits: ReadLimits, choice: Findings = ()) -> Table:
        content = parts.read(position).after(parts.findings + choice)
        return table_of(content, options, limits, among_several=among_several and not wanted)

    def read_chosen(position: int, options: ReadOptions = options) -> Table:
        return read(position, options, limits, chosen_table(position, names, asked=wanted is not None))

    if wanted is not None:
        # `Prices:2` is the second table of the sheet Prices. A lone part needn't be named.
        outer, _, inner = (wanted, "", "") if find_name(wanted, names) is not None else wanted.partition(":")
        if len(names) == 1 and find_name(outer, names) is None:
            return read_chosen(0)
        return read_chosen(require_name("table", outer, names), options.model_copy(update={"table": inner or None}))

    if len(names) == 1 or options.kind != "data" or not options.guess:
        return _first_table(names, read_chosen, options)
    from service.readers.layout.like_parts import joined_parts

    join = partial(joined_parts, names, lambda position, room: read(position, options, room), options, limits)
    try:
        first = _first_table(names, read_chosen, options)
    except UnusableError:
        if joined := join(first=None):
            return joined
        raise
    return join(first=first) or first


def _first_table(names: Sequence[str], read: Callable[[int], Table], options: ReadOptions) -> Table:
    single_lines: list[Table] = []
    for position in range(min(len(names), _MOST_PARTS_TRIED)):
        try:
            table = read(position)
        except ServiceError as error:
            if len(names) == 1 or not holds_no_table(error):
                raise
            continue
        if options.kind != "data" or min(table.values.shape) > 1:
            return table
        single_lines.append(table)
    if single_lines:
        return single_lines[0]
    raise NoTableError(f"found no table of numbers in {name_some(names[:_MOST_PARTS_TRIED]) or 'the file'}")
