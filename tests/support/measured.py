"""Measured data whose count is known by design or by consensus. The counts and the industries are model-labelled."""

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimator import Estimate, estimate, estimate_from_covariance
from estimator.arrays import FloatArray


class MeasuredSet(NamedTuple):
    name: str
    matrix: FloatArray
    truth: range
    covariance_of: int | None = None
    """The number of observations, if the matrix holds their correlations."""

    def estimate(self, **options: Any) -> Estimate:
        if self.covariance_of:
            return estimate_from_covariance(self.matrix, n=self.covariance_of - 1, **options)
        return estimate(self.matrix, **options)


def known_sets(folder: Path) -> Iterator[MeasuredSet]:
    """The sets that `manifest.csv` lists, with their sources, collectors and counts."""
    with (folder / "manifest.csv").open(encoding="utf-8") as manifest:
        for row in csv.DictReader(manifest):
            name, n = row["name"], int(row["n"]) if row["kind"] == "covariance" else None
            matrix = np.load(folder / f"{name}{'.cov' if n else ''}.npy")
            yield MeasuredSet(name, matrix, range(int(row["truth_low"]), int(row["truth_high"]) + 1), n)


SP500_INDUSTRIES = {
    "banks": "BAC BBT C CMA FITB HBAN JPM KEY MTB PNC RF STI USB WFC ZION",
    "utilities": "AEE AEP CMS D DTE DUK ED ES ETR LNT NEE PEG PNW SO WEC XEL",
    "oil and gas": "APA APC COP CXO DVN EOG HAL HES MRO NBL NFX OXY PXD SLB XEC",
    "semiconductors": "ADI AMAT AVGO INTC KLAC LRCX MCHP MU NVDA SWKS TXN XLNX",
    "property": "AIV ARE AVB BXP DRE EQR ESS FRT KIM PLD REG SLG SPG UDR VNO",
    "food": "CAG CPB GIS HRL HSY K KO MDLZ MKC PEP SJM",
    "biotechnology": "ALXN AMGN BIIB CELG GILD INCY REGN VRTX",
    "airlines": "AAL ALK DAL LUV UAL",
    "clothes shops": "FL GPS JWN KSS LB M ROST TJX",
    "defence": "GD HII HRS LLL LMT NOC RTN",
    "health insurers": "AET ANTM CI CNC HUM UNH",
    "machinery": "CAT CMI DOV EMR ETN FLS ITW PCAR PH ROK",
}
SP500_SECTORS = {
    "financials": "AFL ALL AMP AXP BAC BEN BK BLK C CB COF GS JPM LNC MET MS PGR PNC PRU SCHW STT TROW TRV USB WFC",
    "technology": "AAPL ADBE ADI ADSK AMAT CRM CSCO CTXS GLW IBM INTC INTU JNPR KLAC MSFT NTAP ORCL QCOM TXN WDC",
    "health": "ABT AET AGN AMGN BAX BDX BIIB BMY BSX CAH CELG CI GILD JNJ LLY MCK MDT MRK PFE SYK TMO UNH ZBH",
    "energy": "ANDV APA APC COG COP CVX DVN EOG FTI HAL HES KMI MPC MRO NOV OXY PSX SLB VLO WMB XOM",
    "staples": "ADM CHD CL CLX COST CPB CVS EL GIS HSY K KMB KO KR MDLZ MO PEP PG PM STZ SYY TSN WMT",
    "industrials": "BA CAT CMI CSX DE DOV EMR ETN FDX GD GE HON IR ITW LMT MMM NSC PCAR PH ROK UNP UPS UTX",
    "utilities": "AEE AEP AES AWK CMS CNP D DTE DUK ED EIX ETR EXC FE NEE NI PCG PEG PPL SO SRE WEC XEL",
    "property": "AMT AVB BXP CCI DLR EQIX EQR ESS EXR HCP HST KIM MAC O PLD PSA SPG VNO VTR WELL",
}
FTSE_INDUSTRIES = {
    "banks": "BARC.L HSBA.L LLOY.L NWG.L STAN.L",
    "builders": "BDEV.L BKG.L PSN.L TW.L",
    "utilities": "CNA.L NG.L SSE.L SVT.L UU.L",
    "miners": "AAL.L ANTO.L RIO.L",
    "property": "BLND.L LAND.L SGRO.L",
}


_INDUSTRY_SIZES = (4, 5, 6, 8, 11, 15, 20, 25)


def log_returns(prices: Path) -> pd.DataFrame:
    """From a CSV file with dates in its first column and a stock's prices in each of the others."""
    table = pd.read_csv(prices, index_col=0).sort_index()
    return np.log(table.where(table > 0)).diff()


def industry_sets(returns: pd.DataFrame, industries: dict[str, str], *, sets: int, seed: int) -> Iterator[MeasuredSet]:
    """Daily returns of stocks from 2 to 7 industries, over 2 to 5 years. Each industry is one factor."""
    rng = np.random.default_rng(seed)
    for _ in range(sets):
        chosen = rng.permutation(list(industries))[: rng.integers(2, min(len(industries), 7) + 1)]
        tickers = [
            ticker
            for name in chosen
            for ticker in rng.permutation(industries[name].split())[: rng.choice(_INDUSTRY_SIZES)]
        ]
        days = min(int(rng.integers(500, 1260)), len(returns))
        first = rng.integers(len(returns) - days + 1)
        matrix = returns[tickers].iloc[first : first + days].dropna(axis=1, thresh=days - 20).dropna().to_numpy()
        yield MeasuredSet(f"{len(chosen)} industries", matrix, range(len(chosen), len(chosen) + 1))


def fund_sets(returns: pd.DataFrame, industries: dict[str, str], *, sets: int, seed: int) -> Iterator[MeasuredSet]:
    """As `industry_sets`, of portfolios that each hold a few stocks of one industry: little noise, and overlaps."""
    rng = np.random.default_rng(seed)
    for _ in range(sets):
        chosen = rng.permutation(list(industries))[: rng.integers(2, 7)]
        held = [
            rng.permutation(industries[name].split())[: rng.integers(2, 9)]
            for name in chosen
            for _ in range(rng.integers(3, 8))
        ]
        matrix = pd.concat([returns[tickers].mean(axis=1) for tickers in held], axis=1).dropna().to_numpy(copy=True)
        # A fund tracks its stocks only roughly, and so no fund is a sum of others.
        matrix += rng.uniform(0.1, 0.3) * matrix.std(axis=0) * rng.standard_normal(matrix.shape)
        yield MeasuredSet(f"funds of {len(chosen)} industries", matrix, range(len(chosen), len(chosen) + 1))


def mixtures(rng: np.random.Generator, assets: FloatArray) -> FloatArray:
    """The returns of 40 to 120 funds that each hold three of the assets, with a tracking error of their own."""
    count = assets.shape[1]
    weights = np.zeros((rng.integers(40, 121), count))
    for fund in weights:
        fund[rng.permutation(count)[:3]] = rng.dirichlet(np.ones(3))
    returns = assets @ weights.T
    errors = rng.uniform(0.03, 0.3) * np.exp(0.3 * rng.standard_normal(len(weights))) * returns.std(axis=0)
    mixed: FloatArray = returns + errors * rng.standard_normal(returns.shape)
    return mixed


def mixture_sets(returns: pd.DataFrame, *, sets: int, seed: int) -> Iterator[MeasuredSet]:
    """Funds that mix 3 to 12 of the columns, over 250 to 750 rows. Each of those columns is one factor."""
    rng = np.random.default_rng(seed)
    for _ in range(sets):
        rows = int(rng.integers(250, 751))
        first = rng.integers(1, len(returns) - rows + 1)
        complete = returns.iloc[first : first + rows].dropna(axis=1, thresh=rows - 20).dropna().to_numpy()
        count = int(rng.integers(3, 13))
        assets = complete[:, rng.permutation(complete.shape[1])[:count]]
        yield MeasuredSet(f"funds of {count} assets", mixtures(rng, assets), range(count, count + 1))


def market_windows(returns: pd.DataFrame, *, window: int, step: int) -> Iterator[FloatArray]:
    """Moving windows, each without the columns and then the rows that have holes in it."""
    for first in range(1, len(returns) - window + 1, step):
        yield returns.iloc[first : first + window].dropna(axis=1, thresh=window - 10).dropna().to_numpy()


def industry_portfolios(path: Path) -> pd.DataFrame:
    """The first table in a file of Kenneth French's data library: monthly returns, a portfolio in each column."""
    lines = path.read_text().splitlines()
    header = next(number for number, line in enumerate(lines) if line.startswith(","))
    return pd.read_csv(path, skiprows=header, nrows=lines.index("", header) - header - 1, index_col=0).replace(
        -99.99, np.nan
    )


def sector_returns(path: Path) -> tuple[pd.DataFrame, dict[str, str]]:
    """`stockdata.rda` of the R package huge: S&P 500 stocks from 2003 to 2008, with their GICS sectors."""
    import rdata

    stocks = rdata.read_rda(path)["stockdata"]
    tickers, sectors = np.asarray(stocks["info"]).reshape(3, -1)[:2]
    returns = np.log(pd.DataFrame(np.asarray(stocks["data"]), columns=tickers)).diff()
    # The prices aren't adjusted for splits.
    returns = returns.mask(returns.abs() > 0.35, 0.0)
    members = {sector: " ".join(tickers[sectors == sector]) for sector in np.unique(sectors)}
    return returns, members
