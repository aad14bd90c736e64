"""A request's side tables, sent as JSON fields or as further files, checked and in the one form that JSON can hold."""

from collections.abc import Container, Iterable
from typing import Any

import numpy as np
from pydantic import BaseModel

from estimator.options import SIDE_TABLES
from estimator.side_tables import checked_exposures, checked_groups, earlier_model
from service.errors import ServiceError, UnusableError
from service.readers.table import Payload, ReadLimits, Table

Pairs = list[tuple[str, object]]


def part_side_tables(pairs: Iterable[tuple[str, object]]) -> tuple[Pairs, Pairs]:
    """The plain options, and the side tables."""
    given = [(name, value) for name, value in pairs if value is not None]
    return [pair for pair in given if pair[0] not in SIDE_TABLES], [pair for pair in given if pair[0] in SIDE_TABLES]


def read_side_tables(sent: Pairs, model: type[BaseModel], table: Table, limits: ReadLimits) -> dict[str, Any]:
    """`table` is the data that they go with."""
    tables: dict[str, Any] = {}
    for name, value in sent:
        if name not in model.model_fields:
            raise UnusableError("option_not_applicable", f"{name} needs one estimate, not rolling windows")
        if name in tables:
            raise UnusableError("invalid_option", f"{name} is given twice")
        if isinstance(value, str):  # from the query string
            value = value.encode()
        if isinstance(value, Payload):
            variables = set(table.columns or map(str, range(table.values.shape[1])))
            value = _read_file(name, value, variables, limits)
        tables[name] = _as_json(name, value)
    return tables


def _read_file(name: str, file: Payload, variables: Container[str], limits: ReadLimits) -> object:
    from service.readers.side_tables import read_side_table

    if len(file) < 300 and not set(file) & set(b"\n\r\0{["):
        detail = f"{name} is {bytes(file).decode(errors='replace')!r:.60}, which is no table. Send it as a JSON field"
        raise UnusableError("invalid_option", f"{detail}, or as a further file: curl -F file=@DATA -F {name}=@FILE")
    try:
        return read_side_table(file, variables, limits, as_text=name == "groups")
    except ServiceError as error:
        error.detail = f"{name}: {error.detail}"  # or it would seem to be about the data
        raise


def _as_json(name: str, value: object) -> Any:
    if name == "groups":
        return checked_groups(value)
    if name == "previous":
        return earlier_model(value)
    matrix = checked_exposures(value)
    data = np.where(np.isnan(matrix.data), np.array(None), matrix.data).tolist()
    return {"index": list(matrix.index), "columns": list(matrix.columns), "data": data}
