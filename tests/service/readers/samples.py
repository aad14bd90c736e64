"""One small table, and ways to write and check it."""

import numpy as np
import pandas as pd
import pytest

from service.errors import ServiceError
from service.readers import ReadLimits, ReadOptions, read_table

NAMES = ["Alpha", "Société", "C c", "D", "E", "F"]


def make_frame(rows=30, seed=0):
    values = np.random.default_rng(seed).normal(size=(rows, len(NAMES))).round(4)
    values[:, -1] = (values[:, -1] * 3000).round(2)
    return pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=rows, name="date"), NAMES)


FRAME = make_frame()
CSV = FRAME.to_csv(lineterminator="\n")
LINES = CSV.splitlines()
DATES = list(FRAME.index.strftime("%Y-%m-%d"))


def read(content, limits=None, **options):
    if isinstance(content, list):
        content = "\n".join(content) + "\n"
    payload = content.encode() if isinstance(content, str) else content
    return read_table(payload, ReadOptions(**options), limits or ReadLimits())


def refusal(content, limits=None, **options):
    with pytest.raises(ServiceError) as caught:
        read(content, limits, **options)
    return caught.value


def assert_is_sample(table, *, names=NAMES, dates=DATES):
    np.testing.assert_allclose(table.values, FRAME.to_numpy(), rtol=1e-13)
    assert (table.columns and list(table.columns)) == names
    assert (table.index and list(table.index)) == dates
