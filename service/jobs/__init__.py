"""Durable simulation jobs: a ledger on disk, a runner that leases jobs from it, and executors for their chunks."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from service.jobs.manager import Jobs

__all__ = ["Jobs"]


def __getattr__(name: str) -> Any:
    # Every worker imports this package, and would start later if that brought in pydantic and the schemas.
    if name == "Jobs":
        from service.jobs.manager import Jobs

        return Jobs
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
