"""Numbers with a label for each value, as Stata, SPSS and R's haven store both categories and answers on a scale."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from estimator.arrays import FloatArray

KeyT = TypeVar("KeyT")

# Two columns may well share the names of countries; three that share their labels are a questionnaire's items.
_FEWEST_SHARING = 3
# More than a long table has keys.
_FEWEST_ITEMS = 5


def categories(columns: Mapping[KeyT, tuple[FloatArray, Mapping[float, str]]], *, width: int) -> dict[KeyT, Any]:
    """Of the labelled columns of a table `width` wide, those whose codes only stand for names, as Arrow text.

    A column keeps its numbers if some value has no label, or if it is an item of a questionnaire: it shares its labels
    with others, or most of the table consists of such columns.
    """
    named = {
        key: frozenset(label.strip().casefold() for label in labels.values())
        for key, (values, labels) in columns.items()
        if np.isin(values[~np.isnan(values)], list(labels)).all()
    }
    sharing = Counter(named.values())
    alone = [key for key, labels in named.items() if sharing[labels] < _FEWEST_SHARING]
    if len(alone) >= max(_FEWEST_ITEMS, width / 2):
        return {}
    return {key: pa.array(map(columns[key][1].get, columns[key][0].tolist()), pa.large_string()) for key in alone}
