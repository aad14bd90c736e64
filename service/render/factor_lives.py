"""The factors of a rolling run by name, across its windows."""

from collections.abc import Sequence
from typing import NamedTuple

from service.render import Json


class Life(NamedTuple):
    name: str
    positions: list[int]
    """Of the windows that have the factor, ascending."""
    records: list[Json]
    """Its `summary` in each of them."""

    def portrait(self, windows: int) -> Json:
        """Its record in the last of that many windows or, as a factor fades before it ends, at its largest share."""
        if self.positions[-1] == windows - 1:
            return self.records[-1]
        return max(self.records, key=lambda record: record["variance_share"])


def lives_of(windows: Sequence[Json]) -> list[Life]:
    """In the order of their appearance. Empty if the windows have no `summary`."""
    lives: dict[str, Life] = {}
    for position, window in enumerate(windows):
        for record in window.get("summary") or ():
            life = lives.setdefault(record["name"], Life(record["name"], [], []))
            life.positions.append(position)
            life.records.append(record)
    return list(lives.values())


def longest_lived(lives: Sequence[Life], most: int) -> list[Life]:
    """Those that last to the end come first for a place. The order stays."""
    end = max((life.positions[-1] for life in lives), default=0)
    ranked = sorted(lives, key=lambda life: (life.positions[-1] == end, len(life.positions)), reverse=True)
    kept = {life.name for life in ranked[:most]}
    return [life for life in lives if life.name in kept]
