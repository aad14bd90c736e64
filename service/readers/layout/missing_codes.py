"""Numbers that stand for a missing value, such as -99.99."""

import re
from collections.abc import Sequence

import numpy as np

from estimator.arrays import BoolArray, FloatArray
from estimator.notices import counted
from service.readers.findings import Findings, left_out, warning
from service.readers.options import ReadOptions
from service.readers.table import ReadLimits

_USUAL_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0)
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*(?:e[-+]?[0-9]+)?|inf|infinity)", re.IGNORECASE)
_DECLARATION = re.compile(r"missing|not available|no ?data", re.IGNORECASE)
_DECLARED_CODE = re.compile(r"(?<![\w.-])(?:-9[0-9]+(?:\.[0-9]+)?|9{3,}(?:\.9+)?)(?![\w-])")


def blank_missing_codes(
    values: FloatArray, options: ReadOptions, limits: ReadLimits, notes: Sequence[str]
) -> tuple[FloatArray, Findings]:
    """Return `values` itself if it holds no code, and otherwise a copy with NaN in their place."""
    listed = options.listed_codes
    if options.kind != "data" or listed == ["none"] or not values.size:
        return values, ()
    certain = [*_numbers_among(listed), *_declared_codes(notes if options.guess else ())]
    if not certain and (not options.guess or np.fmin.reduce(values, axis=None) > max(_USUAL_CODES)):
        return values, ()
    limits.reserve(4 * values.size)
    coded = _holds(values, certain) | (options.guess and _stray_usual_codes(values))
    if not coded.any():
        return values, ()
    found = ", ".join(dict.fromkeys(f"{code:g}" for code in np.unique(values[coded])))
    cells = counted(coded.sum(), "cell")
    findings = left_out(f"{cells} holding the missing-value code {found}")
    findings += warning("missing_codes", f"read {found} as a missing value in {cells}; missing_codes=none keeps it")
    limits.reserve(values.nbytes)
    return np.where(coded, np.nan, values), findings


def _numbers_among(codes: Sequence[str]) -> list[float]:
    """`inf` stands for both infinities."""
    infinities = [np.inf, -np.inf] if {"inf", "infinity"} & {code.lower() for code in codes} else []
    return infinities + [float(code) for code in codes if _NUMBER.fullmatch(code)]


def _declared_codes(notes: Sequence[str]) -> list[float]:
    """Those of a line such as `Missing data are indicated by -99.99 or -999`."""
    return [float(code) for note in notes if _DECLARATION.search(note) for code in _DECLARED_CODE.findall(note)]


def _holds(values: FloatArray, codes: Sequence[float]) -> BoolArray:
    """A code may have passed through single precision."""
    with np.errstate(over="ignore"):
        spellings = {*codes, *np.array(codes, dtype=np.float32).tolist()}
    found = np.zeros(values.shape, dtype=np.bool_)
    for code in spellings:
        found |= values == code
    return found


def _stray_usual_codes(values: FloatArray) -> BoolArray:
    """The usual codes, where they lie well below everything else in their column."""
    coded = np.zeros(values.shape, dtype=np.bool_)
    low = values <= max(_USUAL_CODES)
    coded[low] = _holds(values[low], _USUAL_CODES)
    if not coded.any():
        return coded
    lowest_other = np.fmin.reduce(values, axis=0, where=~coded, initial=0.0)
    highest_code = np.fmax.reduce(values, axis=0, where=coded, initial=-np.inf)
    # A code that occurs once or twice may be a real value, so it must lie further from the others.
    margin = np.where(coded.sum(axis=0) >= 3, 0.95, 0.6)
    return np.asarray(coded & (lowest_other > margin * highest_code))
