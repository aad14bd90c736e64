"""Putting the observations in the rows, oldest first."""

from dataclasses import replace

from estimator.notices import name_some
from estimator.preparation.dates.ordering import reordered_notice, repeated_notices
from service.readers.cells.dates import YEAR_LABEL, Dates, dates_from_labels
from service.readers.cells.sequences import are_day_numbers
from service.readers.cells.strings import Strings, matches, strings
from service.readers.findings import facts, warning
from service.readers.layout.draft import Draft
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits


def oriented(draft: Draft, options: ReadOptions, limits: ReadLimits) -> Draft:
    """Put the observations in the rows, as asked or as dates across the top suggest."""
    asked, names = options.orientation or (None if options.guess else "rows"), draft.names
    if asked == "rows" or (asked is None and (names is None or len(names) < 3 or isinstance(draft.labels, Dates))):
        return draft
    dates = None if names is None else dates_from_labels(strings(names), options, limits)
    if asked is None and dates is None:
        if names is not None and _may_be_dates(strings(names)):
            message = (
                f"the table may be transposed: its columns are named like years or days ({name_some(names, 3)}). "
                "If each is an observation, set orientation=columns"
            )
            return draft.noting(warning("maybe_transposed", message, orientation="columns"))
        return draft
    findings = facts(header=draft.labels is not None, label_column=None) + (dates.findings if dates else ())
    if asked is None:
        findings += warning(
            "transposed",
            "read each column as an observation, since dates run across the top; orientation=rows keeps the rows",
        )
    variables = None if draft.labels is None else list(draft.labels)
    return Draft(draft.values.T, variables, dates or names, findings=draft.findings + findings)


def _may_be_dates(names: Strings) -> bool:
    """Such names could as well be wavelengths or identifiers."""
    if matches(names, "[0-9]{5}").all():
        return are_day_numbers(names.cast("float64").to_numpy())
    return bool(matches(names, YEAR_LABEL).all())


def sorted_by_date(draft: Draft, limits: ReadLimits) -> Draft:
    dates = draft.labels
    if not isinstance(dates, Dates) or not dates.known.all():
        return draft
    if not (unsorted := dates.row_dates).is_oldest_first:
        order = unsorted.order()
        limits.reserve(draft.values.nbytes)
        dates = dates.take(order)
        draft = replace(draft, values=draft.values[order], labels=dates)
        draft = draft.noting(facts(warnings=reordered_notice(unsorted, dates[0], dates[-1])))
    for notice in repeated_notices(dates.row_dates, dates.__getitem__):
        draft = draft.noting(facts(warnings=notice))
    return draft
