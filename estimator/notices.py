"""Warnings that travel with a result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, SupportsInt, cast

from estimator.errors import InputError

Severity = Literal["void", "doubt", "note"]
Suggestion = dict[str, str | int | bool]

# The input may not be what it was taken for, and then nothing else in the answer holds. Each voids those after it.
_VOIDING = (
    "maybe_covariance",
    "maybe_transposed",
    "maybe_partial_spectrum",
    "one_instrument",
    "looks_like_levels",
    "looks_like_labels",
    "sigma2_mismatch",
)
_DOUBTS_ABOUT_THE_INPUT = (
    "asynchronous_columns",
    "date_order_guessed",
    "decimal_guessed",
    "header_guessed",
    "header_ignored",
    "inferred_variance",
    "label_guessed",
    "rank_deficient",
    "repeated_dates",
    "several_tables",
    "stale_values",
    "unaligned_rows",
    "ungrouped_columns",
    "unequal_units",
    "wild_values",
    "window_not_counted",
)
# Sound input raises these too, so `strict` lets them pass.
_DOUBTS_ABOUT_THE_COUNT = (
    "at_max_spikes",
    "count_may_be_high",
    "count_may_be_low",
    "count_unclear",
    "noise_not_white",
)
_NOTES = (
    "constant_columns",
    "dependent_factors",
    "encoding_guessed",
    "ended_columns",
    "factors_not_continued",
    "flags_ignored",
    "groups_of_one",
    "joined_by_date",
    "label_columns",
    "missing_codes",
    "missing_values",
    "names_merged",
    "pivoted",
    "repeated_columns",
    "rows_reordered",
    "several_fields",
    "summary_rows",
    "tables_left_out",
    "text_columns",
    "transposed",
    "unknown_transform_code",
)
SEVERITIES: dict[str, Severity] = {
    **dict.fromkeys(_VOIDING, "void"),
    **dict.fromkeys(_DOUBTS_ABOUT_THE_INPUT + _DOUBTS_ABOUT_THE_COUNT, "doubt"),
    **dict.fromkeys(_NOTES, "note"),
}
"""Every code, with the severity that it has unless a notice states another."""

_PLACES = {code: place for place, code in enumerate(_VOIDING)}
_THAT_OF_THE_CODE = cast(Severity, None)


@dataclass(frozen=True)
class Notice:
    """Something that was dropped, filled, reordered or doubted.

    It has a stable `code`, a `message`, a `severity` and, where options would settle it, those as its `suggestion`.
    """

    code: str
    """A stable name, such as `noise_not_white`."""
    message: str
    """What it does to the answer, what was seen, and what to do."""
    suggestion: Suggestion | None = None
    """Options that would settle it, ready to send with the same input."""
    severity: Severity = _THAT_OF_THE_CODE
    """`void`: the answer is to another question. `doubt`: it may be wrong. `note`: what was done."""

    def __post_init__(self) -> None:
        if self.severity is _THAT_OF_THE_CODE:
            object.__setattr__(self, "severity", SEVERITIES.get(self.code, "doubt"))

    @property
    def doubts_the_input(self) -> bool:
        """Whether `strict` refuses to answer beside it."""
        return self.severity != "note" and self.code not in _DOUBTS_ABOUT_THE_COUNT


class DoubtfulInputError(InputError):
    """The refusal of `strict`, with the code `doubtful_input`.

    Attributes
    ----------
    warnings : tuple of Notice
        All that the answer would have had.
    suggestion : dict or None
        That of the first doubt about the input.
    """

    def __init__(self, warnings: Sequence[Notice]) -> None:
        doubts = [notice for notice in warnings if notice.doubts_the_input]
        codes = ", ".join(dict.fromkeys(notice.code for notice in doubts))
        super().__init__("doubtful_input", f"strict gives no answer beside {codes}. {doubts[0].message}")
        self.suggestion = doubts[0].suggestion
        self.warnings = tuple(warnings)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.warnings,)


def require_no_doubts(warnings: Iterable[Notice]) -> None:
    """What `strict` does: refuse if a warning is void, or a doubt about the input."""
    ordered = gravest_first(warnings)
    if any(notice.doubts_the_input for notice in ordered):
        raise DoubtfulInputError(ordered)


def gravest_first(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """The order of the warnings in every answer: one that voids the others first, then the rest as they arose."""
    return tuple(sorted(notices, key=lambda notice: _PLACES.get(notice.code, len(_PLACES))))


def name_some(names: Sequence[object], most: int = 5) -> str:
    """List the first few names for a message, and count the rest."""
    shown = ", ".join(f"{name!r:.60}" for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def counted(number: SupportsInt, one: str, several: str | None = None) -> str:
    """A number with the words that agree with it. `several` defaults to `one` with an s.

    >>> counted(1200, "row"), counted(1, "column has", "columns have")
    ('1,200 rows', '1 column has')
    """
    return f"1 {one}" if int(number) == 1 else f"{int(number):,} {several or one + 's'}"
