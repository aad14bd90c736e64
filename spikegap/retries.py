"""Which failures pass, and how long to wait before trying again."""

import random
import time
from email.utils import parsedate_to_datetime

import httpx

_PASSING_STATUSES = (429, 502, 503, 504)
_LONGEST_PAUSE = 120.0


def pause_before_retry(outcome: object, attempt: int) -> float | None:
    """None when trying again wouldn't help."""
    backoff = min(0.5 * 2.0**attempt, 10.0) * random.uniform(0.5, 1.0)
    if not isinstance(outcome, httpx.Response):
        # After a read time-out the server may still be computing, and a repeat would take as long.
        passing = httpx.NetworkError | httpx.RemoteProtocolError | httpx.ConnectTimeout
        return backoff if isinstance(outcome, passing) else None
    if outcome.status_code not in _PASSING_STATUSES:
        return None
    asked = _retry_after(outcome.headers.get("Retry-After", ""))
    if asked is None:
        return backoff
    # The jitter keeps callers that were refused together from coming back together.
    return max(asked, 0.0) + random.uniform(0, 0.25) if asked <= _LONGEST_PAUSE else None


def may_have_arrived(outcome: object) -> bool:
    """Whether the server may have acted on a request, although this outcome doesn't say so."""
    if isinstance(outcome, httpx.Response):
        return outcome.status_code in (502, 504) or b'"job_unconfirmed"' in outcome.content
    return not isinstance(outcome, httpx.ConnectError | httpx.ConnectTimeout)


def _retry_after(header: str) -> float | None:
    try:
        return float(header) if header[:1].isdigit() else parsedate_to_datetime(header).timestamp() - time.time()
    except ValueError:
        return None
