"""Every way a request can be refused. `estimator.InputError` joins these as a 422."""

from estimator.notices import Suggestion


class ServiceError(Exception):
    """A refusal with a stable `code`, and a `detail` that names the cause and the values seen.

    Where options would settle it, those are its `suggestion`.
    """

    status = 500

    def __init__(
        self, code: str, detail: str, suggestion: Suggestion | None = None, *, retry_after: int | None = None
    ) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail
        self.suggestion = suggestion
        self.retry_after = retry_after

    def __str__(self) -> str:
        return self.detail

    def __reduce__(self) -> tuple[object, ...]:
        """It crosses from worker processes, and a subclass's `__init__` may take other arguments than `args`."""
        return Exception.__new__, (type(self), *self.args), vars(self)


class UnreadableError(ServiceError):
    """The bytes are broken: they aren't what they claim to be."""

    status = 400


class UnauthorizedError(ServiceError):
    status = 401


class ForbiddenError(ServiceError):
    status = 403


class NotFoundError(ServiceError):
    status = 404


class TooSlowError(ServiceError):
    status = 408


class NoResultError(ServiceError):
    status = 409


class TooLargeError(ServiceError):
    """Past a limit. The detail names the limit and the variable that sets it."""

    status = 413


class UnsupportedFormatError(ServiceError):
    status = 415


class UnusableError(ServiceError):
    """Readable, but ambiguous or of no use as it is."""

    status = 422


class BusyError(ServiceError):
    """Full for now; give `retry_after`."""

    status = 429


class UnavailableError(ServiceError):
    """Something that the request needs is down; give `retry_after`."""

    status = 503
