"""Finding the table, its header and its labels."""

import numpy as np
import pandas as pd
import pytest

from tests.panels import codes
from tests.service.readers.samples import CSV, DATES, FRAME, LINES, NAMES, assert_is_sample, make_frame, read, refusal
from tests.support.data import written

TOTAL = "," + ",".join(f"{value:.4f}" for value in FRAME.sum())
SURROUNDED = {
    "title": ["Daily returns, 2020 edition", "", *LINES],
    "padded title": ["Daily returns,,,,,,", ",,,,,,", *LINES],
    "export details": ["Exported,2024-03-01", "Rows,30", "Version,2", *LINES],
    "padded details": ["Rows,30,,,,,", "Columns,6,,,,,", "Version,2,,,,,", ",,,,,,", *LINES],
    "a date as title": ["2024-03-01", *LINES],
    "notes": [*LINES, "", "Source: a bank, 2020", "Observations,30", "Page 1 of 1"],
    "a count straight after": [*LINES, "Observations,30"],
    "comments": ["# made by a script, v2", *LINES[:9], "#2020-01-11,1,2,3,4,5,6", "// checked", *LINES[9:]],
    "blank rows": [LINES[0], "", *LINES[1:9], "   ", ",,,,,,", *LINES[9:], "", ",,,,,,"],
    "section headings": [*LINES[:24], "", "February", *LINES[24:]],
    "repeated header": [*LINES[:9], LINES[0], *LINES[9:20], "", LINES[0], *LINES[20:]],
    "empty columns": ["," + line.replace(",", ",,", 1) for line in LINES],
    "total": [*LINES, "Total" + TOTAL],
    "unlabelled total": [*LINES, TOTAL],
    "subtotal": [*LINES[:24], "Subtotal" + TOTAL, *LINES[24:]],
    "statistics": [*LINES, "", "Sharpe ratio" + TOTAL, "Skew" + TOTAL],
    "weights": [LINES[0], "Weight" + TOTAL, *LINES[1:]],
    "units": [LINES[0], ",kg,m,s,%,(bp),USD", *LINES[1:]],
    "groups": [",Equity,,,Bonds,,", *LINES],
    "row numbers first": FRAME.reset_index().to_csv(),
    "row numbers last": FRAME.assign(k=range(1, 31)).to_csv(),
    "row numbers of an extract": FRAME.assign(k=range(101, 131)).to_csv(),
    "a saved index": FRAME.reset_index().rename_axis("Unnamed: 0").reset_index().to_csv(),
    "dates last": FRAME.assign(when=FRAME.index.strftime("%Y%m%d")).to_csv(index=False),
    "a text column": FRAME.assign(remark="checked").to_csv(),
    "a flag column": FRAME.assign(flag=[True, False] * 15).to_csv(),
    "dates across the top": FRAME.T.to_csv(),
    "YYYYMMDD across the top": FRAME.set_axis(FRAME.index.strftime("%Y%m%d"))[::-1].T.to_csv(),
}
NUMBERED = [str(number) for number in range(30)]


@pytest.mark.parametrize("name", SURROUNDED)
def test_reads_as_the_clean_file(name):
    assert_is_sample(read(SURROUNDED[name]))


def test_what_was_left_out_is_listed():
    table = read(
        ["Daily returns", *FRAME.assign(remark="ok", void=np.nan).to_csv().splitlines(), "Total" + TOTAL + ",,"]
    )
    assert codes(table) == ["summary_rows", "text_columns", "missing_values"]
    assert table.dropped_columns == ("remark", "void")
    assert [part[:12] for part in table.reading.left_out] == [
        "row 1: Daily",
        "row 33: Tota",
        "columns with",
        "columns with",
    ]


def test_no_header():
    table = read(FRAME.to_csv(header=False, index=False))
    assert_is_sample(table, names=None, dates=None)
    assert (table.reading.header, table.warnings) == (False, ())
    assert_is_sample(read(FRAME.to_csv(header=False)), names=None)
    assert_is_sample(read(FRAME.to_csv(header=False, date_format="%Y%m%d")), names=None)
    assert_is_sample(read(FRAME.reset_index(drop=True).to_csv(header=False)), names=None, dates=NUMBERED)


@pytest.mark.parametrize("last", ["Total" + TOTAL[TOTAL.index(",", 1) :], TOTAL[1:]])
def test_a_total_without_a_label_column(last):
    assert_is_sample(read([*FRAME.to_csv(index=False).splitlines(), last]), dates=None)


def test_a_rule_under_the_header_is_no_row():
    header, *rows = FRAME.to_csv(index=False).splitlines()
    assert_is_sample(read([header, "-,-,-,-,-,-", *rows]), dates=None)


def test_a_first_row_without_values_is_kept():
    assert np.isnan(read(FRAME.diff().to_csv()).values[0]).all()
    assert list(read(FRAME.diff().to_csv(na_rep="NA")).index) == DATES


@pytest.mark.parametrize("index", [True, False])
def test_pandas_default_labels(index):
    table = read(pd.DataFrame(FRAME.to_numpy()).to_csv(index=index))
    assert_is_sample(table, names=NUMBERED[:6], dates=NUMBERED if index else None)


def test_a_shuffled_unnamed_index_is_no_variable():
    shuffled = FRAME.reset_index(drop=True).sample(frac=0.8, random_state=1)
    np.testing.assert_array_equal(read(shuffled.to_csv()).values, shuffled)


@pytest.mark.parametrize("delimiter", [",", " "])
def test_r_header_is_one_name_short(delimiter):
    content = FRAME.reset_index(drop=True).to_csv(sep=delimiter, index_label=False, quoting=2)
    assert_is_sample(read(content), dates=NUMBERED)


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize(
    "names",
    [
        ["400", "402", "404", "406", "408", "410"],
        ["10107", "14593", "11850", "22111", "93436", "59408"],
        ["000001", "600519", "000858", "601318", "300750", "002594"],
        ["AAPL", "7203", "6758", "9984", "8306", "6861"],
        ["NA", "INF", "T", "ID", "DAY", "TIME"],
    ],
)
def test_names_that_look_like_something_else(names, index):
    table = read(FRAME.set_axis(names, axis=1).to_csv(index=index))
    assert_is_sample(table, names=names, dates=DATES if index else None)


def test_an_uneven_axis_over_spectra():
    axis = np.geomspace(400, 700, 20).round(2)
    spectra = np.random.default_rng(0).random((15, 1)) * np.linspace(1, 2, 20) ** 2
    table = read(pd.DataFrame(spectra, columns=axis).to_csv(index=False))
    assert (table.values.shape, codes(table)) == ((15, 20), ["header_guessed"])
    assert read(pd.DataFrame(spectra).to_csv(index=False, header=False)).values.shape == (15, 20)


def test_maturities_as_a_header():
    table = read(FRAME.iloc[:, :5].set_axis([0.25, 1, 5, 10, 30], axis=1).to_csv(index=False))
    assert table.columns == ["0.25", "1", "5", "10", "30"]


def test_pandas_default_header_over_counts():
    counts = np.random.default_rng(0).integers(0, 500, (30, 3))
    np.testing.assert_array_equal(read(pd.DataFrame(counts).to_csv(index=False)).values, counts)


def test_a_labelled_last_row_that_is_cut_short_is_no_note():
    assert refusal("id,a,b,c,d\nx,1,2,3,4\ny,2,3,4,6\nz,2,3,1,5\nw,1\n").detail.startswith("row 5 has 2 cells")


def test_prices_rebased_to_100_have_no_header():
    assert read((100 + FRAME - FRAME.iloc[0]).to_csv(index=False, header=False)).values.shape == (30, 6)


def test_header_option():
    assert read(FRAME.to_csv(header=False, index=False), header=True).values.shape == (29, 6)
    assert read(pd.DataFrame(FRAME.to_numpy()).to_csv(index=False), header=False).values.shape == (31, 6)


def test_repeated_names():
    table = read(FRAME.set_axis(["A", "B", "A", "A.1", "A", "C"], axis=1).to_csv())
    assert_is_sample(table, names=["A", "B", "A.2", "A.1", "A.3", "C"])
    assert codes(table) == ["repeated_columns"]


def test_an_evenly_spaced_first_column_labels_the_rows():
    content = FRAME.set_axis(pd.Index(np.arange(30) / 4, name="depth")).to_csv()
    assert (read(content).columns, codes(read(content))) == (NAMES, ["label_guessed"])
    assert read(content, label_column="none").columns == ["depth", *NAMES]


def test_a_rising_count_is_doubted_but_kept():
    content = FRAME.set_axis(pd.Index(np.arange(30) ** 2, name="population")).to_csv()
    table = read(content)
    assert (table.columns[0], codes(table)) == ("population", ["looks_like_labels"])
    assert read(content, **table.warnings[0].suggestion).columns == NAMES
    assert "'population'" in refusal(content, label_column="nothing").detail


def test_a_bare_array_keeps_its_counter_with_a_warning():
    content = written(np.save, np.column_stack([np.arange(30), FRAME]))
    assert (read(content).values.shape, codes(read(content))) == ((30, 7), ["looks_like_labels"])
    assert_is_sample(read(content, label_column="1"), names=None, dates=NUMBERED)


def test_stacked_tables():
    other = make_frame(12, seed=1)
    content = f"Daily\n{CSV}\n\nOther returns\n{other.to_csv()}\nCopyright 2020 a bank\n"
    assert_is_sample(read(content))
    assert codes(read(content)) == ["several_tables"]
    for wanted in ("2", "other returns", "Other"):
        table = read(content, table=wanted)
        np.testing.assert_array_equal(table.values, other)
        assert (table.reading.table, table.warnings) == ("Other returns", ())
    assert "'Daily', 'Other returns'" in refusal(content, table="3").detail
    assert refusal(CSV, table="2").code == "unknown_table"


def test_transform_row():
    table = read([LINES[0], "factors,1,0,1,1,0,0", "transform,5,5,2,1,6,7", *LINES[1:]])
    assert_is_sample(table)
    assert table.transform_codes == [5, 5, 2, 1, 6, 7]
    assert read([LINES[0], "Transform:,5,5,2,,0,9", *LINES[1:]]).transform_codes == [5, 5, 2, 0, 0, 0]


def test_orientation():
    assert_is_sample(read(FRAME.T.to_csv(), orientation="columns"))
    assert read(FRAME.T.to_csv(), orientation="rows").values.shape == (6, 30)
    assert codes(read(FRAME.T.to_csv())) == ["transposed"]


@pytest.mark.parametrize("names", [range(1990, 2020), (FRAME.index - pd.Timestamp("1899-12-30")).days])
def test_years_or_day_numbers_across_the_top_are_doubted(names):
    content = FRAME.set_axis(list(names)).T.to_csv()
    (notice,) = read(content).warnings
    assert notice.code == "maybe_transposed"
    np.testing.assert_array_equal(read(content, **notice.suggestion).values, FRAME)


def test_without_guessing_the_table_is_taken_as_it_stands():
    frame = FRAME.assign(year=2020, hour=range(30), Close_A=1.5, Open_A=-99.99, void=np.nan)
    frame = frame.set_axis([*(f"row {row}" for row in range(29)), "Total"])
    table = read(frame.to_parquet(), guess=False)
    np.testing.assert_array_equal(table.values, frame)
    assert (table.columns, table.index, table.warnings) == (list(frame), list(frame.index), ())
    assert read(FRAME.set_axis(DATES).T.to_parquet(), guess=False).values.shape == (6, 30)
    assert "set label_column" in refusal(CSV, guess=False).detail
    assert_is_sample(read(CSV, guess=False, label_column="date"))
