"""Which table of an answer a CSV or a Parquet file holds."""

from collections.abc import Collection

from estimator.outputs import OUTPUTS
from service.errors import UnusableError
from service.render import PARTS, Json, Part, ResultKind
from service.render.estimate_tables import estimate_grid
from service.render.grid import Grid, grid_of
from service.render.rolling_tables import rolling_grid
from service.render.simulation_tables import cell_rows

MAIN_PART = {"estimate": "eigenvalues", "rolling": "windows"}
"""The table that every answer of a kind has."""


def grid_for(kind: ResultKind, result: Json, part: Part | None = None) -> Grid:
    if kind == "simulation":
        if part:
            raise UnusableError("option_not_applicable", "part chooses among several tables; a simulation job has one")
        return grid_of(cell_rows(result))
    asked = further_parts(result) + ["spectrum"] * (result.get("spectrum") is not None)
    chosen = chosen_part(kind, asked, part)
    return estimate_grid(result, chosen) if kind == "estimate" else rolling_grid(result, chosen)


def further_parts(result: Json) -> list[Part]:
    """The tables that an answer holds beside its main one."""
    holders = [result, *result.get("windows", ())]
    others = (part for part in PARTS if part not in MAIN_PART.values())
    return [part for part in others if any(holder.get(part) is not None for holder in holders)]


def chosen_part(kind: ResultKind, asked: Collection[str], part: Part | None) -> Part:
    """The one table to write. `asked` has the names in `include`, and `comparison` for `compare`."""
    main = MAIN_PART[kind]
    if part is None:
        if len(asked) > 1:
            raise UnusableError(
                "option_not_applicable",
                f"CSV and Parquet hold one table, but {' and '.join(map(_option_for, asked))} make {len(asked)}: "
                "choose one with part, or ask for JSON. A job gives each part from one run",
            )
        return next((name for name in asked if name not in OUTPUTS or OUTPUTS[name].layout != "eigenvalues"), main)
    if part in MAIN_PART.values() and part != main:
        raise UnusableError("option_not_applicable", f"part is {part}, but this answer's main table is {main}")
    if part != main and part not in asked:
        raise UnusableError("option_not_applicable", f"part is {part}, but the request had no {_option_for(part)}")
    return part


def _option_for(name: str) -> str:
    return "compare" if name == "comparison" else f"include={name}"
