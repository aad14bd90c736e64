"""Rows labelled by numbered periods, where the file has no calendar."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimator.arrays import IntArray
from service.readers.cells.strings import Strings, matches, strings
from service.readers.findings import warning
from service.readers.layout.draft import Draft
from service.readers.layout.keys import Key
from service.readers.table import ReadLimits

_PREFIX = "period "
"""How the formats spell a column that they know to count time."""
_NUMBER = r"-?[0-9]{1,18}(?:\.[0-9]+)?"


def are_periods(texts: Strings) -> bool:
    return bool(matches(texts, _PREFIX + _NUMBER).all())


def in_numeric_order(times: Key) -> Key:
    """A long table has its periods in order of first appearance, which is wrong if its first series starts late."""
    if not matches(times.distinct, f"(?:{_PREFIX})?{_NUMBER}|").all():
        return times
    order = _order(times.distinct)
    return Key(times.columns, times.distinct.take(order), np.argsort(order)[times.positions])


def sorted_by_period(draft: Draft, limits: ReadLimits) -> Draft:
    labels = draft.labels
    if not labels or not labels[0].startswith(_PREFIX) or not are_periods(texts := strings(labels)):
        return draft
    order = _order(texts)
    if (np.diff(order) == 1).all():
        return draft
    limits.reserve(draft.values.nbytes)
    draft = replace(draft, values=draft.values[order], labels=texts.take(order).to_pylist())
    return draft.noting(warning("rows_reordered", "the rows were sorted by their periods"))


def _order(texts: Strings) -> IntArray:
    """A blank goes last."""
    numbers = pc.replace_substring_regex(pc.replace_substring_regex(texts, "^[^-0-9]+", ""), "^$", "inf")
    return np.argsort(numbers.cast(pa.float64()).to_numpy(), kind="stable")
