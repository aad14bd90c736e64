"""Warnings that travel with a result."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """Something that was dropped, filled, reordered or doubted."""

    code: str
    """A stable name, such as `noise_not_white`."""
    message: str
    """What was seen, and what to do."""
    suggestion: dict[str, str | int | bool] | None = None
    """Options that would settle it, ready to send with the same input."""


def name_some(names: Sequence[object], most: int = 5) -> str:
    """List the first few names for a message, and count the rest."""
    shown = ", ".join(f"{name!r:.60}" for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
