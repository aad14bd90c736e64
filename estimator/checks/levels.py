"""Whether the columns are prices or other trending levels, where every method finds factors that aren't there."""

import re
from collections.abc import Sequence
from statistics import median

import numpy as np

from estimator.arrays import BoolArray, FloatArray
from estimator.notices import Notice
from estimator.options import Transform
from estimator.spectra.sample import Sample

_COLUMNS_EXAMINED = 32
_FEWEST_ROWS = 12
# Real price files hold a few zeros and negatives.
_STRAY_SHARE = 0.02
# Rates are quoted in percent, and few have passed this.
_HIGHEST_RATE = 25.0
# A maturity such as 3M, 10 Yr or 4 WEEKS, a word for a rate, or the series of FRED and of the Federal Reserve's curve.
_RATE_NAME = re.compile(
    r"(?<![a-z\d])[a-z_]?\d+(\.\d+)?[ _-]?(d|w|wk|m|mo|y|yr|day|week|month|year)s?(?![a-z\d])|%"
    r"|(?<![a-z])(?<!exchange )(?<!fx )(rate|yield|spread|swap|cds|oas|bp|libor|euribor|sofr)s?(?![a-z])"
    r"|^(dgs|gs|dtb|sveny|svenf|svenpy)\d+",
    re.IGNORECASE,
)


def may_trend(raw: FloatArray, inferred: BoolArray | None) -> bool:
    """Whether the columns are persistent enough for `levels_notices` to look further. It needs no decomposition."""
    rows = len(raw)
    if rows < _FEWEST_ROWS or raw.size == 0:
        return False
    examined = _examined(raw)
    observed = raw[:, examined] if inferred is None else np.where(inferred[:, examined], np.nan, raw[:, examined])
    # A random walk's sample autocorrelation is about 1 − 5/rows.
    return _median_autocorrelation(observed) >= min(0.9, max(0.5, 1 - 12 / rows))


_OTHER_TRANSFORM = {"log_returns": ", or diff for rates", "diff": ", or log_returns for prices", "fred_md": ""}


def levels_notices(
    sample: Sample,
    q: int,
    *,
    raw: FloatArray,
    transform: Transform,
    has_codes: bool,
    names: Sequence[str] = (),
    inferred: BoolArray | None = None,
) -> list[Notice]:
    """`raw` is the sample's data before centring, and `inferred` marks the cells in it that were missing."""
    assert sample.data is not None
    if not may_trend(raw, inferred):
        return []
    examined = _examined(raw)
    holes = False if inferred is None else inferred[:, examined]
    observed = np.where(holes, np.nan, raw[:, examined])
    persistence = _median_autocorrelation(observed)
    # Smooth factors over noise that has no memory, as in spectroscopy, are counted well.
    # What known factors leave has other columns than `raw`, and gets no such allowance.
    if 0 < q <= sample.spectrum.m / 10 and sample.spectrum.rank > q and sample.data.shape == raw.shape:
        vectors = sample.leading_vectors(q)
        residuals = sample.data[:, examined] - sample.data @ vectors @ vectors[examined].T
        if _median_autocorrelation(np.where(holes, np.nan, residuals)) < 0.3:
            return []
    seen = f"The count is of trends: the columns look like prices or other levels (autocorrelation {persistence:.2f})"
    if transform != "none":
        return [Notice("looks_like_levels", f"{seen}, even after transform={transform}. Difference again.")]
    advice = "fred_md" if has_codes else "diff" if _are_rates(observed, names[examined]) else "log_returns"
    message = f"{seen}. Set transform={advice}{_OTHER_TRANSFORM[advice]}."
    return [Notice("looks_like_levels", message, {"transform": advice})]


def _examined(raw: FloatArray) -> slice:
    return slice(None, None, -(-raw.shape[1] // _COLUMNS_EXAMINED))


def _are_rates(levels: FloatArray, names: Sequence[str]) -> bool:
    """Whether they move by amounts, as rates and spreads do, and not in proportion to their level, as prices do."""
    values = levels[~np.isnan(levels)]
    rate_names = sum(bool(_RATE_NAME.search(name[:80])) for name in names)
    if np.mean(values < 0) >= _STRAY_SHARE or 2 * rate_names > len(names):
        return True
    if np.mean(values > _HIGHEST_RATE) >= _STRAY_SHARE:
        return False
    if np.mean(values <= 0) >= _STRAY_SHARE:
        return True
    bases = np.maximum(levels[:-1], levels[1:])
    moves = np.abs(np.diff(levels, axis=0))
    moved = (moves > 0) & (bases > 0)
    if not moved.any():
        return False
    # The log-likelihood ratio of two Laplace laws, for amounts and for proportions, each with one scale for all cells.
    bases = bases[moved]
    moves = moves[moved]
    amounts = moves.mean()
    proportions = (moves / bases).mean()
    evidence = np.log(bases * proportions / amounts) + moves / bases / proportions - moves / amounts
    # Prices are the commoner, so rates must win by three standard errors.
    return bool(evidence.mean() > 3 * evidence.std() / np.sqrt(len(evidence)))


def _median_autocorrelation(data: FloatArray) -> float:
    """From each value to the next observed one: inferred cells are drawn without memory, and would hide a trend."""
    holes = np.isnan(data)
    if holes.any():
        values_first = np.take_along_axis(data, np.argsort(holes, axis=0, kind="stable"), axis=0)[:, ~holes.all(axis=0)]
        centred = np.nan_to_num(values_first - np.nanmean(values_first, axis=0))
    else:
        centred = data - data.mean(axis=0)
    squares = np.einsum("ij,ij->j", centred, centred)
    products = np.einsum("ij,ij->j", centred[1:], centred[:-1])
    return float(median((products / np.where(squares > 0, squares, 1.0)).tolist()))
