"""The one exception that the estimator raises for input it can't use."""

from collections.abc import Mapping


class InputError(ValueError):
    """Input or options that can't give a count.

    Attributes
    ----------
    code : str
        A stable name, such as `too_small`.
    detail : str
        What was seen, and what to change. It is also the message.
    suggestion : dict or None
        Options that would settle it, ready to send with the same input, as a warning's are.

    Examples
    --------
    >>> import estimator
    >>> try:
    ...     estimator.estimate([[1.0, 2.0], [3.0, 5.0]])
    ... except InputError as error:
    ...     print(error.code)
    too_small
    """

    def __init__(self, code: str, detail: str, suggestion: Mapping[str, str | int | bool] | None = None) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail
        self.suggestion = dict(suggestion) if suggestion else None

    def __str__(self) -> str:
        return self.detail
