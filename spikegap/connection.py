"""How both clients reach the server."""

import os
import re
from typing import Any

import httpx

_CONTROL_CHARACTER = re.compile(rb"[\x00-\x08\x0a-\x1f\x7f]")


def connection_settings(base_url: str | None, api_key: str | None, timeout: float | None) -> dict[str, Any]:
    """Keywords for an httpx client."""
    key = header_value(api_key or os.environ.get("SPIKEGAP_API_KEY", ""), "the API key")
    return {
        "base_url": base_url or os.environ.get("SPIKEGAP_URL") or "http://127.0.0.1:8000",
        "headers": {"Authorization": b"Bearer " + key} if key else {},
        "timeout": httpx.Timeout(timeout, connect=min(timeout or 10, 10)),
    }


def header_value(text: str, name: str) -> bytes:
    """In UTF-8, and without the newline that ends a file. httpx's own error would quote it, and it may be secret."""
    value = text.encode(errors="surrogateescape").strip()
    if _CONTROL_CHARACTER.search(value):
        raise ValueError(f"{name} has a line break or another control character inside it")
    return value
