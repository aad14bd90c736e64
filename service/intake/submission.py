"""Whatever a caller sent, as one table and its options."""

import re
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from estimator.options import RULES
from service.errors import UnreadableError, UnusableError
from service.intake.json_request import INPUT_FIELDS, MATRIX_FIELDS, request_table
from service.intake.opening import Opened, decoded
from service.intake.side_tables import part_side_tables, read_side_tables
from service.intake.validation import validated
from service.options import SharedOptions
from service.readers import (
    is_json_lines,
    is_table_document,
    json_as_utf8,
    read_table,
    table_from_document,
)
from service.readers.content import Packed
from service.readers.json_matrix import parse_json
from service.readers.table import Kind, Payload, ReadLimits, Table

OptionsT = TypeVar("OptionsT", bound=SharedOptions)

_JSON_OBJECT = re.compile(rb"(?:\xef\xbb\xbf)?\s*\{\s*[\"'}]")


class Submission(NamedTuple, Generic[OptionsT]):
    table: Table
    kind: Kind
    options: OptionsT


def read_submission(sent: Opened, model: type[OptionsT], limits: ReadLimits) -> Submission[OptionsT]:
    file = sent.file
    document = None
    if not file.findings:  # What came compressed is a file, whatever it holds.
        file = Packed(memoryview(json_as_utf8(file.payload, limits)))
        document = _document(file.payload, sent.claims_json, limits)
    pairs = list(sent.fields)
    is_request = document is not None and (_holds_input_field(document) or not is_table_document(document))
    if document is not None and is_request:
        pairs += [pair for pair in document.items() if pair[0] not in MATRIX_FIELDS]
    pairs, side_tables = part_side_tables(pairs)
    options = validated(model, _merged(pairs), also_known=INPUT_FIELDS if is_request else ())
    if document is None:
        table, kind = read_table(file, options, limits), options.kind
    elif is_request:
        table, kind = request_table(document, options, limits)
    else:
        table, kind = table_from_document(document, options, limits), options.kind
    if side_tables:
        options = options.model_copy(update=read_side_tables(side_tables, model, table, limits))
    return Submission(table, kind, options)


def _document(body: Payload, claims_json: bool, limits: ReadLimits) -> dict[str, Any] | None:
    """The body's JSON object, or None for a file. The bytes decide, since curl calls everything a form."""
    is_object = _JSON_OBJECT.match(body) or (claims_json and body[:1] == b"{")
    if not is_object or is_json_lines(body):
        return None
    document = parse_json(body, limits)
    assert isinstance(document, dict)
    return document


def json_object(body: Payload, content_encoding: str, limits: ReadLimits) -> dict[str, Any]:
    """A body that must be a JSON object, whatever content type it claims."""
    if not len(body):
        raise UnreadableError("empty_body", "the body is empty: send a JSON object")
    document = parse_json(json_as_utf8(decoded(body, content_encoding, limits), limits), limits)
    if not isinstance(document, dict):
        raise UnusableError("invalid_request", "the body must be a JSON object")
    return document


def _holds_input_field(document: dict[str, Any]) -> bool:
    if "schema" in document and is_table_document(document):  # pandas' `table` layout has a `data` of its own
        return False
    return any(isinstance(document.get(name), list | np.ndarray) for name in INPUT_FIELDS)


def _merged(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """Options from the query, the form and the JSON. Null means the default; two values for one name are refused."""
    merged: dict[str, object] = {}
    for name, value in pairs:
        if value is None:
            continue
        if name not in merged:
            merged[name] = value
        elif name in RULES and RULES[name].many:
            merged[name] = [*_listed(merged[name]), *_listed(value)]
        elif not _same(merged[name], value):
            raise UnusableError("invalid_option", f"{name:.60} is given twice: {merged[name]!r:.40} and {value!r:.40}")
    return merged


def _listed(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def _same(first: Any, second: Any) -> bool:
    try:
        return float(first) == float(second)
    except (TypeError, ValueError, OverflowError):
        return str(first).lower() == str(second).lower()
