from pathlib import Path

import httpx
import pytest


@pytest.mark.parametrize("path", ["/", "/static/index.html", "/static/main.js"])
def test_the_page_has_a_strict_policy_and_is_never_stale(server, path):
    headers = httpx.get(server.url + path).headers
    assert "default-src 'self'" in headers["content-security-policy"]
    assert "unsafe" not in headers["content-security-policy"]
    assert headers["cache-control"] == "no-cache"


def test_the_pages_example_is_the_one_in_examples(server):
    example = Path(__file__).parents[3] / "examples" / "synthetic_prices.csv"
    assert httpx.get(f"{server.url}/static/synthetic_prices.csv").content == example.read_bytes()
