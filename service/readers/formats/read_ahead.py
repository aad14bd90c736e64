"""Reading many parts of a file whose library parses all of it to reach any one."""

from collections.abc import Callable, Iterable

from service.readers.content import Content


class ReadAhead:
    """Gives a part by its position. While parts are asked for in order, it fetches ever more of them at a time.

    `fetch` reads the parts at some positions, and may stop short after the first.
    """

    def __init__(self, fetch: Callable[[range], list[Content]], count: int) -> None:
        self._fetch = fetch
        self._count = count
        self._ready: dict[int, Content] = {}
        self._next = 0

    def __call__(self, position: int) -> Content:
        if position not in self._ready:
            # The first few come singly: after a cover page or two, only one is usually wanted.
            ahead = position // 2 if position == self._next else 0
            positions = range(position, min(position + max(ahead, 1), self._count))
            self._ready = dict(zip(positions, self._fetch(positions), strict=False))
        self._next = position + 1
        return self._ready.pop(position)


def until_failure(parts: Iterable[Content]) -> list[Content]:
    """Only the first part was asked for, so a later one's failure waits until that one is."""
    read: list[Content] = []
    try:
        for part in parts:
            read.append(part)
    except Exception:
        if not read:
            raise
    return read
