"""Each request gets an id, an answer whatever is raised, one log line and its figures."""

import asyncio
import itertools
import re
import secrets
import sys
import time
import traceback
from contextlib import suppress
from datetime import UTC, datetime

import orjson
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.http.metrics import Metrics, known_method
from service.http.middleware.access import caller_of
from service.http.problems import problem, problem_for

_CALLERS_ID = re.compile(rb"[A-Za-z0-9._-]{1,64}")
_CALLER_LEFT = 499


class Observer:
    def __init__(self, app: ASGIApp, metrics: Metrics, log_requests: bool) -> None:
        self._app, self._metrics, self._log_requests = app, metrics, log_requests
        self._id_prefix, self._serial = secrets.token_hex(6).encode(), itertools.count(1)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, request_id, status, fault = time.perf_counter(), self._request_id(scope), _CALLER_LEFT, None

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                ours = (b"x-request-id", request_id), (b"x-content-type-options", b"nosniff")
                message["headers"] = [*message.get("headers", ()), *ours]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except ClientDisconnect:
            pass
        except (Exception, asyncio.CancelledError) as error:  # the server cancels what outlasts its shutdown
            response = problem_for(error)
            if response is None:
                fault = _without_data(error)
                response = problem(500, "internal_error", f"a fault of ours; the log has it as {request_id.decode()}")
            if status == _CALLER_LEFT:  # nothing has been sent yet
                await response(scope, receive, send_with_id)
        finally:
            self._record(scope, request_id, status, time.perf_counter() - started, fault)
        return None

    def _request_id(self, scope: Scope) -> bytes:
        for name, value in scope["headers"]:
            if name == b"x-request-id" and _CALLERS_ID.fullmatch(value):
                return bytes(value)
        return b"%b-%x" % (self._id_prefix, next(self._serial))

    def _record(self, scope: Scope, request_id: bytes, status: int, seconds: float, fault: list[str] | None) -> None:
        # The route's pattern stands for the path and the query, which are the caller's own text.
        method, route = known_method(scope["method"]), getattr(scope.get("route"), "path", "other")
        caller = caller_of(scope)
        self._metrics.observe(method, route, status, caller, seconds)
        if not (self._log_requests or fault):
            return
        line: dict[str, object] = {
            "time": datetime.now(UTC),
            "request_id": request_id.decode(),
            "method": method,
            "route": route,
            "status": status,
            "ms": int(seconds * 1e5) / 100,
        }
        if caller:
            line["caller"] = caller
        if fault:
            line["fault"] = fault
        with suppress(OSError):  # a full disk under the log mustn't fail anything else
            sys.stderr.write(f"{orjson.dumps(line).decode()}\n")  # in one write, since processes may share the pipe


def _without_data(error: BaseException) -> list[str]:
    """Where it happened and its type. Its message could quote a caller's data."""
    frames = traceback.extract_tb(error.__traceback__)
    return [*(f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames), type(error).__name__]
