"""Reading a file in another process, under a memory cap.

A few kilobytes of Parquet or Excel can unpack to gigabytes, and the libraries that read such formats allocate whatever
a file claims, or abort. So they run in a reader process, which two things hold in:

- All that it holds is reserved through the request's limits as it grows. If they refuse, it is stopped.
- On Linux the kernel denies it more than it has reserved itself plus SPIKEGAP_MAX_DECOMPRESSED_MB.
"""

import re
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from service.errors import TooLargeError, UnreadableError, UnsupportedFormatError
from service.processes.pool import WorkerDiedError
from service.processes.worker import WorkerError
from service.readers.formats.capped.kernel_cap import LONGEST_SECONDS, asking_the_parent, run_under_cap
from service.readers.formats.capped.watch import Watch
from service.readers.table import Payload, ReadLimits

Result = TypeVar("Result")

# How Python, C++, Rust, ReadStat, HDF5 and zlib say that an allocation failed.
_NO_MEMORY = re.compile(r"MemoryError|bad_alloc|memory allocation|allocate memory|out of memory", re.IGNORECASE)
_FAILED_IN_RUST = re.compile(r"memory allocation of (\d+) bytes failed")
_NOT_IMPLEMENTED = re.compile(r"NotImplemented|not supported|unsupported (?:compression|character)", re.IGNORECASE)
_KILLED = -9


class OverCapError(TooLargeError):
    failed_bytes = 0
    """The size of the allocation that was denied, if the library said."""


@dataclass(frozen=True)
class CappedFormat:
    name: str
    broken_code: str
    libraries: tuple[str, ...]
    """The modules that reading it takes. Only the reader process needs to import them."""
    too_large_code: str = "decompressed_too_large"
    needs_file: bool = False
    """The library reads only from disk, so functions get the path of a temporary file in place of the payload."""

    def run(
        self,
        function: Callable[..., Result],
        payload: Payload,
        *args: Any,
        limits: ReadLimits,
        least_bytes: int = 0,
        spare_bytes: int = 0,
    ) -> Result:
        """`function(payload, *args, limits)` in a reader process.

        `least_bytes` are reserved before it starts, and `spare_bytes` raise the kernel's cap.
        """
        if not all(find_spec(library.partition(".")[0]) for library in self.libraries):
            detail = f"{self.name} files need an extra that isn't installed: pip install 'spikegap[formats]'"
            raise UnsupportedFormatError("unsupported_format", detail)
        watch, spare_bytes = Watch(limits, max(least_bytes, len(payload))), limits.max_decompressed_bytes + spare_bytes
        with ExitStack() as stack:
            source: memoryview | Path = memoryview(payload)
            if self.needs_file:  # made here, since a reader that is stopped can't remove it
                source = Path(stack.enter_context(tempfile.TemporaryDirectory()), "upload")
                source.write_bytes(payload)
            call = partial(run_under_cap, function, source, *args, asking_the_parent(limits))
            try:
                result: Result = watch.run(partial(call, libraries=self.libraries, spare_bytes=spare_bytes))
            except (WorkerError, MemoryError) as failure:
                if watch.pid is None:  # no fault of the file's
                    raise
                raise self._refusal(failure, limits) from None
        return result

    def _refusal(self, failure: Exception, limits: ReadLimits) -> Exception:
        last_words = failure.last_words if isinstance(failure, WorkerDiedError) else str(failure)
        if isinstance(failure, WorkerDiedError) and failure.exit_code == _KILLED:
            return MemoryError("the reader process was killed, as the kernel does when the machine is full")
        if last_words.startswith("Timeout ("):
            detail = f"the {self.name} file wasn't read within {LONGEST_SECONDS} s; send it as CSV"
            return TooLargeError(self.too_large_code, detail)
        if isinstance(failure, MemoryError) or _NO_MEMORY.search(last_words):
            error = OverCapError(
                self.too_large_code,
                f"the {self.name} file unpacks to more than the limit of {limits.max_decompressed_bytes / 2**20:g} MB "
                "(SPIKEGAP_MAX_DECOMPRESSED_MB)",
            )
            error.failed_bytes = int(found[1]) if (found := _FAILED_IN_RUST.search(last_words)) else 0
            return error
        reason = f"{last_words.strip() or 'its reader stopped':.200}"
        if _NOT_IMPLEMENTED.search(last_words):
            detail = f"the {self.name} file uses a type or feature that isn't read ({reason}). Send the table as CSV"
            return UnsupportedFormatError("unsupported_format", detail)
        # A library's failure doesn't show whose fault it is.
        return UnreadableError(
            self.broken_code,
            f"the {self.name} file couldn't be read ({reason}). If it opens elsewhere, send the table as CSV. "
            "With curl, send it by --data-binary and not by -d",
        )
