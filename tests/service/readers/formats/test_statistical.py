"""The files of MATLAB, Stata, SPSS, SAS and R, as other libraries and R itself write them."""

import gzip
import warnings
from functools import partial
from pathlib import Path

import h5py
import matio
import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
import scipy.io

from service.readers import ReadLimits
from service.readers.formats import capped
from tests.panels import codes
from tests.service.readers.samples import DATES, FRAME, NAMES, assert_is_sample, read, refusal
from tests.support.data import written

FIXTURES = Path(__file__).with_name("fixtures")
R_WORKSPACE = (FIXTURES / "all.RData").read_bytes()
R_MATRIX = np.sin(np.outer(np.arange(1, 13), np.arange(1, 5))).round(4)
PLAIN_NAMES = list("abcdef")
PLAIN = FRAME.set_axis(PLAIN_NAMES, axis=1)
DATED = PLAIN.reset_index()
DATENUMS = np.array([day.toordinal() + 366.0 for day in FRAME.index])


@pytest.fixture
def saved(tmp_path):
    """The bytes that `write(path)` leaves on disk."""

    def save(write):
        with warnings.catch_warnings(action="ignore"):
            write(str(tmp_path / "file.mat"))
        return (tmp_path / "file.mat").read_bytes()

    return save


WRITERS = {
    "stata 114": lambda path: PLAIN.to_stata(path, version=114, convert_dates={"date": "td"}),
    "stata 118": lambda path: PLAIN.to_stata(path, version=118, convert_dates={"date": "tc"}),
    "spss": lambda path: pyreadstat.write_sav(DATED, path, row_compress=True),
    "spss zsav": lambda path: pyreadstat.write_sav(DATED.assign(date=FRAME.index.date), path, compress=True),
    "sas 5": lambda path: pyreadstat.write_xport(DATED, path, file_format_version=5),
    "sas 8": lambda path: pyreadstat.write_xport(DATED.assign(date=FRAME.index.date), path),
    "gzip+r": lambda path: rdata.write_rds(path, PLAIN.set_axis(pd.Index(DATES, object))),
    "r as text": lambda path: rdata.write_rda(
        path, {"x": PLAIN.set_axis(pd.Index(DATES, object))}, file_format="ascii", compression=None
    ),
    "matlab timetable": lambda path: matio.save_to_mat(path, {"x": PLAIN}, version="v7"),
    "matlab 7.3 table": lambda path: matio.save_to_mat(path, {"x": DATED}, version="v7.3"),
    "matlab neighbours": lambda path: scipy.io.savemat(
        path, {"dates": DATENUMS, "x": PLAIN.to_numpy(), "names": np.array(PLAIN_NAMES, object), "rate": 0.1}
    ),
    "matlab structure": lambda path: scipy.io.savemat(
        path, {"s": {"x": np.c_[DATENUMS, PLAIN][::-1], "names": PLAIN_NAMES}}, do_compression=True
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_reads_as_the_clean_file_and_keeps_the_limits(saved, name):
    content = saved(WRITERS[name])
    table = read(content)
    assert_is_sample(table, names=PLAIN_NAMES)
    assert table.reading.format == name.split()[0]
    assert refusal(content, ReadLimits(max_cells=100)).code == "too_many_cells"


@pytest.mark.parametrize(
    "name", ["stata 114", "stata 118", "spss", "r as text", "matlab 7.3 table", "matlab structure"]
)
def test_a_file_cut_short_is_unreadable(saved, name):
    content = saved(WRITERS[name])
    assert refusal(content[: len(content) * 3 // 4]).code == f"broken_{name.split()[0]}"


def test_without_the_extra_the_error_names_the_format_and_the_command(saved, monkeypatch):
    monkeypatch.setattr(capped, "find_spec", lambda name: None)
    for name, words in {
        "stata 114": "Stata",
        "spss": "SPSS",
        "sas 8": "SAS",
        "gzip+r": "R",
        "matlab timetable": "MATLAB",
    }.items():
        error = refusal(saved(WRITERS[name]))
        assert (error.status, error.detail.split()[0]) == (415, words)
        assert "pip install 'spikegap[formats]'" in error.detail


def labelled_by(saved, write, counts, display_format):
    frame = pd.DataFrame({"t": np.array(counts, float), "a": [0.5, 1.5, 0.1], "b": [2.5, 0.2, 1.1]})
    return list(read(saved(lambda path: write(frame, path, variable_format={"t": display_format}))).index)


@pytest.mark.parametrize(
    ("write", "display_format", "counts", "dates"),
    [
        (pyreadstat.write_dta, "%tdDD/NN/CCYY", [-1, 0, 366], "1959-12-31 1960-01-01 1961-01-01"),
        (pyreadstat.write_dta, "%tw", [-1, 1, 52], "1959-12-24 1960-01-08 1961-01-01"),
        (pyreadstat.write_dta, "%tmMon_CCYY", [-1, 1, 720], "1959-12-01 1960-02-01 2020-01-01"),
        (pyreadstat.write_dta, "%-tq", [-1, 1, 240], "1959-10-01 1960-04-01 2020-01-01"),
        (pyreadstat.write_dta, "%th", [-1, 1, 120], "1959-07-01 1960-07-01 2020-01-01"),
        (pyreadstat.write_dta, "%ty", [1999, 2000, 2001], "1999-01-01 2000-01-01 2001-01-01"),
        (pyreadstat.write_sav, "MOYR8", 86400 * np.array([141428, 141459, 141487]), "1970-01-01 1970-02-01 1970-03-01"),
        (pyreadstat.write_xport, "YYMMDDN8.", [0, 31, 21915], "1960-01-01 1960-02-01 2020-01-01"),
        (pyreadstat.write_xport, "MONYY7.", [0, 31, 21915], "1960-01-01 1960-02-01 2020-01-01"),
        (pyreadstat.write_xport, "DTDATE9.", [0, 86400, 172800], "1960-01-01 1960-01-02 1960-01-03"),
    ],
)
def test_dates_by_their_display_format(saved, write, display_format, counts, dates):
    assert labelled_by(saved, write, counts, display_format) == dates.split()


ANSWERS = pd.DataFrame(np.random.default_rng(0).integers(1, 4, (40, 6)).astype(float), columns=PLAIN_NAMES)
SCALE = {1: "no", 2: "maybe", 3: "yes"}


def test_declared_missing_values(saved):
    answers = ANSWERS.astype(object)
    answers.loc[3, "a"], answers.loc[4, "b"] = 9.0, 7.5
    ranges = {"a": [9], "b": [{"lo": 7, "hi": 8}]}
    spss = saved(lambda path: pyreadstat.write_sav(answers.astype(float), path, missing_ranges=ranges))
    answers.loc[3, "a"], answers.loc[4, "b"] = "r", "z"
    stata = saved(lambda path: pyreadstat.write_dta(answers, path, missing_user_values={"a": ["r"], "b": ["z"]}))
    for content in (spss, stata):
        assert np.argwhere(np.isnan(read(content).values)).tolist() == [[3, 0], [4, 1]]


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
@pytest.mark.parametrize(
    ("labels", "kept"),
    [
        ({**dict.fromkeys("abc", SCALE), "d": {1: "low"}, "f": {1: "north", 2: "south", 3: "east"}}, "abcde"),
        ({name: {code: f"{name} {label}" for code, label in SCALE.items()} for name in "abcdef"}, "abcdef"),
    ],
    ids=["a category beside a scale", "items with labels of their own"],
)
def test_answers_stay_numbers_and_categories_do_not(saved, write, labels, kept):
    table = read(saved(lambda path: write(ANSWERS.astype("int32"), path, variable_value_labels=labels)))
    assert list(table.columns) == list(kept)
    np.testing.assert_array_equal(table.values, ANSWERS[list(kept)])


def test_the_labelled_key_of_a_long_table_names_the_variables():
    long = FRAME.rename_axis(columns="stock").stack().rename("value").reset_index()
    long["stock"] = pd.Categorical(long["stock"], NAMES)
    assert_is_sample(read(written(long.to_stata, write_index=False, version=118, convert_dates={"date": "td"})))


def test_a_sas_data_set():
    table = read((FIXTURES / "dated.sas7bdat.gz").read_bytes())
    np.testing.assert_allclose(table.values, R_MATRIX[:, :3])
    assert (table.reading.format, table.index[1][:10]) == ("gzip+sas", "2020-01-02")


@pytest.mark.parametrize("version", [5, 8])
def test_each_member_of_a_transport_file_is_a_table(saved, version):
    def member(frame, name):
        return saved(lambda path: pyreadstat.write_xport(frame, path, table_name=name, file_format_version=version))

    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(9, 70))).add_prefix("v")
    content = member(DATED, "FIRST") + member(wide, "SECOND")[240:]
    assert_is_sample(read(content), names=PLAIN_NAMES)
    np.testing.assert_allclose(read(content, table="second").values, wide)


@pytest.mark.parametrize(
    ("name", "second_label"),
    [
        ("frame", "2020-01-02"),
        ("fast", "2020-01-02"),
        ("series", "2020-01-02"),
        ("tokyo", "2020-01-02"),
        ("monthly", "2020-02-01"),
        ("quarterly", "2020-07-01"),
        ("nested$inner$matrix", None),
        ("spectra", "Feb"),
    ],
)
def test_the_tables_of_an_r_workspace(name, second_label):
    table = read(R_WORKSPACE, table=name)
    np.testing.assert_allclose(table.values, R_MATRIX)
    assert (table.index and table.index[1], table.columns[3].removeprefix("nir.")) == (second_label, "Société")


def test_factors_and_missing_values_in_r():
    table = read(R_WORKSPACE, table="survey")
    assert list(table.columns) == ["q1", "q2", "q3", "count", "score"]
    np.testing.assert_array_equal(table.values[:3], [[2, 1, 1, np.nan, np.nan], [3, 2, 1, 2, np.nan], [1, 2, 2, 3, 1]])


def test_the_first_table_is_read_unless_eigenvalues_are_asked_for():
    table = read(R_WORKSPACE)
    assert (table.reading.table, "several_tables" in codes(table)) == ("frame", True)
    assert read(R_WORKSPACE, kind="eigenvalues").values.ravel().tolist() == [9, 3, 1]


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_table_chooses_among_matlabs_matrices(saved, version):
    matrices = {"first": PLAIN.to_numpy(), "second": np.arange(12, dtype=np.int16).reshape(4, 3) ** 2}
    content = saved(lambda path: matio.save_to_mat(path, matrices, version=version))
    assert codes(read(content)) == ["several_tables"]
    np.testing.assert_array_equal(read(content, table="second").values, matrices["second"])
    assert "'first', 'second'" in refusal(content, table="third").detail


@pytest.mark.parametrize("way", ["link", "storage", "storage behind a reference"])
def test_a_matlab_file_cannot_make_the_server_read_another_file(saved, tmp_path, way):
    (tmp_path / "other").write_bytes(FRAME.to_numpy().tobytes())

    def write(path):
        matio.save_to_mat(path, {"x": PLAIN.to_numpy()}, version="v7.3")
        with h5py.File(path, "r+") as file:
            if way == "link":
                file["y"] = h5py.ExternalLink(str(tmp_path / "other"), "/y")
                return
            stored = [(str(tmp_path / "other"), 0, FRAME.size * 8)]
            outside = file.create_dataset("y" if way == "storage" else None, FRAME.shape, "f8", external=stored)
            file["cell"] = np.array([[outside.ref]], h5py.ref_dtype)

    assert refusal(saved(write)).status in (400, 415)


def test_a_vector_that_r_stores_as_its_two_ends_meets_the_cap():
    """ALTREP's compact sequence of doubles, 10^10 long: three numbers in the file."""
    symbols = "".join(f"2\n1\n262153\n{len(name)}\n{name}\n" for name in ("compact_realseq", "base"))
    text = f"A\n3\n262658\n197888\n5\nUTF-8\n238\n{symbols}2\n13\n1\n14\n254\n14\n3\n1e10\n1\n1\n254\n"
    assert refusal(gzip.compress(text.encode())).code == "decompressed_too_large"


@pytest.mark.parametrize(
    ("name", "first_label"),
    [
        ("with_hms", "2020-01-01T09:30:00"),
        ("with_itime", "2020-01-01"),
        ("with_chron", "2020-01-01"),
        ("with_posixlt", "2020-01-01T08:00:30"),
        ("in_tokyo", "2020-01-01"),
        ("in_new_york", "2020-01-01"),
        ("from_year_1", "period 1"),
    ],
)
def test_the_times_of_r_are_labels_by_the_local_clock(name, first_label):
    table = read((FIXTURES / "times.RData").read_bytes(), table=name)
    np.testing.assert_allclose(table.values, R_MATRIX)
    assert table.index[0] == first_label


def test_days_of_a_business_calendar_are_sorted(saved):
    wide = PLAIN.set_axis(pd.Index(np.arange(-3.0, 27), name="session"))
    long = wide.melt(ignore_index=False)[10:]  # the first stock is listed late
    for frame, expected in ((wide[::-1], wide), (long, wide.assign(a=wide.a[10:]))):
        write = partial(pyreadstat.write_dta, frame.reset_index(), variable_format={"session": "%tbnyse"})
        table = read(saved(write))
        np.testing.assert_array_equal(table.values, expected)
        assert (table.index[0], table.index[-1]) == ("period -3", "period 26")
