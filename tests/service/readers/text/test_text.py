"""Encodings, line ends, delimiters and quotes."""

import csv

import numpy as np
import pandas as pd
import pytest

from service.readers.text import pieces
from tests.panels import codes
from tests.service.readers.samples import CSV, FRAME, LINES, NAMES, assert_is_sample, read, refusal
from tests.support.data import written

TWINS = {
    "clean": CSV,
    "bom": CSV.encode("utf-8-sig"),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "cp1252": CSV.encode("cp1252"),
    "excel unicode text": FRAME.to_csv(sep="\t", lineterminator="\r\n").encode("utf-16"),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "cr crlf": CSV.replace("\n", "\r\r\n"),
    "mixed line ends": CSV.replace("\n", "\r\n", 5).replace("\n2020-02", "\r2020-02"),
    "no final newline": CSV.rstrip(),
    "ctrl-z": CSV + "\x1a",
    "semicolons": FRAME.to_csv(sep=";"),
    "tabs": FRAME.to_csv(sep="\t"),
    "pipes": FRAME.to_csv(sep="|"),
    "spaces and quotes": FRAME.to_csv(sep=" "),
    "space after comma": CSV.replace(",", ", "),
    "quote all": FRAME.to_csv(quoting=csv.QUOTE_ALL),
    "quote all, spaced": FRAME.to_csv(quoting=csv.QUOTE_ALL).replace(",", ", "),
    "sep line": "sep=;\n" + FRAME.to_csv(sep=";"),
    "odd sep line": "sep=~\r\n" + FRAME.to_csv(sep="~"),
    "trailing delimiter": CSV.replace("\n", ",\n"),
    "trailing delimiter below the header": [LINES[0], *(line + "," for line in LINES[1:])],
    "decimal comma": FRAME.to_csv(sep=";", decimal=","),
    "decimal comma in quotes": FRAME.to_csv(decimal=","),
    "decimal comma and tabs": FRAME.to_csv(sep="\t", decimal=","),
    "decimal comma and spaces": FRAME.to_csv(sep=" ", decimal=","),
    "code fence": f"```csv\n{CSV}```\n",
    "stray quote in a title": f"\"Prices of 5' disks\n{CSV}",
    "markdown": [f"| {line.replace(',', ' | ')} |" for line in [LINES[0], ",".join(["---"] * 7), *LINES[1:]]],
}


@pytest.mark.parametrize("name", TWINS)
def test_reads_as_the_clean_file(name):
    assert_is_sample(read(TWINS[name]))


def test_says_how_it_read():
    reading = read(TWINS["decimal comma"].encode("cp1252")).reading
    assert (reading.format, reading.encoding, reading.delimiter, reading.decimal) == (
        "csv",
        "cp1252",
        "semicolon",
        "comma",
    )
    assert (reading.header, reading.label_column) == (True, "date")
    assert (reading.first_label, reading.last_label, reading.left_out) == ("2020-01-01", "2020-02-11", ())


def test_aligned_columns():
    names = list("ABCDEF")
    assert_is_sample(read(FRAME.set_axis(names, axis=1).to_string()), names=names)


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_numpy_savetxt(delimiter):
    names = list("ABCDEF")
    content = written(np.savetxt, FRAME.to_numpy(), delimiter=delimiter, header=delimiter.join(names))
    assert_is_sample(read(content), names=names, dates=None)


def test_quoted_names_hold_delimiters_quotes_and_line_ends():
    names = ["Apple, Inc.", 'the "best"', "two\nlines", "three\nshort\nlines", "E", "F"]
    table = read(FRAME.set_axis(names, axis=1).to_csv())
    assert_is_sample(table, names=[name.replace("\n", " ") for name in names])


def test_other_scripts_are_detected_and_any_can_be_named():
    names = ["Газпром", "Сбербанк", "Лукойл", "Роснефть", "Норникель", "Аэрофлот"]
    table = read(FRAME.set_axis(names, axis=1).to_csv().encode("cp1251"))
    assert_is_sample(table, names=names)
    assert codes(table) == ["encoding_guessed"]
    assert read(CSV.replace("Alpha", "Łódź").encode("cp1250"), encoding="cp1250").columns[0] == "Łódź"


def test_one_stray_byte_leaves_utf8_readable():
    content = CSV.replace("Alpha", "Müller").encode().replace(b"C c", "Cç".encode("cp1252"))
    assert read(content).columns[:3] == ["Müller", "Société", "Cç"]


@pytest.mark.parametrize("encoding", ["klingon", "zlib", "punycode", "idna", "a\0b"])
def test_unknown_encoding(encoding):
    assert refusal(CSV, encoding=encoding).code == "unknown_encoding"


@pytest.mark.parametrize(("kind", "content"), [("data", CSV), ("eigenvalues", "9.1\n6.4\n2.3\n")])
def test_curl_stripped_the_line_ends(kind, content):
    assert "--data-binary" in refusal(content.replace("\n", ""), kind=kind).detail


@pytest.mark.parametrize("changed", [LINES[7].rsplit(",", 1)[0], LINES[7] + ",1.5"])
def test_a_ragged_row_is_named(changed):
    error = refusal([*LINES[:7], changed, *LINES[8:]])
    assert (error.code, error.detail[:6]) == ("ragged_rows", "row 8 ")


@pytest.mark.parametrize(
    ("content", "status"),
    [
        (b"", 400),
        (b" \n\n", 400),
        (b"%PDF-1.4", 415),
        (b"<!DOCTYPE html>", 415),
        (bytes(range(256)), 415),
        (LINES[0], 422),
    ],
)
def test_not_a_table(content, status):
    assert refusal(content).status == status


@pytest.mark.parametrize(
    "dialect", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t", "lineterminator": "\r\n"}, {"quoting": 2}]
)
def test_many_pieces_on_both_paths_give_the_exact_numbers(dialect, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_SIZE", 3000)
    rng = np.random.default_rng(1)
    values = rng.normal(size=(300, 20)) * 10.0 ** rng.integers(-30, 30, size=(300, 20))
    values[100:120][rng.random((20, 20)) < 0.2] = np.nan
    frame = pd.DataFrame(values, pd.date_range("2020-01-01", periods=300)).add_prefix("x")
    np.testing.assert_array_equal(read(frame.to_csv(**dialect)).values, values)


@pytest.mark.parametrize("cell", ["[1]", "true", "{}", "1 2", "0x10", "1_000"])
def test_json_syntax_in_a_long_line_is_no_number(cell):
    lines = pd.concat([FRAME] * 4, axis=1).to_csv(header=[f"x{n}" for n in range(24)]).splitlines()
    lines[9] = f"{lines[9].rsplit(',', 1)[0]},{cell}"
    assert f"row 10, column 25 ('x23') holds {cell!r}" in refusal(lines).detail


def test_delimiter_option():
    assert read(FRAME.to_csv(sep=";"), delimiter="semicolon").columns == NAMES
    assert refusal(CSV, delimiter="tab").code == "no_table"
