"""A short cut past the router for the busiest route."""

from fastapi.routing import APIRoute
from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send


class Express:
    """Call a POST route's endpoint directly. It must take the request alone and return a response.

    Routing and dependency resolution take longer than a small estimate does.
    """

    def __init__(self, app: ASGIApp, route: APIRoute) -> None:
        self._app, self._route = app, route

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("path") == self._route.path and scope.get("method") == "POST":
            scope["route"] = self._route
            response = await self._route.endpoint(Request(scope, receive))
            await response(scope, receive, send)
        else:
            await self._app(scope, receive, send)
