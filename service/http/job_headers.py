"""The headers with which a caller asks for a job."""

import re
from collections.abc import Iterable

from starlette.requests import Request

from service.errors import UnusableError

LONGEST_WAIT = 3600
LONGEST_KEY = 255

# Anything up to a comma, or up to a semicolon, outside quotes.
_PREFERENCE = re.compile(r'(?:[^,"]|"(?:[^"\\]|\\.)*+"?)++')
_PARAMETER = re.compile(r'(?:[^;"]|"(?:[^"\\]|\\.)*+"?)++')
_SECONDS = re.compile(r"[0-9]+(?:\.[0-9]+)?")


def async_wait(prefer: Iterable[str]) -> float | None:
    """How long a caller that prefers `respond-async` will wait, and None for any other caller.

    As RFC 7240 has it, the first of two counts, an empty value is none, and what isn't understood is ignored. What
    follows a semicolon is a parameter, not a preference. Since `respond-async; wait=5` is a common slip, each of
    these two also counts as a parameter of the other.
    """
    values: dict[str, str] = {}
    for preference in _PREFERENCE.findall(",".join(prefer).lower()):
        words = [word.partition("=") for word in _PARAMETER.findall(preference)]
        if words and words[0][0].strip() in ("respond-async", "wait"):
            for name, _, value in words:
                values.setdefault(name.strip(), value.strip().strip('"'))
    if values.get("respond-async") != "":
        return None
    wait = values.get("wait", "")
    return min(float(wait), LONGEST_WAIT) if _SECONDS.fullmatch(wait) else 0


def idempotency_key(request: Request) -> str | None:
    key = request.headers.get("idempotency-key", "")
    if len(key) > LONGEST_KEY:
        raise UnusableError("invalid_option", f"Idempotency-Key has {len(key)} characters; the limit is {LONGEST_KEY}")
    return key or None
