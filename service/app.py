"""The application factory."""

import asyncio
import signal
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from types import FrameType

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from estimator import __version__
from service.capacity.heap import trim_when_idle
from service.capacity.memory import MemoryBudget
from service.capacity.pools import Pools
from service.http.metrics import Metrics
from service.http.middleware import add_middleware
from service.http.routes import estimate, jobs, methods, operations, pages, simulate
from service.http.schemas.openapi import document
from service.jobs.manager import Jobs
from service.settings import Settings

_DESCRIPTION = (
    "How many real factors are in this data? Send a matrix, a file or eigenvalues, and get the count, the noise "
    "variance and the evidence. The default method, `gap`, assumes equal, independent noise: for market and macro "
    "data use `method=robust`."
)


def create_app(settings: Settings | None = None) -> FastAPI:
    settings = settings or Settings()
    app = FastAPI(
        title="spikegap",
        version=__version__,
        description=_DESCRIPTION,
        lifespan=_lifespan,
        docs_url=None,
        redoc_url=None,
        telemetry={"tracing": False, "metrics": False, "logs": False},  # the observer does this, without callers' data
        exception_handlers={HTTPException: _pass_on, RequestValidationError: _pass_on},
    )
    app.state.settings = settings
    app.state.budget = MemoryBudget(settings.memory_mb)
    app.state.metrics = Metrics(by_caller=bool(settings.api_keys))
    for module in (estimate, methods, simulate, jobs, operations, pages):
        app.include_router(module.router)
    pages.mount_static_files(app)
    app.openapi = cache(lambda: document(app))  # type: ignore[method-assign]
    add_middleware(app, settings)
    return app


async def _pass_on(request: Request, error: Exception) -> Response:
    """Leave FastAPI's own errors to the observer, like all others. Its handlers would echo the input."""
    raise error


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    state = app.state
    state.draining = _set_on_shutdown_signal()
    state.pools = Pools(state.settings.max_waiting_requests)
    state.jobs = Jobs(state.settings)
    await asyncio.to_thread(state.jobs.start)
    trimmer = asyncio.create_task(trim_when_idle(state.budget))
    try:
        yield
    finally:
        trimmer.cancel()
        state.pools.close()
        await asyncio.to_thread(state.jobs.stop)


def _set_on_shutdown_signal() -> asyncio.Event:
    """The server waits for open requests before it tells the app, yet a held `wait=` has to hear first."""
    event, loop = asyncio.Event(), asyncio.get_running_loop()

    def precede_handler(number: signal.Signals) -> None:
        servers_own = signal.getsignal(number)
        if not callable(servers_own):
            return

        def handler(received: int, frame: FrameType | None) -> None:
            if not loop.is_closed():
                loop.call_soon_threadsafe(event.set)
            servers_own(received, frame)

        signal.signal(number, handler)

    if threading.current_thread() is threading.main_thread():
        precede_handler(signal.SIGTERM)
        precede_handler(signal.SIGINT)
    return event
