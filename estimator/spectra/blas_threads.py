"""NumPy's and SciPy's wheels each bring a BLAS, with threads that spin for a while after their work.

When calls alternate between the two, one's threads take the cores from the other's. So SciPy's gets one thread
during our short calls to it. The server runs both on one thread anyway; this is for callers of the library.
"""

import threading
from functools import cache
from typing import Any


class _OneThread:
    """A context that several threads may be in at once. The last to leave restores the caller's setting."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._limited: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            self._inside += 1
            for blas in _scipys_own_blas():
                if (threads := blas.get_num_threads()) > 1:
                    self._limited.append((blas, threads))
                    blas.set_num_threads(1)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            while self._limited and not self._inside:
                blas, threads = self._limited.pop()
                blas.set_num_threads(threads)


@cache
def _scipys_own_blas() -> list[Any]:
    """Empty where the two share one, as in conda's builds."""
    import scipy.linalg  # noqa: F401  (loads its BLAS)
    from threadpoolctl import ThreadpoolController

    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    return [blas for blas in libraries if any(folder in blas.filepath for folder in ("scipy.libs", "scipy/.dylibs"))]


one_scipy_thread = _OneThread()
