"""The dates behind a caller's row labels, whatever their type, read by the rules that files are read by."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from estimator.errors import InputError
from estimator.preparation.dates.from_numbers import could_be_years, read_numbers
from estimator.preparation.dates.from_texts import read_texts
from estimator.preparation.dates.row_dates import DatedLabels, RowDates
from estimator.preparation.dates.spellings import ISO_DATE, parse_spelling

_SAMPLED = 5
_WHOLE_NUMBER = re.compile(r"-?[0-9]{4,19}(?:\.0)?")
_PANDAS_WEEK = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})/[0-9]{4}-[0-9]{2}-[0-9]{2}")


def dates_of(labels: Any) -> RowDates | None:
    """None unless most of the labels are dates; NaT for those that aren't."""
    if labels is None or not len(labels):
        return None
    if isinstance(labels, DatedLabels):
        return labels.row_dates
    dates = _typed_dates(labels) or _spelled_dates(labels if isinstance(labels, Sequence) else _listed(labels))
    return dates if dates is not None and 2 * dates.known.sum() > len(dates) else None


def _listed(labels: Any) -> list[Any]:
    # An index hands over its labels several times as fast at once as one by one.
    return list(labels.to_list() if hasattr(labels, "to_list") else labels)


def _typed_dates(labels: Any) -> RowDates | None:
    """Those of a NumPy array or of a pandas index, without making an object of each."""
    dtype = getattr(labels, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind == "M":
        stamps = np.asarray(labels)
        unit = np.datetime_data(dtype)[0]
        return RowDates(stamps.astype("datetime64[us]"), None, "Y" if unit == "Y" else "M" if unit == "M" else None)
    if getattr(labels, "tz", None) is None:
        return None
    local = np.asarray(labels.tz_localize(None), "datetime64[us]")
    return RowDates(local, local - np.asarray(labels.tz_convert(None), "datetime64[us]"))


def _spelled_dates(labels: Sequence[Any]) -> RowDates | None:
    sample = [str(labels[row]) for row in range(0, len(labels), max(len(labels) // _SAMPLED, 1))]
    if 2 * sum(_WHOLE_NUMBER.fullmatch(text) is not None for text in sample) > len(sample):
        return _numbered_dates(labels)
    if not any(re.match(ISO_DATE, text) or parse_spelling(text) for text in sample):
        return None
    texts = [*map(str, labels)]
    if any(map(_PANDAS_WEEK.fullmatch, sample)):
        texts = [text.partition("/")[0] for text in texts]
    try:
        return read_texts(texts).dates
    except InputError:  # Day and month could be either way round, so they serve as names only.
        return None


def _numbered_dates(labels: Sequence[Any]) -> RowDates | None:
    try:
        numbers = np.array(labels, dtype=float)
    except (TypeError, ValueError, OverflowError):  # pandas' NA, or a word such as Total
        numbers = np.array([float(text) if _WHOLE_NUMBER.fullmatch(text) else np.nan for text in map(str, labels)])
    return read_numbers(numbers, named=could_be_years(numbers[~np.isnan(numbers)]))


def with_midnights_spelled(labels: Sequence[object], dates: RowDates) -> Sequence[object]:
    """Among times of day, a bare date gets its 00:00:00: sent back as `end`, it would mean the whole day."""
    if dates.precision != "us" or isinstance(labels, DatedLabels):
        return labels
    midnights = np.flatnonzero(dates.local == dates.local.astype("datetime64[D]"))
    bare = [row for row in midnights.tolist() if (date := parse_spelling(str(labels[row]))) and not date.has_time]
    if not bare:
        return labels
    spelled = list(labels)
    for row in bare:
        spelled[row] = str(dates.local[row].astype("datetime64[s]"))
    return spelled
