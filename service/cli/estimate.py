"""`spikegap estimate` and `spikegap rolling`: the routes' work, without a server."""

from pathlib import Path
from typing import Annotated, Any, BinaryIO

import typer

from service import analysis
from service.capacity.memory import MemoryBudget, Reservation
from service.cli.flags import with_flags_of
from service.cli.output import AsCsv, AsJson, Output, Parquet, Plot
from service.cli.progress import run_cancellably
from service.intake.opening import Upload
from service.options import EstimateOptions, RollingOptions
from service.settings import Settings

File = Annotated[
    typer.FileBinaryRead,
    typer.Argument(
        help="CSV, Excel, Parquet, Arrow, JSON, NumPy, HDF5, MATLAB, Stata, SPSS, SAS or R; - is standard input."
    ),
]


@with_flags_of(EstimateOptions, but=("format",))
def estimate(
    file: File,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    plot: Plot = None,
    parquet: Parquet = None,
    **options: Any,
) -> None:
    """Count the factors in a file."""
    _run("estimate", Output(as_json, as_csv, plot, parquet), file, options)


@with_flags_of(RollingOptions, but=("format",))
def rolling(
    file: File,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    plot: Plot = None,
    parquet: Parquet = None,
    **options: Any,
) -> None:
    """Count the factors in moving windows over a file."""
    _run("rolling", Output(as_json, as_csv, plot, parquet), file, options)


def _upload(file: BinaryIO, options: dict[str, Any]) -> Upload:
    """A path is that of a side table."""
    query = [(name, value.read_bytes() if isinstance(value, Path) else value) for name, value in options.items()]
    return Upload(file.read(), query=query)


def _run(kind: analysis.AnalysisKind, output: Output, file: BinaryIO, options: dict[str, Any]) -> None:
    settings = Settings()
    reservation = Reservation(MemoryBudget(settings.memory_mb))
    # The limit on an answer's size depends on its format.
    only_parquet = {"format": "parquet"} if output.parquet and not (output.as_json or output.as_csv) else {}
    asked = analysis.read(kind, _upload(file, options | only_parquet), settings, reservation)
    if output.as_csv or not output.saves_all_tables:
        analysis.require_one_table(asked, "csv" if output.as_csv or output.parquet else "json")
    answer = run_cancellably(
        lambda report: analysis.count(asked, reservation, for_plot=bool(output.plot), progress=report),
        "Counting",
        "windows",
    )
    output.write(kind, answer.fields, answer.render, asked.options.part)
