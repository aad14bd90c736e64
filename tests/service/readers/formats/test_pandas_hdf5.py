"""Stores as pandas writes them with PyTables; fixtures/make.py has the frames."""

import lzma
import pickle
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from service.readers import ReadLimits
from service.readers.formats.pandas_hdf5.literals import Opaque, literals_of
from tests.service.readers.samples import read, refusal
from tests.support.data import written

STORE = Path(__file__).with_name("fixtures") / "store.h5.xz"
VALUES = np.sin(np.outer(np.arange(1, 13), np.arange(1, 5))).round(4)
DAYS = list(pd.date_range("2020-01-01", periods=12).strftime("%Y-%m-%d"))
DAILY = ["plain", "blocks", "tokyo", "offset", "date_column", "date_objects", "transposed", "fields", "long", "series"]
LABELS = {
    **dict.fromkeys(DAILY, DAYS),
    "quarters": list(pd.date_range("2019-04-01", periods=12, freq="3MS").strftime("%Y-%m-%d")),
    "weeks": list(pd.date_range("2019-12-28", periods=12, freq="7D").strftime("%Y-%m-%d")),
    "numbered": None,
}
KEYS = [f"{layout}/{name}" for layout in ("fixed", "table") for name in LABELS]


@pytest.fixture(scope="module")
def store_of(tmp_path_factory):
    """A store with only these keys, which is quicker to search than the whole."""
    path = tmp_path_factory.mktemp("hdf5") / "store.h5"
    path.write_bytes(lzma.decompress(STORE.read_bytes()))

    def write(file, keys, change):
        with h5py.File(path) as whole, h5py.File(file, "w") as part:
            for key in keys:
                whole.copy(key, part, key.replace("/", "_"))
            change(part)

    return lambda *keys, change=lambda file: None: written(write, keys, change)


@pytest.mark.parametrize("key", [*KEYS, "fixed/objects", "table/categories", "table/data_columns"])
def test_reads_as_the_frame(store_of, key):
    table = read(store_of(key))
    np.testing.assert_allclose(table.values, VALUES, atol=1e-7)
    assert list(table.columns) == ["a", "b", "c", "Société"]
    assert (table.index and list(table.index)) == LABELS.get(key.partition("/")[2], DAYS)
    assert (table.reading.format, table.reading.table) == ("hdf5", None)


def test_a_key_is_chosen_from_the_file_as_pandas_left_it():
    table = read(STORE.read_bytes(), table="table/fields", field="Open")
    np.testing.assert_allclose(table.values, VALUES + 1)


def test_refusals_name_their_cause(store_of):
    def link(file):
        file["fixed_plain/elsewhere"] = h5py.ExternalLink("other.h5", "/")

    for content, cause in (
        (store_of("blosc"), "compressed with 'blosc'"),
        (store_of(change=lambda file: file.create_dataset("x", data=VALUES)), "HDF5 or NetCDF"),
        (store_of("fixed/plain", change=link), "links to data elsewhere"),
    ):
        error = refusal(content)
        assert (error.status, cause in error.detail) == (415, True)
    assert refusal(store_of("fixed/plain"), ReadLimits(max_cells=40)).code == "too_many_cells"
    assert refusal(store_of("fixed/plain")[:2000]).code == "broken_hdf5"


def test_nothing_that_a_pickle_names_is_called(store_of, tmp_path):
    class MakesFolder:
        def __reduce__(self):
            return Path.mkdir, (tmp_path / "made",)

    def plant(file):
        file["fixed_plain/axis1"].attrs["freq"] = np.bytes_(pickle.dumps(MakesFolder(), 0))

    np.testing.assert_allclose(read(store_of("fixed/plain", change=plant)).values, VALUES)
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_literals_are_those_that_were_pickled(protocol):
    names = ["é", "", None, 2**70, -1.5, True]
    value = {"names": names, 1: [(names, "x"), (), (1, 2, 3, 4)], "many": list(range(1001))}
    assert literals_of(pickle.dumps(value, protocol)) == value
    assert literals_of(pickle.dumps([complex(1, 2)], protocol)) == [Opaque("complex", (1.0, 2.0))]
