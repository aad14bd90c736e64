"""Everything that touches the outside: HTTP, files, the job ledger and the terminal."""

from estimator.version import __version__

__all__ = ["__version__"]
