"""What HTTP expects of every route, and FastAPI's router leaves out."""

from fastapi.routing import iter_route_contexts
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send

from service.http.middleware.access import CALLER, caller_of


class RoutingRules:
    """HEAD is served wherever GET is, `Allow` lists every method of a path, and a trailing slash is ignored.

    A redirect for the slash would have to guess the scheme and the prefix that a proxy shows to the caller.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        # A copy, since the server looks at the true method to leave out the body.
        routed = dict(scope)
        if scope["method"] == "HEAD":
            routed["method"] = "GET"
        if scope["path"].removeprefix(scope.get("root_path", "")).strip("/"):
            routed["path"] = scope["path"].rstrip("/")
        try:
            return await self._app(routed, receive, send)
        except HTTPException as error:
            if error.status_code == 405:
                error.headers = {"Allow": _allowed_methods(routed)}
            raise
        finally:
            scope["route"] = routed.get("route")
            scope[CALLER] = caller_of(routed)


def _allowed_methods(scope: Scope) -> str:
    pattern = getattr(scope.get("route"), "path", None)
    routes = iter_route_contexts(scope["app"].routes)
    # Static files have no route that names a method.
    methods = {method for route in routes if route.path == pattern for method in route.methods or ()} or {"GET"}
    return ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))
