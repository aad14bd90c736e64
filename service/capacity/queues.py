"""The four queues, so that a step waits only behind steps of like cost. docs/limits.md describes them."""

import asyncio
from dataclasses import dataclass

from service.errors import UnavailableError
from service.machine import usable_cores

LIGHT_SECONDS = 1.0
"""Steps this short run in threads, and need no job."""

# A step lets cheaper ones pass until it has waited this many times its own cost, so none waits for ever.
_PATIENCE = 20
# Only quick steps can be overdue. Light ones are slow on any busy machine, and more of them at once would add to that.
_QUICK_OVERDUE_SECONDS = 0.4

Turn = asyncio.Future[None]


@dataclass
class Queue:
    """Turns at a fixed number of places, for the cheapest step first."""

    name: str
    most_seconds: float
    """The longest step that it takes, on one core."""
    places: int
    most_waiting: int
    overdue_seconds: float | None = None
    """A step that still runs after this long was misjudged. It goes on, but gives up its place."""

    def __post_init__(self) -> None:
        self._running: set[Turn] = set()
        self._due: dict[Turn, float] = {}

    @property
    def in_threads(self) -> bool:
        """Or else in worker processes."""
        return self.most_seconds <= LIGHT_SECONDS

    def join(self, seconds: float) -> Turn:
        """A future that is done when the step may run. Give it to `leave` in any case."""
        loop = asyncio.get_running_loop()
        turn = loop.create_future()
        if len(self._running) < self.places:
            self._running.add(turn)
            turn.set_result(None)
        elif len(self._due) < self.most_waiting:
            self._due[turn] = loop.time() + _PATIENCE * seconds
        else:
            detail = f"{self.most_waiting} {self.name} requests are waiting already (SPIKEGAP_MAX_WAITING_REQUESTS)"
            raise UnavailableError("server_busy", f"{detail}: try again shortly", retry_after=1)
        return turn

    def leave(self, turn: Turn) -> None:
        self._due.pop(turn, None)
        self._running.discard(turn)
        if self._due and len(self._running) < self.places:
            following = min(self._due, key=self._due.__getitem__)
            del self._due[following]
            self._running.add(following)
            following.set_result(None)


def make_queues(most_waiting: int) -> list[Queue]:
    """The cheapest first."""
    cores = max(2, usable_cores())
    return [
        Queue("quick", most_seconds=0.25, places=4, most_waiting=most_waiting, overdue_seconds=_QUICK_OVERDUE_SECONDS),
        Queue("light", most_seconds=LIGHT_SECONDS, places=cores, most_waiting=most_waiting),
        Queue("heavy", most_seconds=30, places=cores, most_waiting=most_waiting),
        Queue("long", most_seconds=float("inf"), places=2, most_waiting=most_waiting),
    ]
