"""Who may call: the API keys, and no writes from pages on other origins."""

import hashlib
import hmac
import os
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from service.api_keys import UNNAMED
from service.errors import ForbiddenError, UnauthorizedError
from service.machine import is_loopback
from service.settings import Settings

_OPEN_PATHS = frozenset({"/", "/healthz", "/readyz", "/docs", "/openapi.json", "/favicon.ico"})
CALLER = "spikegap.caller"
"""Where a request's scope has the name of its key."""
_BROWSER_HEADERS = (b"origin", b"sec-fetch-site")


def is_open(path: str) -> bool:
    return path in _OPEN_PATHS or path.startswith("/static/")


def caller_of(scope: Scope) -> str:
    return str(scope.get(CALLER, UNNAMED))


class AccessGuard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._callers = {_digest(os.fsencode(key)): name for key, name in settings.callers_by_key().items()}
        self._trusted = {origin.strip().rstrip("/") for origin in settings.trusted_origins.split(",")} - {""}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            if self._callers and not is_open(scope["path"].removeprefix(scope.get("root_path", ""))):
                scope[CALLER] = self._identify(Headers(scope=scope))
            if scope["method"] not in ("GET", "HEAD") and any(name in _BROWSER_HEADERS for name, _ in scope["headers"]):
                self._require_own_page(scope, Headers(scope=scope))
        await self._app(scope, receive, send)

    def _identify(self, headers: Headers) -> str:
        scheme, _, offered = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            raise UnauthorizedError("unauthorized", "this server needs the header 'Authorization: Bearer KEY'")
        digest = _digest(offered.encode("latin-1").strip())
        for known, name in self._callers.items():
            if hmac.compare_digest(digest, known):
                return name
        raise UnauthorizedError("unauthorized", "the API key is wrong")

    def _require_own_page(self, scope: Scope, headers: Headers) -> None:
        origin, site, host = headers.get("origin", ""), headers.get("sec-fetch-site"), headers.get("host", "")
        if origin in self._trusted:
            return
        own = site in ("same-origin", "none") if site else origin.partition("://")[2] == host
        # A stranger's name that resolves to 127.0.0.1 looks like our own origin to the browser.
        unguarded = not self._callers and is_loopback((scope.get("server") or ("",))[0])
        if not own or (unguarded and not is_loopback(_hostname(host))):
            detail = "a page on another origin can't make this request (SPIKEGAP_TRUSTED_ORIGINS)"
            raise ForbiddenError("cross_origin", detail)


def _digest(key: bytes) -> bytes:
    """Digests are equally long, so comparing them doesn't betray the key's length."""
    return hashlib.sha256(key).digest()


def _hostname(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
