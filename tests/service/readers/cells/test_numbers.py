"""Spellings of numbers and of missing values."""

import numpy as np
import pytest

from tests.panels import codes
from tests.service.readers.samples import FRAME, LINES, assert_is_sample, read, refusal
from tests.support.data import written


def with_cell(text, row=5):
    cells = LINES[row].split(",")
    return [*LINES[:row], ",".join([*cells[:2], f'"{text}"', *cells[3:]]), *LINES[row + 1 :]]


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "+1.5": 1.5, ".5": 0.5, "5.": 5, "007": 7, "1.5E-03": 0.0015, "1,234.5": 1234.5, "1,234": 1234,
        "12,34,567.5": 1234567.5, "1'234.5": 1234.5, "1\u00a0234,5": 1234.5, "1.234.567,5": 1234567.5, "12,5": 12.5,
        "2.5%": 0.025, "-2.5 %": -0.025, "(2.5%)": -0.025, "$1,200.50": 1200.5, "-$3": -3, "$-3": -3, "($3.50)": -3.5,
        "$(3.50)": -3.5, "3,5 €": 3.5, "EUR 4.5": 4.5, "R$ 4,5": 4.5, "(1.5)": -1.5, "(1e-3)": -0.001, "1.5-": -1.5,
        "−1.5": -1.5, "1e−3": 0.001, "１２.５": 12.5, "inf": np.inf, "-Infinity": -np.inf, "1e999": np.inf,
    }.items(),
)  # fmt: skip
def test_number(text, value):
    assert read(with_cell(text)).values[4, 1] == value


@pytest.mark.parametrize(
    "text",
    ["", " ", "NA", "NaN", "n/a", "null", "None", "#N/A", "#N/A N/A", "#DIV/0!", "#VALUE!", ".", "..", "-", "—", "?"],
)
def test_missing(text):
    values = read(with_cell(text)).values
    assert np.argwhere(np.isnan(values)).tolist() == [[4, 1]]


@pytest.mark.parametrize("row", [1, 5, 30])
@pytest.mark.parametrize("text", ["oops", "1.2.3", "10²", "TRUE", "<0.01", "--1", "(1", "5k"])
def test_a_stray_word_is_reported_with_its_place(text, row):
    error = refusal(with_cell(text, row))
    assert error.code == "not_a_number"
    assert f"row {row + 1}, column 3 ('Société') holds {text!r}" in error.detail


@pytest.mark.parametrize("row", [0, 9, 29])
@pytest.mark.parametrize("column", [0, 3])
def test_a_stray_word_in_a_bare_matrix(row, column):
    cells = FRAME.astype(object)
    cells.iloc[row, column] = "oops"
    assert f"row {row + 1}, column {column + 1} holds 'oops'" in refusal(cells.to_csv(header=False, index=False)).detail


def test_a_row_of_words_does_not_split_the_table():
    lines = FRAME.to_csv(index=False).splitlines()
    assert refusal([*lines[:9], "closed," * 5 + "closed", *lines[9:]]).detail.startswith("row 10, column 1 ")
    assert "row 3, column 1 holds 'oops'" in refusal("9.1\n6.4\noops\n2.2\n2.1\n", kind="eigenvalues").detail


def test_listed_codes():
    assert np.isnan(read(with_cell("Closed"), missing_codes="closed").values[4, 1])
    assert np.isnan(read(with_cell("-1"), missing_codes="-1, closed").values[4, 1])


def test_thousands_points_follow_the_other_cells():
    assert read("a;b\n1.234;0,5\n987;1,25\n2.000;3,5\n").values[:, 0].tolist() == [1234, 987, 2000]
    assert read("a;b\n1.234;0.5\n987;1.25\n2.000;3.5\n").values[:, 0].tolist() == [1.234, 987, 2]


def test_a_truly_ambiguous_comma():
    content = "a\tb\n1,234\t5,678\n987\t2,345\n"
    assert "decimal=comma" in refusal(content).detail
    assert read(content, decimal="point").values[0, 0] == 1234
    assert read(content, decimal="comma").values[0, 0] == 1.234
    usual = read(content.replace("\t", ";"))
    assert (usual.values[0, 0], codes(usual)) == (1.234, ["decimal_guessed"])


def test_whole_files_of_decorated_numbers():
    accounts = FRAME.map(lambda value: f"(${-value:,.4f})" if value < 0 else f"${value:,.4f}")
    assert_is_sample(read(accounts.to_csv()))
    assert_is_sample(read(FRAME.map(lambda value: f"{100 * value:.2f}%").to_csv()))
    german = FRAME.map(lambda value: f"{value:,.4f}".translate(str.maketrans(",.", ".,")))
    assert_is_sample(read(german.to_csv(sep=";", date_format="%d.%m.%Y")))


@pytest.mark.parametrize("code", ["-99.99", "-999", "-9999"])
def test_usual_codes(code):
    table = read(with_cell(code))
    assert np.isnan(table.values[4, 1])
    assert codes(table) == ["missing_codes"]
    assert read(with_cell(code), missing_codes="none").values[4, 1] == float(code)


def test_a_code_among_like_values_is_a_value_unless_declared():
    lines = [*LINES[:5], LINES[5].rsplit(",", 1)[0] + ",-999", *LINES[6:]]
    assert read(lines).values[4, 5] == -999
    assert np.isnan(read(["Missing data are indicated by -99.99 or -999.", *lines]).values[4, 5])


def test_a_code_in_single_precision():
    values = FRAME.to_numpy(np.float32).copy()
    values[3, 2] = -99.99
    assert np.argwhere(np.isnan(read(written(np.save, values)).values)).tolist() == [[3, 2]]
