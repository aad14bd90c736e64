"""Keeping glibc's heap near what is in use. With any other C library these do nothing."""

import asyncio
import ctypes
import platform
from functools import cache

from service.admission import MemoryBudget

_M_ARENA_MAX = -8
_IDLE_SECONDS = 1.0


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def use_one_arena() -> None:
    """With an arena a thread, each keeps the largest request that it ever saw, and memory creeps up for hours."""
    if glibc := _glibc():
        glibc.mallopt(_M_ARENA_MAX, 1)


async def trim_when_idle(budget: MemoryBudget) -> None:
    """Give freed memory back to the system after each spell of work. Runs until cancelled."""
    seen = trimmed = budget.releases
    while glibc := _glibc():
        await asyncio.sleep(_IDLE_SECONDS)
        if budget.releases == seen != trimmed and budget.reserved == 0:
            trimmed = seen
            await asyncio.to_thread(glibc.malloc_trim, 0)
        seen = budget.releases
