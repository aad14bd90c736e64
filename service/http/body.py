"""Reading a request's body within limits of size, memory and time."""

import asyncio
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
from starlette.requests import ClientDisconnect, Request

from service.capacity.memory import Reservation
from service.errors import TooLargeError, TooSlowError
from service.intake.submission import json_object
from service.readers.table import Payload
from service.settings import MEGABYTE, Settings

# A body has its timeout to start, and must then keep up this pace.
_SLOWEST_BYTES_PER_SECOND = 16 * 1024
# A claimed length costs nothing until its bytes arrive.
_FIRST_BUFFER_BYTES = 32 * MEGABYTE
_SMALL_JSON_MB = 0.25


async def read_body(request: Request, reservation: Reservation, *, most_mb: float | None = None) -> Payload:
    settings: Settings = request.app.state.settings
    limit, name = (settings.max_body_mb, "SPIKEGAP_MAX_BODY_MB")
    if most_mb is not None and most_mb < limit:
        limit, name = most_mb, "fixed for this route"
    most = int(limit * MEGABYTE)
    length = request.headers.get("content-length", "")
    claimed = int(length) if length.isdecimal() else 0
    if claimed > most:
        raise _too_large(limit, name)
    reservation.require_room(claimed)
    try:
        async with asyncio.timeout(settings.body_timeout_seconds) as timer:
            chunk, more = await _next_chunk(request)
            if not more and len(chunk) <= most:
                reservation.reserve(len(chunk))
                return chunk
            clock, filled = asyncio.get_running_loop().time, 0
            buffer, started = _buffer(min(claimed or MEGABYTE, _FIRST_BUFFER_BYTES)), clock()
            while True:
                end = filled + len(chunk)
                if end > most:
                    raise _too_large(limit, name)
                reservation.reserve(len(chunk))
                if end > len(buffer):
                    larger = _buffer(max(end, claimed or min(4 * end, most)))
                    larger[:filled], buffer = buffer[:filled], larger
                buffer[filled:end], filled = chunk, end
                if not more:
                    return buffer[:filled]
                due = min(clock(), started + filled / _SLOWEST_BYTES_PER_SECOND)
                timer.reschedule(due + settings.body_timeout_seconds)
                chunk, more = await _next_chunk(request)
    except TimeoutError:
        detail = f"the body stalled or trickled (SPIKEGAP_BODY_TIMEOUT_SECONDS is {settings.body_timeout_seconds:g})"
        raise TooSlowError("body_too_slow", detail) from None


async def read_small_json(request: Request) -> dict[str, Any]:
    """A JSON object, perhaps in gzip, whatever content type it claims: `curl -d` calls everything a form."""
    with closing(Reservation(request.app.state.budget)) as reservation:
        body = await read_body(request, reservation, most_mb=_SMALL_JSON_MB)
    limits = request.app.state.settings.read_limits()
    # It is unpacked on the event loop, so it must be small unpacked too.
    most = min(int(_SMALL_JSON_MB * MEGABYTE), limits.max_decompressed_bytes)
    try:
        return json_object(
            body, request.headers.get("content-encoding", ""), replace(limits, max_decompressed_bytes=most)
        )
    except TooLargeError as error:
        if error.code == "decompressed_too_large" and most < limits.max_decompressed_bytes:
            raise _too_large(_SMALL_JSON_MB, "fixed for this route") from None
        raise


async def _next_chunk(request: Request) -> tuple[bytes, bool]:
    message = await request.receive()
    if message["type"] == "http.disconnect":
        raise ClientDisconnect
    return message.get("body", b""), message.get("more_body", False)


def _buffer(size: int) -> memoryview:
    """Unlike a bytearray's, these pages aren't touched until they are filled."""
    return np.empty(size, np.uint8).data


def _too_large(limit: float, name: str) -> TooLargeError:
    return TooLargeError("body_too_large", f"the body is over the limit of {limit:g} MB ({name})")
