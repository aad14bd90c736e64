"""What a stage of reading decided, left out or doubted. Each stage returns its findings with its result."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from estimator.notices import Notice, Severity

Findings = tuple[tuple[str, Any], ...]
"""Pairs of a field of `Reading` or `Table` and a value for it, in the order in which they were found."""

_LONGEST_PART = 200


@dataclass(frozen=True, eq=False)
class Found:
    """The result of a stage, with the findings that led to it."""

    findings: Findings = field(default=(), kw_only=True)

    def noting(self, later: Findings) -> Self:
        return replace(self, findings=self.findings + later)

    def after(self, earlier: Findings) -> Self:
        return replace(self, findings=earlier + self.findings)


def facts(**values: object) -> Findings:
    return tuple(values.items())


def left_out(*parts: str) -> Findings:
    return tuple(("left_out", part[:_LONGEST_PART] + "…" * (len(part) > _LONGEST_PART)) for part in parts)


def warning(code: str, message: str, *, severity: Severity | None = None, **suggestion: str | int | bool) -> Findings:
    """`severity` is that of the code, unless it is given."""
    notice = Notice(code, f"{message[0].upper()}{message[1:]}.", suggestion or None)
    return facts(warnings=replace(notice, severity=severity) if severity else notice)


def values_of(name: str, findings: Findings) -> list[Any]:
    return [value for found, value in findings if found == name]
