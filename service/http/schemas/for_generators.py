"""Changes to the OpenAPI document that leave its meaning alone, and make the clients generated from it usable."""

from collections.abc import Iterator
from typing import Any, get_args

from estimator.methods import METHODS
from service.jobs.records import JobKind
from service.readers.table import DecimalMark, Kind

Schema = dict[str, Any]

# Choices that their field's name would name badly: it varies, or it means something else in another place.
_ENUM_NAMES = {
    tuple(METHODS): "Method",
    get_args(Kind): "InputKind",
    get_args(JobKind): "JobKind",
    get_args(DecimalMark): "DecimalMark",
}


def hide_defaults(document: Schema) -> None:
    """Move each field's `default` to `x-default`, which the page reads.

    openapi-typescript makes a field with a default a required one, and openapi-python-client sends the default,
    which then clashes with the same option in the query.
    """
    for model in document["components"]["schemas"].values():
        for field in model.get("properties", {}).values():
            default = field.pop("default", None)
            if default not in (None, []):
                field["x-default"] = default


def name_enums(document: Schema) -> None:
    """Define each list of choices once, under its field's name, so that a generator makes one type of it."""
    components = document["components"]["schemas"]
    names: dict[tuple[str, tuple[str, ...]], str] = {}
    for owner, field_name, field in list(_fields(document)):
        for schema in _enums_in(field):
            enum = {"type": schema.pop("type"), "enum": schema.pop("enum")}
            choices = tuple(enum["enum"])
            plain_name = _ENUM_NAMES.get(choices, _as_type_name(field_name))
            # If other choices have that name, these are named after their first owner too.
            is_free = components.get(plain_name, enum) == enum
            name = names.setdefault((plain_name, choices), plain_name if is_free else _as_type_name(owner) + plain_name)
            components[name] = enum
            schema.pop("title", None)
            schema["$ref"] = f"#/components/schemas/{name}"


def _fields(document: Schema) -> Iterator[tuple[str, str, Schema]]:
    """Every parameter and field, after the name of the operation or the model that has it."""
    for operations in document["paths"].values():
        for operation in operations.values():
            owner = operation["operationId"]
            for parameter in operation.get("parameters", ()):
                yield owner, parameter["name"], parameter["schema"]
            for body in operation.get("requestBody", {}).get("content", {}).values():
                for name, field in body["schema"].get("properties", {}).items():
                    yield owner, name, field
    for owner, model in document["components"]["schemas"].items():
        for name, field in model.get("properties", {}).items():
            yield owner, name, field


def _enums_in(schema: Schema) -> Iterator[Schema]:
    if "enum" in schema:
        yield schema
    for inner in (*schema.get("anyOf", ()), schema.get("items")):
        if inner:
            yield from _enums_in(inner)


def _as_type_name(name: str) -> str:
    return "".join(word[0].upper() + word[1:] for word in name.split("_") if word)
