"""The values that were seen, laid out so that the fit can share work and take little memory."""

from typing import Any, NamedTuple

import numpy as np

from estimator.arrays import BoolArray, FloatArray, IntArray

# Each row or column brings a k × k matrix. They are worked on in blocks of about this many numbers.
BLOCK_NUMBERS = 1_000_000
_CACHE_SHARE = 16
# Columns without a hole can share their algebra, which pays for its own steps from about this many.
_FEWEST_SHARING = 40


class RowBlock(NamedTuple):
    """Neighbouring rows. Those with the same holes share most of their arithmetic."""

    rows: slice
    seen: BoolArray
    """rows × holed columns."""
    patterns: BoolArray
    """The distinct rows of `seen`."""
    pattern_of_row: IntArray

    @classmethod
    def of(cls, seen: BoolArray, rows: slice) -> "RowBlock":
        packed = np.ascontiguousarray(np.packbits(seen[rows], axis=1))
        _, first, inverse = np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True, return_inverse=True)
        return cls(rows, seen[rows], seen[rows][first], inverse.ravel())


class SeenCells(NamedTuple):
    values: FloatArray
    """n × p in standard units, with zeros in the holes. Products with them are made in their precision."""
    seen: BoolArray
    row_counts: FloatArray
    counts: FloatArray
    """The values in each column."""
    holed: IntArray
    """The columns that are fitted one by one."""
    whole: IntArray
    """The others, which have no hole."""
    blocks: tuple[RowBlock, ...]

    @classmethod
    def of(cls, values: FloatArray, seen: BoolArray, *, most_factors: int) -> "SeenCells":
        n, p = seen.shape
        counts = count_along(seen, axis=0)
        is_whole = counts == n
        if not _FEWEST_SHARING <= np.count_nonzero(is_whole) < p:
            is_whole[:] = False
        holed_seen = seen.compress(~is_whole, axis=1) if is_whole.any() else seen
        blocks = tuple(RowBlock.of(holed_seen, rows) for rows in slices(n, numbers_each=(most_factors + 1) ** 2))
        row_counts = count_along(seen, axis=1)
        return cls(values, seen, row_counts, counts, np.flatnonzero(~is_whole), np.flatnonzero(is_whole), blocks)

    def times(self, large: FloatArray | BoolArray, narrow: FloatArray) -> FloatArray:
        """A product in the values' precision, returned in double."""
        precision = self.values.dtype
        # Transposed, since BLAS is a third quicker with the narrow one first.
        product: FloatArray = np.ascontiguousarray(narrow.T, precision) @ large.astype(precision, copy=False).T
        return np.ascontiguousarray(product.T, np.float64)


def cached_slices(length: int, *, numbers_each: int) -> list[slice]:
    """Smaller blocks, which stay in the processor's cache through several passes."""
    return slices(length, numbers_each=_CACHE_SHARE * numbers_each)


def slices(length: int, *, numbers_each: int) -> list[slice]:
    """`range(length)` in blocks of about `BLOCK_NUMBERS`."""
    step = max(BLOCK_NUMBERS // max(numbers_each, 1), 1)
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def count_along(chosen: BoolArray, *, axis: int) -> FloatArray:
    """Summed in 32 bits, which is twice as quick as NumPy's own 64."""
    counts: np.ndarray[Any, Any] = chosen.sum(axis=axis, dtype=np.int32)
    return counts.astype(np.float64)


def copy_numbers(source: FloatArray, target: FloatArray) -> None:
    """Copy all but the NaNs. fmin and fmax pass over those, and are far quicker than a mask with scattered holes."""
    np.fmin(source, target, out=target)
    np.fmax(source, target, out=target)


def standardised(values: FloatArray, seen: BoolArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The values in standard units with zeros in the holes, and each column's mean and standard deviation."""
    standard = np.zeros(values.shape)
    copy_numbers(values, standard)
    counts = count_along(seen, axis=0)
    means = standard.sum(axis=0) / counts
    standard -= means
    standard *= seen
    deviations = np.sqrt(np.einsum("ij,ij->j", standard, standard) / (counts - 1)).clip(min=np.finfo(float).tiny)
    standard /= deviations
    return standard, means, deviations
