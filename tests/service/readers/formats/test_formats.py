"""Each format besides delimited text."""

import bz2
import gzip
import json
import lzma
import warnings
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from service.errors import ServiceError
from service.readers import ReadLimits, ReadOptions, is_table_document, table_from_document, table_from_matrix
from tests.panels import codes
from tests.service.readers.samples import CSV, DATES, FRAME, NAMES, assert_is_sample, read, refusal
from tests.support.data import written


def zipped(file, members):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def workbook(file, sheets, **placement):
    with pd.ExcelWriter(file) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, **placement)


def arrow_stream(file, frame):
    table = pa.Table.from_pandas(frame)
    with pa.ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table, max_chunksize=7)


def as_json(frame, **options):
    """With dates as milliseconds, pandas' default."""
    with warnings.catch_warnings(action="ignore"):
        return frame.to_json(**{"date_format": "epoch"} | options)


FLAT = FRAME.reset_index()
FILES = {
    "gzip+csv": gzip.compress(CSV.encode()),
    "bzip2+csv": bz2.compress(CSV.encode()),
    "xz+csv": lzma.compress(CSV.encode()),
    "zip+csv": written(zipped, {"__MACOSX/._a.csv": "x", "README.txt": "Returns of 6 stocks.\n", "a.csv": CSV}),
    "gzip+parquet": gzip.compress(FRAME.to_parquet()),
    "zip+excel": written(zipped, {"a.xlsx": written(FRAME.to_excel)}),
    "excel": written(FRAME.to_excel),
    "excel offset": written(workbook, {"a": FRAME}, startrow=3, startcol=2),
    "excel numbers as text": written(FRAME.astype(str).to_excel),
    "parquet": FRAME.to_parquet(),
    "parquet unnamed index": FRAME.rename_axis(None).to_parquet(compression="zstd", row_group_size=7),
    "parquet no index": FLAT.to_parquet(index=False, data_page_version="2.0", write_page_checksum=True),
    "parquet shuffled index": FLAT.sample(frac=1, random_state=0).to_parquet(),
    "parquet delta texts": FLAT.assign(date=DATES).to_parquet(
        use_dictionary=False, column_encoding={"date": "DELTA_BYTE_ARRAY"}
    ),
    "parquet dates": FRAME.set_axis(FRAME.index.date).to_parquet(),
    "parquet periods": FRAME.to_period("D").to_parquet(),
    "parquet time zone": FRAME.tz_localize("America/New_York").to_parquet(),
    "parquet categories": FRAME.set_axis(pd.CategoricalIndex(DATES)).to_parquet(),
    "arrow": written(FRAME.to_feather),
    "arrow uncompressed": written(FLAT.to_feather, compression="uncompressed"),
    "arrow stream": written(arrow_stream, FRAME.assign(kind=pd.Categorical(["a"] * 30))),
    "json columns": as_json(FRAME),
    "json index": as_json(FRAME, orient="index", date_format="iso"),
    "json numbered index": as_json(FLAT, orient="index"),
    "json split": as_json(FRAME[::-1], orient="split"),
    "json split with dates among the data": as_json(FLAT, orient="split", date_format="iso"),
    "json table": FRAME.to_json(orient="table"),
    "json records": as_json(FLAT, orient="records"),
    "json lines": as_json(FLAT, orient="records", lines=True),
    "json lists": json.dumps(FLAT.assign(date=DATES).to_dict("list")),
    "json rows": json.dumps([list(FLAT), *FLAT.assign(date=DATES).to_numpy().tolist()]),
    "json utf-16": as_json(FRAME).encode("utf-16"),
    "json fenced": f"```json\n// returns\n{as_json(FRAME, indent=2)}\n```\n",
}


@pytest.mark.parametrize("name", FILES)
def test_reads_as_the_clean_file(name):
    table = read(FILES[name])
    assert_is_sample(table)
    assert table.reading.format == name.split()[0]


@pytest.mark.parametrize(
    "name", ["gzip+csv", "bzip2+csv", "xz+csv", "zip+csv", "excel", "parquet", "arrow", "json split"]
)
def test_a_file_cut_short_is_unreadable(name):
    assert refusal(FILES[name][: len(FILES[name]) // 2]).status == 400


def test_an_arrow_file_is_read_by_its_footer():
    """Polars writes files that aren't valid streams."""
    assert_is_sample(read(FILES["arrow"][:8] + b"\x04\0\0\0\0\0\0\0" + FILES["arrow"][16:]))


def test_no_damaged_byte_of_a_parquet_footer_aborts_the_process():
    content = written(lambda file: pq.write_table(pa.table({"a": [1.5, 2.5]}), file, store_schema=False))
    refused = 0
    for at in range(len(content) - 8 - int.from_bytes(content[-8:-4], "little"), len(content)):
        try:
            read(content[:at] + b"\0" + content[at + 1 :])
        except ServiceError:
            refused += 1
    assert refused > 20


def test_numbered_outer_keys_are_columns_with_a_doubt():
    table = read(pd.DataFrame(FRAME.to_numpy().T, index=NAMES).to_json())
    assert (table.values.shape, codes(table)) == ((6, 30), ["maybe_transposed"])


def test_open_document():
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'
    rows = "".join(f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in FRAME.to_numpy())
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<office:spreadsheet><table:table table:name="a">{rows}</table:table></office:spreadsheet>',
    }
    assert_is_sample(read(written(zipped, members)), names=None, dates=None)


def test_sheets():
    notes = pd.DataFrame({"Notes": ["Daily returns", 2020]})
    content = written(workbook, {"Notes": notes, "Returns": FRAME, "Doubled": 2 * FRAME})
    table = read(content)
    assert_is_sample(table)
    assert (table.reading.table, codes(table)) == ("Returns", ["several_tables"])
    np.testing.assert_allclose(read(content, table="doubled").values, 2 * FRAME)
    assert "'Notes', 'Returns', 'Doubled'" in refusal(content, table="4").detail


def test_a_stray_word_in_a_sheet_has_the_sheets_row_and_column():
    cells = FRAME.astype(object)
    cells.iloc[4, 1] = "oops"
    assert "row 9, column 5 ('Société')" in refusal(written(workbook, {"a": cells}, startrow=3, startcol=2)).detail


def test_a_table_within_a_member():
    content = written(zipped, {"a.csv": CSV, "b.csv": f"One\n{CSV}\nTwo\n{(2 * FRAME).to_csv()}"})
    table = read(content, table="b.csv:2")
    np.testing.assert_allclose(table.values, 2 * FRAME)
    assert table.reading.table == "b.csv:Two"


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<f4", "f2", "longdouble", ">i4", "u1", "i8"])
def test_npy(dtype, order):
    values = np.random.default_rng(0).integers(0, 100, (12, 5))
    table = read(written(np.save, np.array(values, dtype, order=order)))
    assert table.values.dtype == np.float64
    np.testing.assert_array_equal(table.values, values)


def test_npy_doubles_are_not_copied():
    buffer = np.frombuffer(written(np.save, FRAME.to_numpy()), np.uint8).copy()
    assert np.shares_memory(read(buffer.data).values, buffer)


def test_a_signalling_nan_is_missing():
    values = FRAME.to_numpy().copy()
    values.view(np.uint64)[15, 2] = 0x7FF0_0000_0000_0001
    assert np.isnan(read(written(np.save, values), label_column="none").values[15, 2])


def test_npz():
    assert_is_sample(read(written(np.savez_compressed, returns=FRAME)), names=None, dates=None)


@pytest.mark.parametrize(
    ("array", "reason"),
    [
        (np.ones((3, 3), complex), "complex numbers"),
        (np.ones((3, 3), object), "never unpickled"),
        (np.ones((3, 3), bool), "booleans"),
        (np.ones((3, 3), "U1"), "text"),
        (np.ones(3, "f8,f8"), "records"),
        (np.ones(3), "kind=eigenvalues"),
        (np.ones((2, 2, 2)), "(2, 2, 2)"),
    ],
)
def test_npy_refusals(array, reason):
    error = refusal(written(np.save, array))
    assert (error.status, reason in error.detail) == (422, True)


def test_typed_columns():
    table = pa.table({"a": pa.array([1, None, 3], pa.int8()), "b": pa.array([1, 2, 4]).cast(pa.decimal128(22, 2))})
    frame = table.to_pandas(types_mapper=pd.ArrowDtype).assign(wait=pd.to_timedelta([1, 2, 3], "s"), flag=True)
    np.testing.assert_array_equal(read(frame.to_parquet()).values, [[1, 1], [np.nan, 2], [3, 4]])
    assert "'v' holds lists" in refusal(pd.DataFrame({"v": [[1.0], [2.0]]}).to_parquet()).detail


def test_json_values():
    assert_is_sample(read(as_json(FRAME, orient="values")), names=None, dates=None)
    assert_is_sample(read(as_json(FLAT, orient="values")), names=None)


@pytest.mark.parametrize(
    ("content", "detail"),
    [
        ("[[1, 2], [3, 4], [5]]", "row 3 of the JSON table has 1 cells"),
        ("[[1, 2], [3, true], [5, 6]]", "row 2, column 2 holds 'true'"),
        ('[[1, 2], [3, "x"], [5, 6]]', "row 2, column 2 holds 'x'"),
        ('{"a": [1, 2], "b": [1]}', "'a' has 2, 'b' has 1"),
        ('{"eigenvalues": [3, 2, 1], "n": 100}', "send it as the body"),
        ("[3, 2, 1]", "kind=eigenvalues"),
        ("[]", "no rows"),
    ],
)
def test_json_refusals(content, detail):
    assert detail in refusal(content).detail


@pytest.mark.parametrize("name", ["json columns", "json records", "json lists", "json table"])
def test_documents(name):
    document = json.loads(FILES[name])
    assert is_table_document(document)
    assert_is_sample(table_from_document(document, ReadOptions(), ReadLimits()))


@pytest.mark.parametrize(
    "document", [{"eigenvalue": [3, 2], "n": 100}, {"Data": [[1]], "columns": ["a"]}, {"x": [1]}, {}, 3]
)
def test_mistyped_requests_are_no_tables(document):
    assert not is_table_document(document)


def test_a_requests_matrix():
    values, milliseconds = FRAME.to_numpy(), FRAME.index.as_unit("ms").astype("int64").tolist()
    assert table_from_matrix(values, ReadOptions(), ReadLimits()).values is values
    assert_is_sample(
        table_from_matrix(values[::-1], ReadOptions(), ReadLimits(), columns=NAMES, index=milliseconds[::-1])
    )
    assert_is_sample(
        table_from_matrix(values.T, ReadOptions(orientation="columns"), ReadLimits(), columns=DATES, index=NAMES)
    )
