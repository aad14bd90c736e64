"""Grow the factor model until its residuals hold no factor."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimator.arrays import median
from estimator.preparation.holes import tuned
from estimator.preparation.holes.cells import SeenCells
from estimator.preparation.holes.factor_search import FactorSearch
from estimator.preparation.holes.model import LEAST_NOISE, FillingModel
from estimator.preparation.holes.refitting import refitted
from estimator.preparation.holes.residuals import Residuals, residuals_of
from estimator.preparation.holes.serial import accumulate, innovations, serial_correlation

_LITTLE_WORK = 2_000_000  # in numbers
# A typical noise within this multiple of the floor means that the factors explain everything.
_AT_THE_FLOOR = 10


class Fit(NamedTuple):
    model: FillingModel
    residuals: Residuals
    serial: float
    """The model is of each row less this multiple of the row before."""


def most_factors(n: int, p: int) -> int:
    """A step works on k × k numbers for each row and column. These may be twice the matrix's cells, or few."""
    room = max(2 * n * p, _LITTLE_WORK)
    return min(tuned.MOST_FACTORS, p - 1, n // tuned.VALUES_PER_FACTOR, math.isqrt(room // max(n, p, 1)))


def fitted(cells: SeenCells, rng: np.random.Generator, least_noise: float) -> Fit:
    """No column's noise is taken to be under `least_noise` of its variance."""
    fit = _grown(cells, cells, 0.0, rng, least_noise)
    if abs(serial_correlation(fit.residuals.cells, cells)) <= tuned.SLIGHT_SERIAL:
        return fit
    filtered, serial = _filtered(cells, fit)
    del fit
    return _grown(cells, filtered, serial, rng, least_noise)


def _grown(given: SeenCells, cells: SeenCells, serial: float, rng: np.random.Generator, least_noise: float) -> Fit:
    """From no factor up. If `cells` are the given ones filtered by `serial`, that is measured anew in each round."""
    n, p = given.values.shape
    is_filtered = cells is not given
    most = min(most_factors(n, p), int(median(given.counts)) // tuned.VALUES_PER_FACTOR)
    model = FillingModel.without_factors(n, p, least_noise)
    search = FactorSearch(given, rng)
    while True:
        model = refitted(model, cells)
        if is_filtered and model.k:
            cells, serial = _filtered(given, Fit(model, residuals_of(model, cells, rng), serial))
            model = refitted(model, cells)
        residuals = residuals_of(model, cells, rng)
        model = replace(model, volatility=residuals.volatility)
        is_done = model.k >= most or median(model.noise) <= max(_AT_THE_FLOOR * LEAST_NOISE, least_noise)
        more = np.zeros((p, 0)) if is_done else search.strongest(residuals.cells)
        del residuals
        if not more.size:
            # The last fit weighed the rows by a volatility that still held the newest factors.
            model = refitted(model, cells)
            residuals = residuals_of(model, cells, rng)
            return Fit(replace(model, volatility=residuals.volatility), residuals, serial)
        model = model.with_factors(more[:, : most - model.k] * np.sqrt(model.noise)[:, None])


def _filtered(given: SeenCells, fit: Fit) -> tuple[SeenCells, float]:
    serial = fit.serial + serial_correlation(fit.residuals.cells, given)
    serial = min(max(serial, -tuned.STRONGEST_SERIAL), tuned.STRONGEST_SERIAL)
    filled = fit.model.common_part(fit.residuals.factors, given.values.dtype)
    accumulate(filled, given, fit.serial)
    return innovations(given, filled, serial), serial
