"""A count's input as the ledger keeps it: the table as it was read, so that no file is read twice.

Later releases must open what this one stored. A new field needs a default.
"""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Literal

import numpy as np
import orjson
from pydantic import BaseModel, ConfigDict

from estimator.options import SIDE_TABLES
from estimator.preparation.dates.row_dates import DatedLabels, LabelsWithDates, RowDates
from service.analysis import OPTIONS, Analysis, AnalysisKind
from service.capacity.costs import Cost
from service.jobs.records import Documents
from service.readers.table import Kind, Table


class _Labelled(BaseModel):
    model_config = ConfigDict(arbitrary_types_allowed=True)

    table: Table


class _Description(BaseModel):
    input_kind: Kind
    shape: tuple[int, int]
    order: Literal["C", "F"]
    """The order in memory decides the last digits of a sum."""


def stored(analysis: Analysis) -> Documents:
    table, values = analysis.table, analysis.table.values
    order: Literal["C", "F"] = "F" if abs(values.strides[0]) < abs(values.strides[1]) else "C"
    labels = {field.name: getattr(table, field.name) for field in fields(table) if field.name != "values"}
    labels = {name: list(value) if _is_lazy_list(value) else value for name, value in labels.items()}
    description = _Description(input_kind=analysis.input_kind, shape=values.shape, order=order)
    return {
        "values": values.astype("<f8", copy=False).ravel(order).view(np.uint8).data,
        "labels": orjson.dumps(labels, option=orjson.OPT_SERIALIZE_NUMPY),
        "side_tables": orjson.dumps({name: getattr(analysis.options, name, None) for name in SIDE_TABLES}),
        "input_sha256": str(analysis.input_sha256 or "").encode(),
        **_zones(table),
        "description": description.model_dump_json().encode(),
        "limits": orjson.dumps({"cost": list(analysis.cost), "most_answer_mb": analysis.most_answer_mb}),
    }


def restored(kind: AnalysisKind, request: str, input: Documents) -> Analysis:
    description, limits = _Description.model_validate(orjson.loads(input["description"])), orjson.loads(input["limits"])
    values = np.frombuffer(input["values"], "<f8").reshape(description.shape, order=description.order)
    values.flags.writeable = False
    table = _Labelled.model_validate({"table": orjson.loads(input["labels"]) | {"values": values}}).table
    if table.index is not None and "zones" in input:
        local, offsets = np.frombuffer(input["zones"], "<i8").astype(np.int64).reshape(2, -1)
        dates = RowDates(local.view("datetime64[us]"), offsets.view("timedelta64[us]"))
        table = replace(table, index=LabelsWithDates(table.index, dates))
    side_tables = {name: sent for name, sent in orjson.loads(input.get("side_tables", b"{}")).items() if sent}
    options = OPTIONS[kind].model_validate_json(request).model_copy(update=side_tables)
    cost = Cost(*limits["cost"])
    return Analysis(table, description.input_kind, options, cost, limits["most_answer_mb"], stored_digest(input))


def stored_digest(input: Documents) -> str | None:
    return bytes(input.get("input_sha256", b"")).decode() or None


def _zones(table: Table) -> Documents:
    """The rows' local times and then their offsets, in microseconds. Labels in UTC don't show them."""
    dates = table.index.row_dates if isinstance(table.index, DatedLabels) else None
    if dates is None or dates.offsets is None:
        return {}
    return {"zones": np.concatenate([dates.local.view(np.int64), dates.offsets.view(np.int64)]).astype("<i8").tobytes()}


def _is_lazy_list(value: object) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str | list | tuple)
