"""The release, as the build recorded it: the client imports nothing from the library, which holds the number."""

from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version


def installed_version() -> str:
    """The client is installed by itself, or as a part of the whole."""
    for distribution in ("spikegap-client", "spikegap"):
        with suppress(PackageNotFoundError):
            return version(distribution)
    return "0+unknown"
