"""Public files as their owners saved them, against the same tables cleaned with pandas."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from service.cli.app import app
from tests.service.readers.samples import read


def dated(path, **options):
    return pd.read_csv(path, index_col=0, parse_dates=True, **options).sort_index()


def french(path, *, skip=11, rows=1128):
    frame = pd.read_csv(path, skiprows=skip, nrows=rows, index_col=0).rename(columns=str.strip)
    return frame.where(frame != -99.99)


def fred(path):
    frame = dated(path, skiprows=[1], date_format="%m/%d/%Y")
    return frame[frame.index.notna()]


CLEANED = {
    "sp500_prices.csv": (dated, "log_returns"),
    "ftse100_prices.csv.gz": (dated, "log_returns"),
    "us20_prices.csv": (dated, "log_returns"),
    "paris_returns.csv": (dated, "none"),
    "us_returns.xlsx": (lambda path: pd.read_excel(path, index_col=0, engine="calamine").sort_index(), "none"),
    "yfinance_download.csv": (lambda path: dated(path, header=[0, 1])["Close"], "log_returns"),
    "french_49_industries.csv": (french, "none"),
    "fred_md.csv": (fred, "diff"),
    "treasury_bills.csv": (lambda path: dated(path, date_format="%m/%d/%Y"), "diff"),
    "euro_macro.csv": (dated, "none"),
    "hplc_spectra.csv": (lambda path: pd.read_csv(path, header=None), "none"),
}


def assert_same_answer(answer, expected):
    assert [answer[key] for key in ("q_hat", "n", "p")] == [expected[key] for key in ("q_hat", "n", "p")]
    np.testing.assert_allclose(answer["diagnostics"]["eigenvalues"], expected["diagnostics"]["eigenvalues"], rtol=1e-7)


@pytest.mark.parametrize("name", CLEANED)
def test_file_as_it_is(name, shared, api):
    path = shared / "data" / name
    clean, transform = CLEANED[name]
    frame = clean(path).dropna(axis=1, how="all")
    table = read(path.read_bytes())
    np.testing.assert_allclose(table.values, frame, rtol=1e-12)
    if table.reading.header:
        assert table.columns == [column.strip() for column in frame]
        assert [label.replace("-", "") for label in table.index] == list(frame.index.astype(str).str.replace("-", ""))

    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    expected = api.post("/estimate", json={"data": rows, "transform": transform}).json()
    assert_same_answer(
        api.post("/estimate", params={"transform": transform}, content=path.read_bytes()).json(), expected
    )
    command = CliRunner().invoke(app, ["estimate", str(path), "--transform", transform, "--json"])
    assert_same_answer(json.loads(command.stdout), expected)


def test_a_later_stacked_table(shared):
    path = shared / "data" / "french_49_industries.csv"
    table = read(path.read_bytes(), table="Average Value Weighted Returns -- Annual")
    np.testing.assert_allclose(table.values, french(path, skip=2275, rows=93), rtol=1e-12)
    assert (table.index[0], table.index[-1]) == ("1927", "2019")


def test_fred_codes(shared):
    path = shared / "data" / "fred_md.csv"
    assert read(path.read_bytes()).transform_codes == pd.read_csv(path, index_col=0, nrows=1).iloc[0].tolist()
