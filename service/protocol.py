"""uvicorn's HTTP protocol, sending each answer in one piece."""

import asyncio
from typing import Any, cast

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

_MOST_JOINED_BYTES = 1 << 16


class OneWriteProtocol(HttpToolsProtocol):
    """uvicorn writes a head and its body separately, and each write costs about as much as a small count does."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._joining = _JoiningTransport(transport)
        super().connection_made(cast(asyncio.Transport, self._joining))

    def on_response_complete(self) -> None:
        self._joining.flush()  # the answer to HEAD has no body to go with
        super().on_response_complete()


class _JoiningTransport:
    """Holds the head of a success until the next write. No answer of ours is streamed, so that comes at once."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport, self._head = transport, b""
        self.is_closing = transport.is_closing

    def write(self, data: bytes) -> None:
        if self._head and len(data) <= _MOST_JOINED_BYTES:
            self._head += data
            self.flush()
        elif not self._head and data[:13] == b"HTTP/1.1 200 ":
            self._head = data
        else:
            self.flush()
            self._transport.write(data)

    def flush(self) -> None:
        held, self._head = self._head, b""
        if held and not self.is_closing():
            self._transport.write(held)

    def close(self) -> None:
        self.flush()
        self._transport.close()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)
