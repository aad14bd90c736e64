"""pydantic's complaints as one clear refusal, which never echoes more than a glimpse of the input."""

import difflib
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from service.errors import UnusableError

ModelT = TypeVar("ModelT", bound=BaseModel)

_MOST_COMPLAINTS = 3


def validated(model: type[ModelT], fields: Mapping[str, object], *, also_known: Iterable[str] = ()) -> ModelT:
    """`also_known` are names handled elsewhere that a misspelt one might have meant."""
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise refusal(error.errors(include_url=False), [*_field_names(model), *also_known]) from None


def refusal(errors: Sequence[Mapping[str, Any]], known: Sequence[str] = ()) -> UnusableError:
    # A misspelt name comes first: it is often why another is missing.
    errors = sorted(errors, key=lambda error: error["type"] != "extra_forbidden")[:_MOST_COMPLAINTS]
    code = {"extra_forbidden": "unknown_option", "missing": "missing_option"}.get(errors[0]["type"], "invalid_option")
    return UnusableError(code, "; ".join(_complaint(error, known) for error in errors))


def _complaint(error: Mapping[str, Any], known: Sequence[str]) -> str:
    parts = [part for part in error["loc"] if part not in ("body", "query", "path", "header")] or error["loc"]
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part:.60}" for part in parts).removeprefix(".")
    if error["type"] == "extra_forbidden":
        nearest = difflib.get_close_matches(str(parts[-1])[:60].lower(), known, n=1, cutoff=0.65)
        return f"unknown option {place!r}" + (f": did you mean {nearest[0]!r}?" if nearest else ": see /docs")
    if error["type"] == "missing":
        return f"{place} is needed"
    message = str(error["msg"]).removeprefix("Value error, ").replace("Input should", "it should")
    return f"{place} is {reprlib.repr(error.get('input'))}: {message}" if place else message


def _field_names(annotation: object) -> list[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        return [*fields, *(name for field in fields.values() for name in _field_names(field.annotation))]
    return [name for argument in get_args(annotation) for name in _field_names(argument)]
