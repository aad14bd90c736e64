"""Files of eigenvalues and of covariances."""

import numpy as np
import pandas as pd
import pytest

from tests.service.readers.samples import FRAME, NAMES, read, refusal
from tests.support.data import written

EIGENVALUES = [9.1, 6.4, 2.3, 2.2, 2.1]
SERIES = pd.Series(EIGENVALUES)
COVARIANCE = FRAME.cov().round(6)
NUMBERED = COVARIANCE.set_axis(range(6)).set_axis(range(6), axis=1)


@pytest.mark.parametrize(
    "content",
    [
        "9.1,6.4,2.3,2.2,2.1",
        "9.1 6.4 2.3 2.2 2.1\n",
        "9,1;6,4;2,3;2,2;2,1\n",
        "eigenvalues,9.1,6.4,2.3,2.2,2.1\n",
        "PC1,PC2,PC3,PC4,PC5\n9.1,6.4,2.3,2.2,2.1\n",
        "9.1\n6.4\n2.3\n2.2\n2.1",
        "A title\n\neigenvalue\n9.1\n6.4\n2.3\n2.2\n2.1\n",
        '"","x"\n"1",9.1\n"2",6.4\n"3",2.3\n"4",2.2\n"5",2.1\n',
        SERIES.to_csv(),
        SERIES.to_csv(index=False),
        SERIES.to_csv(header=False),
        SERIES.to_frame().T.to_csv(),
        SERIES.to_frame().T.to_csv(index=False),
        SERIES.to_json(),
        pd.DataFrame({"component": range(1, 6), "Eigenvalue": SERIES, "share": SERIES / 22.1}).to_csv(index=False),
        str(EIGENVALUES),
        written(np.save, EIGENVALUES),
        written(np.save, [EIGENVALUES]),
        written(np.savetxt, EIGENVALUES),
        SERIES.to_frame("x").to_parquet(),
        written(SERIES.to_excel),
    ],
)
def test_eigenvalues(content):
    assert read(content, kind="eigenvalues").values.tolist() == [[value] for value in EIGENVALUES]


@pytest.mark.parametrize("values", [[5, 4, 3, 2, 1], [0.0, 1.5, 2.5], [0, 0, 1.5]])
@pytest.mark.parametrize("delimiter", ["\n", ","])
def test_eigenvalues_that_look_like_labels(values, delimiter):
    assert read(delimiter.join(map(str, values)), kind="eigenvalues").values[:, 0].tolist() == values


def test_one_column_with_decimal_commas():
    content = "9,1\n6,4\n2,3\n2,2\n2,1\n"
    assert "decimal=comma" in refusal(content, kind="eigenvalues").detail
    assert read(content, kind="eigenvalues", decimal="comma").values[:, 0].tolist() == EIGENVALUES


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (COVARIANCE.to_csv(), NAMES),
        (COVARIANCE.to_csv(index=False), NAMES),
        (COVARIANCE.to_csv(header=False), NAMES),
        (COVARIANCE.to_csv(index_label=False), NAMES),
        (COVARIANCE.to_csv(header=False, index=False), None),
        (COVARIANCE.reset_index(drop=True).to_csv(), NAMES),
        (COVARIANCE[::-1].to_csv(), NAMES),
        (COVARIANCE.assign(notes=np.nan).to_csv(), NAMES),
        (COVARIANCE.where(np.tri(6, dtype=bool)).to_csv(), NAMES),
        (NUMBERED.to_csv(), list("012345")),
        (NUMBERED.to_csv(index=False), list("012345")),
        (COVARIANCE.to_json(), NAMES),
        (COVARIANCE.to_json(orient="split"), NAMES),
        (COVARIANCE.to_parquet(), NAMES),
        (written(COVARIANCE.to_excel), NAMES),
        (written(np.save, COVARIANCE), None),
    ],
)
def test_covariance(content, names):
    table = read(content, kind="covariance")
    np.testing.assert_allclose(table.values, COVARIANCE, rtol=1e-12)
    assert table.columns == names


def test_covariance_labels_must_agree():
    error = refusal(COVARIANCE.rename(index={"D": "Z"}).to_csv(), kind="covariance")
    assert "row 5 is 'Z' and its column is 'D'" in error.detail


@pytest.mark.parametrize("kind", ["covariance", "eigenvalues"])
@pytest.mark.parametrize("content", [FRAME.to_csv(), written(np.save, FRAME)], ids=["csv", "npy"])
def test_observations_are_not_taken_for_them(content, kind):
    assert "30 rows of 6 numbers" in refusal(content, kind=kind).detail


CORRELATIONS = FRAME.corr().round(2)


def printed(*, diagonal="-", upper=False, stars=False, numbered=False, statistics=False, trim=(), ragged=False):
    """The correlations as a journal prints them. `trim` leaves out the empty `row` or `column`."""

    def cell(row, column):
        value = CORRELATIONS.iloc[row, column]
        text = f"{value:.2f}".replace("0.", ".").replace("-", "−") + "**" * bool(stars and abs(value) > 0.1)
        return diagonal if row == column else text if (row < column) == upper else ""

    rows = [row for row in range(6) if "row" not in trim or row != 5 * upper]
    columns = [column for column in range(6) if "column" not in trim or column != 5 * (not upper)]
    header = [numbered.format(column + 1) if numbered else NAMES[column] for column in columns]
    lines = [",".join(["Variable", *["M", "SD"] * statistics, *header])]
    for row in rows:
        label = f"{row + 1}. {NAMES[row]}" if numbered else NAMES[row]
        lines.append(",".join([label, *["3.41", "0.92"] * statistics, *(cell(row, column) for column in columns)]))
    return [*(line.rstrip(",") if ragged else line for line in lines), "", "Note. N = 399. ** p < .01"]


@pytest.mark.parametrize("numbered", [False, "{}", "({})"])
@pytest.mark.parametrize(
    "style",
    [
        {"diagonal": "1", "stars": True},
        {"diagonal": "1", "ragged": True},
        {"diagonal": "1", "trim": ["column"]},
        {"diagonal": "—"},
        {"diagonal": "—", "upper": True},
        {"diagonal": "—", "ragged": True},
        {"diagonal": "—", "statistics": True, "stars": True},
        {"diagonal": "(.85)", "statistics": True},
        {"diagonal": ""},
        {"diagonal": "", "ragged": True},
        {"diagonal": "", "upper": True},
        {"diagonal": "", "statistics": True, "trim": ["column"]},
        {"diagonal": "", "trim": ["row", "column"]},
        {"diagonal": "", "trim": ["row", "column"], "upper": True},
    ],
    ids=str,
)
def test_correlations_as_journals_print_them(style, numbered):
    table = read(printed(**style, numbered=numbered), kind="covariance")
    np.testing.assert_array_equal(table.values, CORRELATIONS)
    assert table.columns[1:5] == NAMES[1:5]


@pytest.mark.parametrize("style", [{}, {"diagonal": "1", "stars": True}, {"upper": True}])
def test_a_triangle_that_is_read_as_observations_is_doubted(style):
    assert read(printed(**style)).warnings[-1].suggestion == {"kind": "covariance"}


def test_names_that_look_like_statistics_or_numbers_stay():
    names = ["M", "SD", "N", "7203.T", "1.5y", "V2"]
    assert read(COVARIANCE.set_axis(names).set_axis(names, axis=1).to_csv(), kind="covariance").columns == names


def test_covariances_without_their_diagonal_are_not_given_ones():
    assert np.isnan(
        read(COVARIANCE.where(np.tri(6, k=-1, dtype=bool)).to_csv(na_rep="-"), kind="covariance").values[0, 0]
    )
