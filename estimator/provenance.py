"""What made an answer, so that it can be made again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from estimator.version import __version__


@dataclass(frozen=True)
class Provenance:
    """The same version gives the same answer to the same input and options."""

    version: str
    input_sha256: str | None
    """Of the file or the body as it was sent. Null in the library, and for a simulation, which has no input."""
    options: dict[str, Any]
    """All that shaped the answer, defaults and side tables included, as a caller would send them again."""

    @classmethod
    def of(cls, options: Mapping[str, Any], input_sha256: str | None = None) -> "Provenance":
        """Options that hold nothing are left out, since a query string can't say so.

        Examples
        --------
        >>> Provenance.of({"method": "gap", "sigma2": None, "center": False, "select": ()}).options
        {'method': 'gap', 'center': False}
        """
        given = {
            name: value
            for name, value in options.items()
            if value is not None and not (type(value) is tuple and not value)
        }
        return cls(__version__, input_sha256, given)


def table_arguments(transform_codes: Sequence[int] | None, *, sort_by_date: bool) -> dict[str, Any]:
    """Only the library takes these two. Their defaults are left out, so that the rest can go to a server as it is."""
    return {"transform_codes": transform_codes, "sort_by_date": None if sort_by_date else False}
