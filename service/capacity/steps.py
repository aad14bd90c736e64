"""A request's work as a chain of steps, each of which knows its cost and so where it should run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from service.capacity.memory import Reservation

Result_co = TypeVar("Result_co", covariant=True)


@dataclass
class Step(Generic[Result_co]):
    seconds: float
    """About how long it takes on one core."""
    run: Callable[[Reservation], "Step[Result_co] | Result_co"]
    """Returns the next step, or the request's result. It must pickle."""

    def let_go(self) -> None:
        """Free the data that it holds, once it has run or a worker process has a copy."""
        del self.run


def advance(first: Step[Result_co], most_seconds: float, reservation: Reservation) -> Step[Result_co] | Result_co:
    """Run steps until the result is there, or one takes longer than `most_seconds`. Return that result or step.

    So a small request enters one thread once, and a large table stays in the process that has read it.
    """
    outcome: Step[Result_co] | Result_co = first
    while isinstance(outcome, Step) and outcome.seconds <= most_seconds:
        step = outcome
        outcome = step.run(reservation)
        step.let_go()
    return outcome
