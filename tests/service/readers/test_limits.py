"""Small files that claim or unpack to a great deal."""

import gzip
import io
import itertools
import lzma
import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import feather

from service.errors import BusyError, TooLargeError
from service.readers import ReadLimits, decompress_gzip
from tests.service.readers.formats.test_formats import FILES, zipped
from tests.service.readers.samples import CSV, FRAME, assert_is_sample, read, refusal
from tests.support.data import written

ZEROS = pd.DataFrame({"a": np.zeros(200_000), "b": np.zeros(200_000)})
ROWS = b"0,0\n" * 500_000


def repeated_views():
    return pa.table({"a": np.zeros(1000), "b": pa.repeat(pa.scalar("x" * 10_000, pa.string_view()), 1000)})


BOMBS = {
    "gzip": lambda: gzip.compress(ROWS),
    "gzip with a false size": lambda: gzip.compress(ROWS) + gzip.compress(b"0,0\n"),
    "xz": lambda: lzma.compress(ROWS, preset=0),
    "zip": lambda: written(zipped, {"a.csv": ROWS}),
    "excel": lambda: written(zipped, {"xl/workbook.xml": "<a/>", "xl/sharedStrings.xml": ROWS}),
    "parquet": lambda: ZEROS.to_parquet(compression="zstd", use_dictionary=False),
    "arrow views": lambda: written(lambda file: feather.write_feather(repeated_views(), file, "uncompressed")),
    "arrow": lambda: written(ZEROS.to_feather, compression="zstd"),
}


@pytest.mark.parametrize("name", BOMBS)
def test_decompressed_size(name):
    error = refusal(BOMBS[name](), ReadLimits(max_decompressed_bytes=1 << 20))
    assert (error.status, "1 MB (SPIKEGAP_MAX_DECOMPRESSED_MB)" in error.detail) == (413, True)


def with_prefixed_texts(copies):
    texts = pa.chunked_array([pa.array(["x" * 50_000] * 100)] * (copies // 100))
    encoding = {"use_dictionary": False, "column_encoding": {"a": "DELTA_BYTE_ARRAY"}, "write_statistics": False}
    table = pa.table({"a": texts, "b": np.ones(copies)})
    return written(lambda file: pq.write_table(table, file, **encoding))


@pytest.mark.parametrize("copies", [200, 4000], ids=["within the kernel's cap", "past it"])
def test_parquet_texts_that_repeat_the_one_before_have_no_stated_size(copies):
    reserved = []
    error = refusal(with_prefixed_texts(copies), ReadLimits(max_decompressed_bytes=1 << 20, reserve=reserved.append))
    assert error.code == "decompressed_too_large"
    assert max(itertools.accumulate(reserved)) < 100 << 20  # The texts are 10 and 200 MB.


def test_content_encoding():
    assert decompress_gzip(memoryview(gzip.compress(b"1,2")), ReadLimits()) == b"1,2"
    with pytest.raises(TooLargeError):
        decompress_gzip(gzip.compress(ROWS), ReadLimits(max_decompressed_bytes=1000))


@pytest.mark.parametrize("name", ["gzip+csv", "excel", "parquet", "arrow", "json records", "json split", "json lists"])
def test_cells(name):
    error = refusal(FILES[name], ReadLimits(max_cells=100))
    assert (error.status, "SPIKEGAP_MAX_CELLS" in error.detail) == (413, True)


@pytest.mark.parametrize(
    "content",
    [
        "1," * 20_000 + "\n" + "1\n" * 20_000,
        "[" + ",".join(f'{{"k{number}": 1}}' for number in range(20_000)) + "]",
        "".join(f"t{number // 2},n{(number + 1) // 2},1.5\n" for number in range(30_000)),
    ],
    ids=["one long line", "records with nothing in common", "a sparse long table"],
)
def test_sparse_files_are_judged_by_their_rectangle(content):
    assert refusal(content).code == "too_many_cells"


@pytest.mark.parametrize(
    ("shape", "status"), [((10**6, 10**6), 413), ((0, 10**18), 413), ((999, 999), 400), ((-2, -2), 400)]
)
def test_npy_claims(shape, status):
    header = written(np.lib.format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": shape})
    assert refusal(header + bytes(64)).status == status


def with_far_cell(place):
    book = openpyxl.load_workbook(io.BytesIO(FILES["excel"]))
    book.active[place] = "x"
    return written(book.save)


def test_one_far_away_cell():
    error = refusal(with_far_cell("XFD1048576"))
    assert (error.code, "furthest cell" in error.detail) == ("too_many_cells", True)
    assert_is_sample(read(with_far_cell("Z100000")))


def test_nested_archives():
    content = CSV.encode()
    for _ in range(5):
        content = gzip.compress(content)
    assert "nested too deep" in refusal(content).detail


@pytest.mark.parametrize("name", ["gzip+csv", "zip+csv", "excel", "parquet", "arrow", "json records"])
def test_a_full_server_is_heard(name):
    def reserve(size):
        raise BusyError("busy", "full")

    assert refusal(FILES[name], ReadLimits(reserve=reserve)).code == "busy"


@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, pd.DataFrame.to_parquet])
def test_reservations_cover_what_is_allocated(write):
    content = write(pd.concat([FRAME.reset_index(drop=True)] * 1500, ignore_index=True))
    content = content.encode() if isinstance(content, str) else content
    read(content)
    reserved = []
    tracemalloc.start()
    try:
        read(content, ReadLimits(reserve=reserved.append))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak <= sum(reserved) <= 10 * peak
