"""Valid Parquet, Arrow and Excel files of the less usual kinds."""

import uuid
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from service.readers.formats.capped.watch import READERS
from tests.service.readers.formats.test_formats import zipped
from tests.service.readers.samples import DATES, FRAME, assert_is_sample, read, refusal
from tests.support.data import written

TABLE = pa.Table.from_pandas(FRAME)


def parquet(*tables):
    def write(file):
        with pq.ParquetWriter(file, tables[0].schema) as writer:
            for table in tables:
                writer.write_table(table)

    return written(write)


def test_empty_row_groups():
    table = TABLE.append_column("note", pa.array(["x"] * 30))
    assert_is_sample(read(parquet(table[:0], table[:11], table[:0], table[11:])))


@pytest.mark.parametrize("kind", [pa.binary(), pa.binary(16), pa.large_binary(), pa.uuid()], ids=str)
def test_a_column_of_bytes_is_left_out(kind):
    keys = [uuid.uuid5(uuid.NAMESPACE_DNS, day).bytes for day in DATES]
    table = read(parquet(TABLE.append_column("key", pa.array(keys, kind))))
    assert_is_sample(table)
    assert table.dropped_columns == ("key",)


@pytest.mark.parametrize(
    "frequency", ["W", "W-WED", "W-SAT", "B", "2D", "h", "5min", "s", "ms", "M", "Q", "Q-MAR", "Y", "Y-JUN"]
)
def test_periods_begin_when_pandas_says(frequency):
    with warnings.catch_warnings(action="ignore"):  # business-day periods are deprecated
        periods = pd.period_range("1969-12-20 09:30", periods=30, freq=frequency)
        content, starts = FRAME.set_axis(periods)[::-1].to_parquet(), periods.start_time
    table = read(content)
    assert list(pd.to_datetime(table.index, format="ISO8601")) == list(starts)
    np.testing.assert_array_equal(table.values, FRAME)


def test_a_legacy_time_zone_needs_no_files_of_the_system(monkeypatch):
    stamps = pd.date_range("2020-03-07 20:00", periods=30, freq="h", tz="US/Eastern")  # the clocks go forward
    monkeypatch.setenv("PYTHONTZPATH", "")
    READERS.end_idle()
    table = read(FRAME.set_axis(stamps).to_parquet())
    assert list(pd.to_datetime(table.index, utc=True)) == list(stamps)
    assert_is_sample(read(FRAME.tz_localize("US/Eastern").to_parquet()))
    assert_is_sample(read(FRAME.tz_localize("+05:30").to_parquet()))


def test_a_workbook_with_a_password_says_so():
    """Only what marks each as encrypted: nothing else of it can be read anyway."""
    container = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1".ljust(1024, b"\0")
    open_document = {"content.xml": b"\x93\x11", "META-INF/manifest.xml": "<manifest:encryption-data/>"}
    for content in (
        container + "EncryptedPackage".encode("utf-16-le"),
        container + b"\x09\x08\x10\x00" + bytes(16) + b"\x2f\x00\x36\x00",
        written(zipped, open_document),
    ):
        error = refusal(content)
        assert (error.code, "has a password" in error.detail) == ("encrypted_file", True)
    assert refusal(container).code == "broken_excel"


@pytest.mark.parametrize("name", ["year", None])
def test_a_range_of_years_labels_the_rows(name):
    content = FRAME[::-1].set_axis(pd.RangeIndex(2020, 1990, -1, name=name)).to_parquet()
    table = read(content)
    assert dict(zip(table.index, table.values.tolist(), strict=True))["1991"] == FRAME.iloc[0].tolist()
    assert name is None or list(table.index) == [str(year) for year in range(1991, 2021)]


def test_a_range_that_only_numbers_the_rows_or_is_stale_is_no_label():
    assert read(FRAME.set_axis(pd.RangeIndex(5, 35)).to_parquet()).index is None
    filtered = pa.Table.from_pandas(FRAME.set_axis(pd.RangeIndex(1991, 2021, name="year"))).slice(3)
    assert read(written(lambda file: pq.write_table(filtered, file))).index is None


def test_a_valid_file_is_refused_for_its_type():
    error = refusal(written(pl.DataFrame({"a": [1, 2], "b": [3, 5]}).cast(pl.Int128).write_parquet))
    assert (error.status, "more than 64 bits" in error.detail) == (415, True)
