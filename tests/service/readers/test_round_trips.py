"""Seeded properties: whatever pandas writes comes back, and Python and Arrow read patterns alike."""

import numpy as np
import pandas as pd
import pytest

from estimator.preparation.dates.spellings import DATE_LIKE
from service.readers.cells.numbers import ANY_NUMBER
from service.readers.cells.strings import matches, strings
from tests.service.readers.samples import read
from tests.support.data import written


def random_frame(rng):
    rows, columns = rng.integers(12, 60), rng.integers(2, 25)
    values = rng.standard_t(4, (rows, columns)) * 10.0 ** rng.integers(-6, 7)
    values[2:][rng.random((rows - 2, columns)) < rng.choice([0, 0.1])] = np.nan
    letters = list("abcXYZé ,;'\"-")
    names = [f"v{''.join(rng.choice(letters, rng.integers(0, 6)))}{number}" for number in range(columns)]
    start = pd.Timestamp("1975-01-13") + pd.Timedelta(days=int(rng.integers(15_000)))
    return pd.DataFrame(
        values, pd.date_range(start, periods=rows, freq=rng.choice(["B", "W", "ME"]), name="date"), names
    )


def assert_comes_back(content, frame, rtol=0.0):
    table = read(content)
    np.testing.assert_allclose(table.values, frame, rtol=rtol)
    assert (table.columns, list(table.index)) == (list(frame), list(frame.index.strftime("%Y-%m-%d")))


@pytest.mark.parametrize("seed", range(150))
def test_text(seed):
    rng = np.random.default_rng(seed)
    frame = random_frame(rng)
    text = frame[:: rng.choice([1, -1])].to_csv(
        sep=rng.choice([",", ";", "\t", "|"]),
        decimal=rng.choice([".", ","]),
        na_rep=rng.choice(["", "NA", "#N/A", "."]),
        quoting=int(rng.choice([0, 0, 1])),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        date_format=rng.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y"]),
    )
    text = rng.choice(["", "A title\n\n", "# a comment\n"]) + text + rng.choice(["", "\nSource: a survey of 2020\n"])
    assert_comes_back(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])), frame)


@pytest.mark.parametrize("seed", range(8))
def test_other_formats(seed):
    frame = random_frame(np.random.default_rng(seed))
    assert_comes_back(frame.to_parquet(), frame)
    assert_comes_back(written(frame.to_feather), frame)
    assert_comes_back(written(frame.to_excel), frame, rtol=1e-15)
    for orient in ("split", "columns", "index", "table"):
        assert_comes_back(frame.to_json(orient=orient, date_format="iso", double_precision=15), frame, rtol=1e-4)


@pytest.mark.parametrize("seed", range(100))
def test_bare_numbers_lose_no_row_or_column(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(8, 40), rng.integers(2, 12)
    draws = [rng.normal(size=shape), 100 + rng.normal(size=shape).cumsum(axis=0).round(2), rng.poisson(3, shape)]
    values = draws[seed % 3]
    np.testing.assert_array_equal(read(pd.DataFrame(values).to_csv(header=False, index=False)).values, values)


@pytest.mark.parametrize("pattern", [ANY_NUMBER, DATE_LIKE], ids=["numbers", "dates"])
def test_few_texts_match_as_many_do(pattern):
    rng = np.random.default_rng(0)
    parts = ["1", "12", "234", "2020", "-", ".", ",", "/", " ", "(", ")", "%", "$", "e", "Jan", "Q", "\n"]
    texts = strings(["".join(rng.choice(parts, rng.integers(1, 6))) for _ in range(4000)])
    at_once = matches(texts, pattern)
    assert 10 < at_once.sum() < 2000
    np.testing.assert_array_equal(
        np.concatenate([matches(texts[at : at + 40], pattern) for at in range(0, 4000, 40)]), at_once
    )
