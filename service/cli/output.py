"""The flags that choose what a command prints and plots."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from service.packing import plain
from service.render import Format, Json, Part, Rendered, ResultKind, terminal
from service.render.escaping import json_without_controls
from service.render.tables import MAIN_PART, further_parts

AsJson = Annotated[bool, typer.Option("--json", help="Print the API's JSON answer.")]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print the API's CSV answer.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Also save the plot, as .png or .svg.")]
Parquet = Annotated[
    Path | None,
    typer.Option(
        metavar="PATH",
        help="Also save the table as a .parquet file or, under any other name, all tables in a directory.",
    ),
]

_PLOTS: dict[str, Format] = {".png": "png", ".svg": "svg"}
_AS_TEXT = {
    "estimate": terminal.print_estimate,
    "rolling": terminal.print_rolling,
    "simulation": terminal.print_simulation,
}


@dataclass(frozen=True)
class Output:
    """Checked as it is made, so that a wrong flag is refused before the work rather than after."""

    as_json: bool
    as_csv: bool
    plot: Path | None
    parquet: Path | None = None

    def __post_init__(self) -> None:
        if self.as_json and self.as_csv:
            raise typer.BadParameter("choose one of --json and --csv")
        if self.plot and self.plot.suffix.lower() not in _PLOTS:
            raise typer.BadParameter("the name must end in .png or .svg", param_hint="--plot")
        if self.plot and not self.plot.parent.is_dir():
            raise typer.BadParameter(f"there is no directory {self.plot.parent}", param_hint="--plot")
        if self.parquet and not self.parquet.parent.is_dir():
            raise typer.BadParameter(f"there is no directory {self.parquet.parent}", param_hint="--parquet")

    @property
    def saves_all_tables(self) -> bool:
        return self.parquet is not None and self.parquet.suffix.lower() != ".parquet"

    def write(
        self,
        kind: ResultKind,
        result: Json,
        render: Callable[[Format, Part | None], Rendered],
        part: Part | None = None,
    ) -> None:
        """JSON and CSV are printed in UTF-8, as the API sends them, whatever the terminal's encoding."""
        if self.as_csv:
            sys.stdout.buffer.write(render("csv", part).body)
        elif self.as_json:
            sys.stdout.buffer.write(f"{json_without_controls(render('json', None).body.decode())}\n".encode())
        else:
            _AS_TEXT[kind](plain(result))
        if self.plot:
            self.plot.write_bytes(render(_PLOTS[self.plot.suffix.lower()], None).body)
        if self.parquet and self.saves_all_tables:
            self.parquet.mkdir(exist_ok=True)
            for each in [part] if part else [MAIN_PART[kind], *further_parts(plain(result))]:
                (self.parquet / f"{each}.parquet").write_bytes(render("parquet", each).body)
        elif self.parquet:
            self.parquet.write_bytes(render("parquet", part).body)
