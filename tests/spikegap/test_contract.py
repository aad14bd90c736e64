"""The client imports nothing from the server or the library. These hold its options and results to theirs."""

import inspect
import re
from typing import Literal, get_args, get_origin, get_type_hints

import pytest
from pydantic import BaseModel, TypeAdapter

from service.app import create_app
from service.jobs.simulation_schemas import NoiseOptions, SimulationRequest
from service.options import EstimateOptions, RollingOptions
from service.settings import Settings
from spikegap import AsyncClient, Client, Estimate, Job, Rolling, options

# The client returns typed results, so it has no use for CSV and plots, and `table` names its own part.
FOR_OTHER_FORMATS = {"part"}
REQUESTS = [
    (Client.estimate, options.EstimateOptions, EstimateOptions),
    (Client.rolling, options.RollingOptions, RollingOptions),
    (Client.simulate, options.SimulationOptions, SimulationRequest),
]


def choices_in_type(hint):
    if get_origin(hint) is Literal:
        return set(get_args(hint))
    return set().union(*map(choices_in_type, get_args(hint)))


def choices_in_schema(schema):
    parts = [*schema.get("anyOf", ()), *filter(None, [schema.get("items")])]
    return set(schema.get("enum", ())).union(*map(choices_in_schema, parts))


@pytest.mark.parametrize(("method", "ours", "theirs"), [*REQUESTS, (None, options.NoiseOptions, NoiseOptions)])
def test_the_typed_options_are_the_servers(method, ours, theirs):
    hints, schemas = get_type_hints(ours), TypeAdapter(theirs).json_schema()["properties"]
    named = set(inspect.signature(method).parameters) if method else set()
    assert hints.keys() == schemas.keys() - FOR_OTHER_FORMATS - named
    for name in hints.keys() - {"preset", "format"}:
        assert choices_in_type(hints[name]) == choices_in_schema(schemas[name]), name


@pytest.mark.parametrize(("method", "ours", "theirs"), REQUESTS)
def test_help_gives_every_option_with_its_default(method, ours, theirs):
    entries = re.findall(r"^([\w, ]+) :.*default (.+)$", method.__doc__, re.MULTILINE)
    documented = {name: eval(default) for names, default in entries for name in names.split(", ")}
    parameters = inspect.signature(method).parameters.values()
    defaults = {each.name: each.default for each in parameters if each.default is not each.empty}
    assert documented == defaults | {name: theirs.model_fields[name].default for name in get_type_hints(ours)}


def test_the_async_client_has_the_same_methods():
    for name in {name for name in vars(Client) if not name.startswith("_")} - {"close"}:
        blocking, twin = getattr(Client, name), getattr(AsyncClient, name)
        assert (inspect.signature(twin), twin.__doc__) == (inspect.signature(blocking), blocking.__doc__)
        assert inspect.iscoroutinefunction(twin)


def fields_in_type(hint, path=""):
    if isinstance(hint, type) and issubclass(hint, BaseModel):
        nested = (fields_in_type(field.annotation, f"{path}.{name}") for name, field in hint.model_fields.items())
        return {f"{path}.{name}" for name in hint.model_fields}.union(*nested)
    return set().union(*(fields_in_type(each, path) for each in get_args(hint)))


def fields_in_schema(schema, named, path=""):
    schema = named[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
    fields, parts = schema.get("properties", {}), [*schema.get("anyOf", ()), *filter(None, [schema.get("items")])]
    return {f"{path}.{name}" for name in fields}.union(
        *(fields_in_schema(fields[name], named, f"{path}.{name}") for name in fields),
        *(fields_in_schema(part, named, path) for part in parts),
    )


def test_the_results_have_the_servers_fields(tmp_path):
    named = create_app(Settings(data_dir=tmp_path)).openapi()["components"]["schemas"]
    for ours, theirs in [(Estimate, "EstimateAnswer"), (Rolling, "RollingAnswer"), (Job, "AnyJob")]:
        # The client keeps the paper's figures as a dict.
        expected = {path for path in fields_in_schema(named[theirs], named) if ".paper." not in path}
        assert fields_in_type(ours) == expected
