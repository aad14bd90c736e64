"""What one read carries from step to step."""

from dataclasses import dataclass, field, replace
from typing import Any

from estimator.notices import Notice
from service.readers.options import ReadOptions
from service.readers.table import Reading, ReadLimits

_MOST_LEFT_OUT = 30
_LONGEST_ENTRY = 200


@dataclass
class Context:
    """The options and limits of a read, and the record of what it has decided so far."""

    options: ReadOptions
    limits: ReadLimits
    reading: Reading = field(default_factory=lambda: Reading(format=""))
    notices: tuple[Notice, ...] = ()
    dropped_columns: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """The text above and below the table, which may declare missing-value codes."""
    browsing: bool = False
    """Whether this is one of several sheets or files, to be passed over if it holds no table."""

    def record(self, **facts: Any) -> None:
        self.reading = replace(self.reading, **facts)

    def enter(self, format_name: str) -> None:
        self.record(format=f"{self.reading.format}+{format_name}".lstrip("+"))

    def leave_out(self, part: str) -> None:
        parts = self.reading.left_out
        if len(parts) < _MOST_LEFT_OUT:
            self.record(left_out=(*parts, part if len(part) <= _LONGEST_ENTRY else f"{part[:_LONGEST_ENTRY]}…"))
        elif len(parts) == _MOST_LEFT_OUT:
            self.record(left_out=(*parts, "and more"))

    def warn(self, code: str, message: str, **suggestion: str | int | bool) -> None:
        sentence = f"{message[0].upper()}{message[1:]}."  # As the estimator's warnings are, beside which it stands.
        self.notices += (Notice(code, sentence, suggestion or None),)

    def settle(self, **options: object) -> None:
        """Change options for the steps that follow."""
        self.options = self.options.model_copy(update=options)
