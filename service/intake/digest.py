"""The SHA-256 of a request's input, computed while the request goes on."""

import hashlib
import threading
from concurrent.futures import Future

from service.readers.table import Payload

# Hashing this much takes about as long as starting a thread.
_LEAST_BYTES_FOR_A_THREAD = 1 << 18


def digest_of(payload: Payload) -> "Digest | str":
    """What `str` turns into the hash in hexadecimal."""
    return _hashed(payload) if len(payload) < _LEAST_BYTES_FOR_A_THREAD else Digest(payload)


class Digest:
    """hashlib releases the GIL, so a large input is hashed on another core while it is read and counted."""

    def __init__(self, payload: Payload) -> None:
        self._hex: Future[str] = Future()
        threading.Thread(target=self._compute, args=(payload,), name="digest", daemon=True).start()

    def __str__(self) -> str:
        """In hexadecimal. It waits until that is known."""
        return self._hex.result()

    def __reduce__(self) -> tuple[type, tuple[str]]:
        """A worker process gets the text."""
        return str, (str(self),)

    def _compute(self, payload: Payload) -> None:
        self._hex.set_result(_hashed(payload))


def _hashed(payload: Payload) -> str:
    return hashlib.sha256(payload).hexdigest()
