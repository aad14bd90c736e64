"""Results as JSON, tables and plots."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import orjson

from estimator.outputs import OUTPUTS
from service.packing import plain

Format = Literal["json", "csv", "png", "svg", "parquet"]
ResultKind = Literal["estimate", "rolling", "simulation"]
_INCLUDED_PARTS = [name for name, output in OUTPUTS.items() if output.layout != "eigenvalues"]
PARTS = ("eigenvalues", "windows", "comparison", *_INCLUDED_PARTS)
"""The tables that an answer can hold."""
if TYPE_CHECKING:  # A type checker can't see choices that are made at run time.
    Part = str
else:
    Part = Literal[PARTS]
Json = Mapping[str, Any]

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "png": "image/png",
    "svg": "image/svg+xml",
    "parquet": "application/vnd.apache.parquet",
}


class Rendered(NamedTuple):
    body: bytes
    media_type: str


def render(*, kind: ResultKind, result: Json, format: Format, part: Part | None = None) -> Rendered:
    """Tables and plots are made from what the JSON holds, so that a stored result gives the same as a fresh one.

    `part` chooses the table that a CSV or a Parquet file holds, where an answer has several.
    """
    if format == "json":
        body = orjson.dumps(result, option=orjson.OPT_SERIALIZE_NUMPY)
    elif format in ("png", "svg"):
        from service.render.plots import plot  # matplotlib is slow to import

        body = plot(kind, plain(result), format)
    else:
        body = _table(kind, plain(result), format, part)
    return Rendered(body, MEDIA_TYPES[format])


def _table(kind: ResultKind, result: Json, format: Format, part: Part | None) -> bytes:
    from service.render.csv_file import csv_file
    from service.render.tables import grid_for

    grid = grid_for(kind, result, part)
    if format == "csv":
        return csv_file(grid)
    from service.render.parquet_file import parquet_file  # so is Arrow

    return parquet_file(grid, result)
