"""Spectra of overlapping windows, cut from one Gram matrix of their rows."""

from collections.abc import Mapping, Sequence
from dataclasses import fields

import numpy as np

from estimator.arrays import FloatArray
from estimator.methods import METHODS
from estimator.options import Options
from estimator.preparation.panel import Panel
from estimator.spectra.spectrum import Spectrum, computed_spectrum

# A mean this far from the first window's would cost the subtraction below too many digits.
_LARGEST_DRIFT = 1e3

# The options that act before the windows are cut, act on the count or after it, or only drop and fill cells, which
# `shared_spectra` sees. Any other, a new one too, must be at its default.
_ALLOW_SHARING = {
    *("transform", "start", "end", "select", "exclude", "frequency", "keep_last"),
    *("method", "sigma2", "max_spikes", "threshold_constant", "significance", "strict"),
    *("include", "components", "half_life", "rotation"),
    *("center", "missing", "stale", "wild"),
}


def allows_sharing(options: Options) -> bool:
    """Whether a window's count depends on nothing but the spectrum of its rows as they stand."""
    others = (option for option in fields(options) if option.name not in _ALLOW_SHARING)
    return not METHODS[options.method].reads_matrix and all(
        getattr(options, option.name) == option.default for option in others
    )


def shared_spectra(
    block: Panel, prepared: Mapping[int, Panel], *, window: int, span: int, center: bool
) -> dict[int, Spectrum]:
    """Spectra by offset, for the `prepared` windows that are plain slices of the block in the first one's columns."""
    if 0 not in prepared or len(prepared[0].columns) <= window:
        return {}
    columns = prepared[0].columns
    rows = block.values.take(columns, axis=1)
    offsets = [
        offset
        for offset, cut in prepared.items()
        if np.array_equal(cut.columns, columns) and np.array_equal(cut.values, rows[offset : offset + window])
    ]
    return _window_spectra(rows, offsets, window=window, span=span, center=center) if 0 in offsets else {}


def _window_spectra(
    rows: FloatArray, offsets: Sequence[int], *, window: int, span: int, center: bool
) -> dict[int, Spectrum]:
    """The spectrum of `rows[offset : offset + window]` for each offset, where p > window. It may leave some out.

    The rows are padded to `span`, so that even the rounding doesn't depend on how many later rows exist.
    """
    n, p = window - center, rows.shape[1]
    block = np.zeros((span, p))
    # Cells with no value lie outside the windows asked for, and spoil only their own rows and columns of the product.
    with np.errstate(invalid="ignore", over="ignore"):
        np.subtract(rows, rows[:window].mean(axis=0) if center else 0.0, out=block[: len(rows)])
        products = block @ block.T / n
    grams, averaging, usable = np.empty((len(offsets), window, window)), np.full(window, center / window), list[int]()
    for offset in offsets:
        cut, gram = products[offset : offset + window, offset : offset + window], grams[len(usable)]
        # Centring a window's rows takes the row and column means out of their products.
        shifts = cut @ averaging
        drift = shifts @ averaging
        shifts -= drift / 2
        np.subtract(cut, shifts, out=gram)
        gram -= shifts[:, None]
        if drift * window <= _LARGEST_DRIFT * gram.trace():
            usable.append(offset)
    # In one call, because NumPy lets other threads run only while it finds more than 500 eigenvalues.
    eigenvalues = np.linalg.eigvalsh(grams[: len(usable)])
    return {offset: computed_spectrum(values, n=n, p=p) for offset, values in zip(usable, eigenvalues, strict=True)}
