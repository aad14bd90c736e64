"""`spikegap serve`."""

import gc
import multiprocessing
import os
import signal
import sys
import tempfile
import threading
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

import typer

from service.capacity.heap import tune_malloc
from service.cli.temporary_folder import provide_temporary_folder
from service.machine import is_loopback
from service.settings import Settings

if TYPE_CHECKING:
    from fastapi import FastAPI


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    processes: Annotated[
        int, typer.Option("--processes", "--workers", min=1, help="Server processes that share the port.")
    ] = 1,
) -> None:
    """Serve the API and the web page. Settings come from SPIKEGAP_* variables."""
    import uvicorn

    settings = Settings()
    if not settings.callers_by_key() and not is_loopback(host):
        typer.echo(f"warning: listening on {host} without SPIKEGAP_API_KEY: whoever reaches it can use it", err=True)
    if not provide_temporary_folder(settings.data_dir):
        lack = "no folder for temporary files can be written (set TMPDIR to one)"
        if processes > 1:
            sys.exit(f"error: {lack}, and --processes needs one")
        typer.echo(f"warning: {lack}, so plots and .mat files will fail", err=True)
    with ExitStack() as stack:
        if processes > 1:
            # The processes share the machine, and add up their metrics through files.
            os.environ["SPIKEGAP_MEMORY_MB"] = str(settings.memory_mb / processes)
            os.environ["SPIKEGAP_SIMULATION_MEMORY_MB"] = str(settings.simulation_memory_mb / processes)
            os.environ["SPIKEGAP_WORKERS"] = str(-(-settings.workers // processes))
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = stack.enter_context(tempfile.TemporaryDirectory())
        uvicorn.run(
            f"{__name__}:served_app",
            factory=True,
            host=host,
            port=port,
            workers=processes,
            http="service.http.protocol:HttpProtocol",
            ws="none",
            access_log=False,
            server_header=False,
            proxy_headers=False,
            timeout_graceful_shutdown=settings.drain_seconds,
            timeout_keep_alive=settings.keep_alive_seconds,
        )


def served_app() -> "FastAPI":
    """The app, in a process that is its own to tune."""
    from service.app import create_app

    # The event loop needs the GIL several times a request, and waits this long for a computing thread each time.
    sys.setswitchinterval(0.001)
    tune_malloc()
    app = create_app()
    if parent := multiprocessing.parent_process():
        threading.Thread(target=_stop_after, args=(parent,), daemon=True).start()
    gc.freeze()  # what has been imported is here to stay, and needn't be searched for garbage again and again
    return app


def _stop_after(parent: multiprocessing.process.BaseProcess) -> None:
    """A parent that is killed can't tell its servers to stop, and they would hold the port for ever."""
    parent.join()
    signal.raise_signal(signal.SIGTERM)
