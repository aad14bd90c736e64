"""How both clients reach the server."""

import os
from typing import Any

import httpx


def connection_settings(base_url: str | None, api_key: str | None, timeout: float | None) -> dict[str, Any]:
    """Keywords for an httpx client."""
    key = api_key or os.environ.get("SPIKEGAP_API_KEY")
    return {
        "base_url": base_url or os.environ.get("SPIKEGAP_URL") or "http://127.0.0.1:8000",
        "headers": {"Authorization": f"Bearer {key}".encode()} if key else {},
        "timeout": httpx.Timeout(timeout, connect=min(timeout or 10, 10)),
    }
