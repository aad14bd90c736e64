"""What every request passes through. Plain ASGI, because these few microseconds are paid on each one."""

from fastapi import FastAPI

from service.http.middleware.access import AccessGuard
from service.http.middleware.lingering import LingeringClose
from service.http.middleware.observer import Observer
from service.http.middleware.routing import RoutingRules
from service.settings import Settings


def add_middleware(app: FastAPI, settings: Settings) -> None:
    """From the innermost to the outermost."""
    app.router.redirect_slashes = False
    app.add_middleware(AccessGuard, settings=settings)
    app.add_middleware(RoutingRules)
    app.add_middleware(Observer, metrics=app.state.metrics, log_requests=settings.log_requests)
    app.add_middleware(LingeringClose, stall_seconds=settings.body_timeout_seconds)
