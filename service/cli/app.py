"""The table of subcommands, and how their errors end."""

import sys
from typing import Annotated

import typer
from pydantic import ValidationError

from estimator import DoubtfulInputError, InputError, __version__
from service.cli.encoding import never_fail_to_encode
from service.cli.estimate import estimate, rolling
from service.cli.serve import serve
from service.cli.simulate import simulate
from service.errors import ServiceError
from service.render.escaping import printable

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (serve, estimate, rolling, simulate):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(__version__)
        raise typer.Exit


@app.callback()
def _spikegap(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """How many real factors are in this data?"""


def run() -> None:
    never_fail_to_encode()
    try:
        app()
    except DoubtfulInputError as error:
        from service.render.terminal import warning_lines

        lines = [line for warning in error.warnings for line in warning_lines(vars(warning))]
        sys.exit("\n".join(map(printable, [*lines, f"error: --strict gives no answer beside these [{error.code}]"])))
    except (InputError, ServiceError) as error:
        lines = [f"error: {error.detail} [{error.code}]"]
        if error.suggestion:
            from service.render.terminal import advice

            lines.append(advice(error.suggestion))
        sys.exit("\n".join(map(printable, lines)))
    except OSError as error:
        sys.exit(f"error: {printable(str(error))}")
    except ValidationError as error:  # requests are checked elsewhere, so these are the settings
        sys.exit("\n".join(f"error: SPIKEGAP_{str(e['loc'][0]).upper()}: {e['msg']}" for e in error.errors()))
