"""Command-line flags made from the API's options, so that the two can't differ."""

import inspect
from collections.abc import Callable
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from estimator.options import SIDE_TABLES
from service.readers.options import ReadOptions

Command = TypeVar("Command", bound=Callable[..., None])


def with_flags_of(model: type[BaseModel], *, but: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Give a command's `**options` one flag for each field. Values arrive unchecked, None if not given."""

    def add_flags(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [parameter for parameter in signature.parameters.values() if parameter.kind != parameter.VAR_KEYWORD]
        # How to read the file is usually detected, so those flags come last in the help.
        names = sorted(model.model_fields, key=lambda name: name in ReadOptions.model_fields)
        flags = [_flag(name, model.model_fields[name]) for name in names if name not in but]
        command.__signature__ = signature.replace(parameters=own + flags)  # type: ignore[attr-defined]
        return command

    return add_flags


def _flag(name: str, field: FieldInfo) -> inspect.Parameter:
    leaves = _leaves(field.annotation)
    schema = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
    listed: Any = schema.get("enum") or [leaf for leaf in leaves if isinstance(leaf, str)]
    text = (field.description or "").replace("`", "")
    if listed:
        text += f" One of: {', '.join(listed)}."
    if not field.is_required() and field.default not in (None, ()):
        text += f" Default: {str(field.default).lower()}."
    kind: Any = bool if leaves == [bool] else list[str] if get_origin(field.annotation) is tuple else str
    metavar = "NUMBER" if int in leaves or float in leaves else "TEXT"
    if name in SIDE_TABLES:
        kind = Path
        metavar = "FILE"
    option = typer.Option(help=text, metavar=metavar)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )


def _leaves(annotation: Any) -> list[Any]:
    """The plain types and literal values inside an annotation."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return _leaves(get_args(annotation)[0])
    if origin in (Union, UnionType, tuple, Literal):
        return [leaf for argument in get_args(annotation) for leaf in _leaves(argument)]
    return [] if annotation in (NoneType, Ellipsis) else [annotation]
