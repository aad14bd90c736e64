"""The OpenAPI document. Routes that read their own bodies describe them with these helpers."""

import copy
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel, ConfigDict, create_model
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from estimator.options import SIDE_TABLES
from service.http.middleware.access import is_open
from service.http.problems import Problem, problem_responses
from service.http.schemas.for_generators import hide_defaults, name_enums
from service.render import MEDIA_TYPES

_REFERENCE = "#/components/schemas/{model}"
_BINARY = {"type": "string", "format": "binary"}
_TEXT = {"type": "string"}
_described: dict[str, type] = {"Problem": Problem}


def reference(model: type) -> dict[str, str]:
    """Point at a model or dataclass, and see that the document defines it."""
    _described[model.__name__] = model
    return {"$ref": _REFERENCE.format(model=model.__name__)}


def json_body(model: type, examples: Mapping[str, object]) -> dict[str, Any]:
    """For `openapi_extra`: a required JSON body, with examples by name."""
    content = {"schema": reference(model), "examples": {name: {"value": value} for name, value in examples.items()}}
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


def table_body(model: type, examples: Mapping[str, object], *, options: type[BaseModel], csv: str) -> dict[str, Any]:
    """Likewise for a route that also takes a file, and takes its options in the query or the form."""
    extra = json_body(model, examples)
    fields = {name: _without_null(field) for name, field in options.model_json_schema()["properties"].items()}
    extra["parameters"] = [
        {"name": name, "in": "query", "description": field.get("description", ""), "schema": field}
        for name, field in fields.items()
        if name not in SIDE_TABLES
    ]
    files = {name: _BINARY | {"description": fields[name]["description"]} for name in SIDE_TABLES if name in fields}
    form = {"type": "object", "required": ["file"], "properties": {"file": _BINARY, **fields, **files}}
    extra["requestBody"]["content"] |= {
        "multipart/form-data": {"schema": form, "example": {"file": csv}},
        "text/csv": {"schema": {"type": "string"}, "example": csv},
        "application/octet-stream": {"schema": _BINARY, "example": csv},
    }
    extra["requestBody"]["description"] = "JSON, or a file. A file's format is told from its bytes."
    return extra


def other_formats() -> dict[str, Any]:
    """The content of a result that isn't JSON. Without a schema, a generator would leave the JSON untyped too."""
    others = [media_type for format, media_type in MEDIA_TYPES.items() if format != "json"]
    return {each: {"schema": _TEXT if each.startswith(("text/", "image/svg")) else _BINARY} for each in others}


def result_response(model: type) -> dict[int | str, dict[str, Any]]:
    """For `responses`: a result in each of the formats."""
    content = {"application/json": {"schema": reference(model)}} | other_formats()
    return {200: {"description": "The result, as `format` asks.", "content": content}}


def document(app: FastAPI) -> dict[str, Any]:
    schema = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    components = schema.setdefault("components", {})
    definitions = components.get("schemas", {}) | _definitions()
    components["schemas"] = {name: model for name, model in definitions.items() if "ValidationError" not in name}
    hide_defaults(schema)
    name_enums(schema)
    components["schemas"] = dict(sorted(components["schemas"].items()))
    components["securitySchemes"] = {
        "key": {"type": "http", "scheme": "bearer", "description": "Needed if the server has API keys."}
    }
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            responses = operation["responses"]
            # The middleware's refusals, and ours in place of FastAPI's own 422.
            statuses = [401] * (not is_open(path)) + [403] * (method != "get") + [422] * ("422" in responses)
            responses |= {str(status): response for status, response in problem_responses(*statuses).items()}
            operation["responses"] = dict(sorted(responses.items()))
            if not is_open(path):
                operation["security"] = [{}, {"key": []}]
    return schema


def for_explorer(schema: dict[str, Any]) -> dict[str, Any]:
    """The document without options as form fields. Swagger UI would make up a value for each, and send them all."""
    schema = copy.deepcopy(schema)
    for operations in schema["paths"].values():
        for operation in operations.values():
            if form := operation.get("requestBody", {}).get("content", {}).get("multipart/form-data"):
                form["schema"]["properties"] = {"file": _BINARY}
    return schema


class _ArraysAsMatrices(GenerateJsonSchema):
    def is_instance_schema(self, schema: Any) -> JsonSchemaValue:
        return {"type": "array", "items": {"type": "array", "items": {"type": ["number", "null"]}}}


def _definitions() -> dict[str, Any]:
    # As fields of one model, the estimator's plain dataclasses take on its configuration.
    config = ConfigDict(use_attribute_docstrings=True, arbitrary_types_allowed=True)
    fields: dict[str, Any] = {f"field_{name}": (model, ...) for name, model in _described.items()}
    holder = create_model("Holder", __config__=config, **fields)
    return dict(holder.model_json_schema(ref_template=_REFERENCE, schema_generator=_ArraysAsMatrices)["$defs"])


def _without_null(field: dict[str, Any]) -> dict[str, Any]:
    """A query can't say null. Defaults go too, or the explorer would send them against the body's own options."""
    choices = [choice for choice in field.get("anyOf", ()) if choice != {"type": "null"}]
    plain = {key: value for key, value in field.items() if key not in ("anyOf", "default", "title")}
    return plain | (choices[0] if len(choices) == 1 else {"anyOf": choices} if choices else {})
