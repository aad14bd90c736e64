"""The piecewise matrix parser against Python's own."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.errors import ServiceError
from service.readers import json_matrix, number_rows
from service.readers.table import ReadLimits

SEEDED = settings(max_examples=400, deadline=None, derandomize=True, database=None)
CELLS = st.none() | st.integers(-(10**15), 10**15) | st.floats(-1e300, 1e300)
MATRICES = st.integers(1, 5).flatmap(
    lambda p: st.lists(st.lists(CELLS, min_size=p, max_size=p), min_size=1, max_size=9)
)


def parse(text, piece):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_matrix, "_PIECE_BYTES", piece)
        return json_matrix.parse_json(memoryview(text.encode()), ReadLimits())


def plain(value):
    if isinstance(value, np.ndarray):
        return np.where(np.isnan(value), None, value).tolist()
    return {key: plain(part) for key, part in value.items()} if isinstance(value, dict) else value


@SEEDED
@given(MATRICES, st.sampled_from([None, 0, 2]), st.integers(2, 90))
def test_a_matrix_becomes_an_array_wherever_the_pieces_are_cut(rows, indent, piece):
    document = {"note": "]] [[", "data": rows, "columns": ["]", [1]]}
    parsed, bare = parse(json.dumps(document, indent=indent), piece), parse(json.dumps(rows, indent=indent), piece)
    assert isinstance(parsed["data"], np.ndarray)
    assert isinstance(bare, np.ndarray)
    assert (plain(parsed), plain(bare)) == (document, rows)


@SEEDED
@given(st.integers(0, 44), st.integers(0, 2), st.text('[]{},:" 1-.enul', max_size=3), st.integers(2, 60))
def test_damaged_text_is_refused_or_read_as_python_reads_it(at, removed, inserted, piece):
    text = '{"data": [[1, 2.5], [null, 4], [5, 6]], "n": 3}'
    text = text[:at] + inserted + text[at + removed :]
    try:
        expected = json.loads(text)
    except ValueError:
        with pytest.raises(ServiceError):
            parse(text, piece)
    else:
        assert plain(parse(text, piece)) == expected


@pytest.mark.parametrize(
    "text", ['{"inner": {"data": [[1]]}, "data": 2}', '{"a\\"data": [[1]]}', '{"data": [[1]], "data": 2}']
)
def test_only_the_top_level_key_counts(text):
    assert parse(text, 64) == json.loads(text)


DOCUMENTS = st.recursive(
    st.integers(0, 9) | st.text('[]{},"a', max_size=4),
    lambda parts: st.lists(parts, max_size=4) | st.dictionaries(st.text('},"a', max_size=3), parts, max_size=4),
    max_leaves=15,
)


@SEEDED
@given(DOCUMENTS, st.integers(2, 30))
def test_any_document_is_read_whole_wherever_the_pieces_are_cut(document, piece):
    assert plain(parse(json.dumps(document), piece)) == document


@pytest.mark.parametrize("piece", [8, 40, 1 << 18])
@pytest.mark.parametrize(
    "text",
    [
        '{"data": [[1, 2], [null, 4], [5, NaN], [7, -Infinity], [9, 1e999]], "n": 3}',
        '{"data": [[1, 2], [3, 4], [5], [true, 6]]}',
        '[{"a": NaN, "b": "]}, {\\\\"}, {"a": 1.5, "b": "\\"["}, {"a": NaN}]',
        '{"data": [["2020-01-01", NaN], ["2020-01-02", 2]]}',
    ],
)
def test_what_is_no_matrix_of_numbers_is_read_as_python_reads_it(text, piece):
    assert json.dumps(parse(text, piece)).replace(".0", "") == json.dumps(json.loads(text))


@pytest.mark.parametrize("text", ["[[1, -2.5e3], [3, 4]]", '[[1, "2"]]', "[[1, true]]", "[[null]]", "[1, 2]", "[[1,]]"])
def test_without_simdjson_rows_of_numbers_are_the_same(monkeypatch, text):
    monkeypatch.setattr(number_rows, "simdjson", None)
    parsed = number_rows.NumberRowParser().parse(text.encode())
    assert (parsed and [part.tolist() for part in parsed]) == ([[2, 2], [1, -2500, 3, 4]] if "4" in text else None)
