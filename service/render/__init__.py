"""Results as JSON, tables and plots."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import orjson

from estimator.outputs import OUTPUTS

Format = Literal["json", "csv", "png", "svg"]
ResultKind = Literal["estimate", "rolling", "simulation"]
PARTS = ("eigenvalues", "comparison", *(name for name, output in OUTPUTS.items() if output.layout != "eigenvalues"))
"""The tables that an answer can hold."""
if TYPE_CHECKING:  # A type checker can't see choices that are made at run time.
    Part = str
else:
    Part = Literal[PARTS]
Json = Mapping[str, Any]

_MEDIA_TYPES = {"json": "application/json", "csv": "text/csv", "png": "image/png", "svg": "image/svg+xml"}


class Rendered(NamedTuple):
    body: bytes
    media_type: str


def render(*, kind: ResultKind, result: Json, format: Format, part: Part | None = None) -> Rendered:
    """Tables and plots are made from the JSON, so that a stored result gives the same as a fresh one.

    `part` chooses the table that a CSV holds, where an estimate has several.
    """
    body = orjson.dumps(result, option=orjson.OPT_SERIALIZE_NUMPY)
    if format == "csv":
        from service.render.tables import csv_table

        body = csv_table(kind, orjson.loads(body), part)
    elif format != "json":
        from service.render.plots import plot  # matplotlib is slow to import

        body = plot(kind, orjson.loads(body), format)
    return Rendered(body, _MEDIA_TYPES[format])
