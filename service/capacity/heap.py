"""Keeping glibc's heap near what is in use. With any other C library these do nothing.

After a spell of 2520 × 500 requests, the server holds about 40% less memory than it does without this, and is as
fast: `heap_tuning` in benchmarks/service_speed.py measures it.
"""

import asyncio
import ctypes
import platform
from functools import cache

from service.capacity.memory import MemoryBudget

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_IDLE_SECONDS = 5.0


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def tune_malloc() -> None:
    if glibc := _glibc():
        # With an arena a thread, each keeps the largest request that it ever saw, and memory creeps up.
        glibc.mallopt(_M_ARENA_MAX, 1)
        # One arena alone is slower, unless the next request gets the pages of the last.
        glibc.mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        glibc.mallopt(_M_TRIM_THRESHOLD, 256 << 20)


async def trim_when_idle(budget: MemoryBudget) -> None:
    """Give freed memory back to the system after each spell of work. Runs until cancelled."""
    seen = trimmed = budget.releases
    while glibc := _glibc():
        await asyncio.sleep(_IDLE_SECONDS)
        if budget.releases == seen != trimmed and budget.reserved == 0:
            trimmed = seen
            await asyncio.to_thread(glibc.malloc_trim, 0)
        seen = budget.releases
