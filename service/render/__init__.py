"""Results as JSON, tables and plots."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import orjson

Format = Literal["json", "csv", "png", "svg"]
ResultKind = Literal["estimate", "rolling", "simulation"]

_MEDIA_TYPES = {"json": "application/json", "csv": "text/csv", "png": "image/png", "svg": "image/svg+xml"}


class Rendered(NamedTuple):
    body: bytes
    media_type: str


def render(*, kind: ResultKind, result: Mapping[str, Any], format: Format) -> Rendered:
    """Tables and plots are made from the JSON, so that they can't say anything else."""
    body = orjson.dumps(result, option=orjson.OPT_SERIALIZE_NUMPY)
    if format == "csv":
        from service.render.tables import csv_table

        body = csv_table(kind, orjson.loads(body))
    elif format != "json":
        from service.render.plots import plot  # matplotlib is slow to import

        body = plot(kind, orjson.loads(body), format)
    return Rendered(body, _MEDIA_TYPES[format])
