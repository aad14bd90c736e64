"""What known factors leave of a sample, restated so that every method can count it as it would any other.

Series are regressed out of each column, which costs a degree of freedom for each. Exposures are projected out of each
row, which costs a column for each. That is done in units of each column's noise: unweighted, a noisy column would
leak into the quiet ones of its group, and the leak would pass for a factor.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimator.arrays import BoolArray, FloatArray
from estimator.errors import InputError
from estimator.notices import Notice, counted, name_some
from estimator.options import Options
from estimator.preparation.copies import find_copies, without_copies
from estimator.preparation.known_factors import KnownFactors, Regression
from estimator.preparation.known_tables import independent, lined_up, series_columns
from estimator.preparation.panel import Panel
from estimator.spectra.factor_analysis import noise_deviations, projecting_out
from estimator.spectra.moments import Moments
from estimator.spectra.solvers import orthonormal
from estimator.spectra.spectrum import SMALLEST_SIZE

# Under this share of its variance, what the series leave of a column is the rounding of six printed digits.
_NOTHING_LEFT = 1e-10
# The noise is measured beside at most this many omitted factors, and at most a quarter of the shorter side.
_MOST_SET_ASIDE = 20
# A series is a portfolio of the columns if they predict it with under this share of the error that their noise allows.
_PORTFOLIO_ERROR = 0.25
# Rows beyond the number of columns. With this many, chance alone makes that error so small three times in 10,000.
_FEWEST_SPARE_ROWS = 20


class Removal(NamedTuple):
    """How the known factors are taken out of a panel."""

    panel: Panel
    """With its `known` factors, and without the columns that repeat others."""
    kept: BoolArray
    """Which of the given columns it still has."""
    regression: Regression
    projection: "_Projection | None"

    def restated(self, rows: FloatArray) -> FloatArray:
        """From rows of the given columns, as prepared, to the rows that are counted."""
        left = self.regression.residuals(rows if self.kept.all() else rows.compress(self.kept, axis=1))
        return left if self.projection is None else self.projection.coordinates(left)


def removal_of(panel: Panel, options: Options, moments: Moments, scales: FloatArray | None) -> Removal:
    """`moments` are those of the panel's columns as prepared, and `scales` is what standardising divided them by."""
    given = panel.columns
    panel, series = _without_redundant_columns(panel, options, moments)
    kept = np.isin(given, panel.columns)
    if not kept.all():
        moments = moments.mapped(lambda rows: rows.compress(kept, axis=1))
    known, notices = lined_up(panel.column_names(), series, options)
    regression = Regression.of(moments, known)
    left = regression.left_of(moments)
    exposures = known.exposures if scales is None else known.exposures / scales[kept][known.others, None]
    _require_room(left.degrees, len(known.others) - exposures.shape[1], len(known.names))

    projection = _Projection.of(left, exposures) if exposures.size else None
    unexplained = left if projection is None else left.mapped(projection.residuals)
    variances = moments.variances[known.others]
    share = max(1 - float(unexplained.variances.sum() / variances.sum()), 0.0)
    if (unexplained.variances < _NOTHING_LEFT * variances).all():
        raise InputError("no_variance", "the known factors explain the columns in full, and leave nothing to count")
    if (leaks := regression.slopes[:, _are_portfolios(moments, regression, left)]).size:
        widened = np.hstack([exposures, leaks])
        widened = widened[:, independent(widened)]
        _require_room(left.degrees, len(widened) - widened.shape[1], len(known.names))
        projection = _Projection.of(left, widened)
    panel = replace(panel, known=known._replace(variance_share=share)).noting(*notices)
    return Removal(panel, kept, regression, projection)


class _Projection(NamedTuple):
    """Weighted least squares of each row on j exposures."""

    scales: FloatArray
    """Each variable's noise deviation over their root mean square, so that σ² stays the mean noise variance."""
    basis: FloatArray
    """Q, p × j and orthonormal. It spans the exposures in those units."""

    @classmethod
    def of(cls, moments: Moments, exposures: FloatArray) -> "_Projection":
        free = len(exposures) - exposures.shape[1]
        set_aside = min(_MOST_SET_ASIDE, int(min(free, moments.degrees)) // 4)
        noise = noise_deviations(moments, exposures, set_aside, for_counting=True)
        basis = orthonormal(exposures / noise[:, None])
        is_measured = np.sum(basis**2, axis=1) < 1 - _NOTHING_LEFT  # unlike the noise in a group of one
        return cls(noise / np.sqrt(np.mean(noise[is_measured] ** 2)), basis)

    def residuals(self, rows: FloatArray) -> FloatArray:
        return projecting_out(self.basis)(rows / self.scales) * self.scales

    def coordinates(self, rows: FloatArray) -> FloatArray:
        """The residuals in p − j columns whose noise is equal and independent, as that of the p residuals isn't.

        Of all orthonormal bases of their space this is the nearest to p − j of the axes, so each column is still mostly
        one variable, with its tails and its neighbours. Split Q into the rows Q₁ of the j variables that weigh most in
        it and the rest Q₂, and turn it so that Q₁ is symmetric. A row (y₁, y₂) becomes
        y₂ − (y₁ + y₂·Q₂·(I + Q₁)⁻¹)·Q₂ᵀ, which for j = 1 is Householder's reflection.
        """
        from scipy.linalg import qr  # slow to import

        p, j = self.basis.shape
        pivots = qr(self.basis.T, mode="r", pivoting=True)[1][:j]
        rest = np.delete(np.arange(p), pivots)
        left, cosines, right = np.linalg.svd(self.basis[pivots])
        turned = self.basis[rest] @ right.T @ left.T
        equalised = rows / self.scales
        coordinates: FloatArray = equalised.take(rest, axis=1)
        coordinates -= (equalised[:, pivots] + coordinates @ turned @ (left / (1 + cosines)) @ left.T) @ turned.T
        return coordinates


def _without_redundant_columns(panel: Panel, options: Options, moments: Moments) -> tuple[Panel, list[int]]:
    """Drop the columns that the series span, and copies. Also returns where the remaining series stand."""
    names = panel.column_names()
    asked = np.array(series_columns(names, options, panel.dropped_columns), np.intp)
    _require_room(moments.degrees - len(asked), len(names) - len(asked), len(asked))
    deviations = moments.deviations
    values, vectors = np.linalg.eigh(moments.columns(asked)[asked] / np.outer(deviations[asked], deviations[asked]))
    series = asked[independent((vectors * np.sqrt(values.clip(min=0.0))).T)]
    others = np.delete(np.arange(len(names)), series)
    left = Regression.of(moments, KnownFactors((), series, others, np.empty((len(others), 0)))).left_of(moments)
    spanned = np.zeros(len(names), bool)
    spanned[others] = left.variances < _NOTHING_LEFT * moments.variances[others]
    places = panel.columns[series]
    if spanned.any():
        message = (
            f"Dropped {counted(spanned.sum(), 'column')} that known_factors explain in full: "
            f"{name_some(panel.column_names(spanned))}."
        )
        panel = panel.without_columns(spanned).noting(Notice("dependent_factors", message))
    lines = moments.matrix if moments.is_root else moments.matrix / deviations[:, None]
    copies = find_copies(lines.compress(~spanned, axis=1))
    distinct = without_copies(panel, copies)
    if distinct is None and copies.any():
        detail = (
            f"too many columns repeat others to count beside known factors: {name_some(panel.column_names(copies))}"
        )
        raise InputError("too_small", detail)
    panel = distinct or panel
    return panel, [panel.columns.tolist().index(place) for place in places]


def _are_portfolios(moments: Moments, regression: Regression, left: Moments) -> BoolArray:
    """Which series are made of the columns, as an index is. Only with more rows than columns can that show.

    Such a series holds the columns' own noise, so the regression spreads that noise along the slopes β, where it would
    pass for a factor. A series that is free of it can't be predicted with a variance under about 1/Σ(βᵢ²/noiseᵢ).
    """
    series = regression.known.series
    p = len(moments.variances)
    spare = moments.degrees - p
    if not series.size or spare < _FEWEST_SPARE_ROWS:
        return np.zeros(len(series), bool)
    deviations = moments.deviations
    correlations = moments.covariance() / np.outer(deviations, deviations) + _NOTHING_LEFT * np.eye(p)
    picked = (np.arange(p)[:, None] == series).astype(float)
    precisions = np.diag(np.linalg.solve(correlations, picked)[series])
    own_precisions = np.diag(np.linalg.inv(correlations[np.ix_(series, series)]))
    allowed = own_precisions + (1 / left.variances) @ (regression.slopes * deviations[series]) ** 2
    portfolios: BoolArray = allowed * moments.degrees / spare < _PORTFOLIO_ERROR * precisions
    return portfolios


def _require_room(degrees: float, columns: int, known: int) -> None:
    if min(degrees, columns) < SMALLEST_SIZE:
        raise InputError(
            "too_small",
            f"{counted(known, 'known factor leaves', 'known factors leave')} {counted(max(columns, 0), 'column')} and "
            f"{counted(max(degrees, 0), 'degree')} of freedom to count in, and a count needs {SMALLEST_SIZE} of each",
        )
