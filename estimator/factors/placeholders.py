"""Covariances for the columns that an estimate left out, for callers who need every column in its place."""

import numpy as np

from estimator.arrays import FloatArray, IntArray

# A copy's own noise, as a share of its variance: enough to keep the matrix invertible.
_COPY_NOISE_SHARE = 1e-4
# A column is a copy if another explains this share of its steps, which allows for rounding, over at least this many.
_COPY_LIKENESS = 0.999
_FEWEST_STEPS = 3


def with_placeholders(known: FloatArray, used: IntArray, data: FloatArray) -> FloatArray:
    """Extend the covariance of the columns `used` to all the columns of `data`. It stays positive definite.

    Each other column becomes a portfolio of the known ones plus independent noise. A copy is its original, rescaled.
    The rest are the average, with a typical column's variance as noise: a variance of zero would draw all the weight.
    For the portfolios M and the `known` covariance C, the result is [[C, C·Mᵀ], [M·C, M·C·Mᵀ + diag(noise)]].
    """
    p = data.shape[1]
    others = np.delete(np.arange(p), used)
    mixes = np.full((len(others), len(used)), 1 / len(used))
    noise = np.full(len(others), np.median(np.diag(known)))
    for place, column in enumerate(others):
        if copied := _original(data[:, column], data[:, used]):
            original, multiple = copied
            mixes[place] = multiple * (np.arange(len(used)) == original)
            noise[place] = _COPY_NOISE_SHARE * multiple**2 * known[original, original]
    across = mixes @ known
    among = across @ mixes.T
    whole = np.block([[known, across.T], [across, (among + among.T) / 2 + np.diag(noise)]])
    order = np.argsort(np.append(used, others))
    return whole[np.ix_(order, order)]


def _original(column: FloatArray, candidates: FloatArray) -> tuple[int, float] | None:
    """The candidate whose changes from row to row are a multiple of the column's, and that multiple."""
    steps = np.nan_to_num(np.diff(column))
    theirs = np.nan_to_num(np.diff(candidates, axis=0))
    if np.count_nonzero(steps) < _FEWEST_STEPS:
        return None
    products = steps @ theirs
    squares = np.maximum(np.sum(theirs**2, axis=0), np.finfo(float).tiny)
    best = int(np.argmax(np.abs(products) / np.sqrt(squares)))
    multiple = float(products[best] / squares[best])
    return (best, multiple) if multiple * products[best] > _COPY_LIKENESS * (steps @ steps) else None
