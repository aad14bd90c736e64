"""A count that moves only when the evidence for a change lasts."""

from collections import deque
from collections.abc import Iterable, Iterator
from statistics import median_low

PATIENCE = 4


def stable_counts(counts: Iterable[int | None]) -> Iterator[int | None]:
    """Hold a level until `PATIENCE` counts in a row lie on one side of it, then move to the nearest of them.

    Until that many are in, the level is their median, so that one bad first window isn't held.
    """
    recent: deque[int] = deque(maxlen=PATIENCE)
    level = None
    for count in counts:
        if count is not None:
            warming_up = len(recent) < PATIENCE
            recent.append(count)
            level = median_low(recent) if warming_up or level is None else min(max(level, min(recent)), max(recent))
        yield level
