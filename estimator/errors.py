"""The one exception that the estimator raises for input it can't use."""


class InputError(ValueError):
    """Input or options that can't give a count. `code` is stable; the message says what to change."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail
