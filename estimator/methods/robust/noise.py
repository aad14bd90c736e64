"""The noise of one round, cell by cell."""

import math

import numpy as np

from estimator.arrays import FloatArray
from estimator.methods.robust import scales

_CLIP = 3.0
# The mean and the standard deviation of the squared excess of a normal cell over that level.
_NORMAL_EXCESS, _NORMAL_EXCESS_SD = 4.1e-4, 0.02


class Noise:
    """Standardises `cells` in place, by row and by column."""

    def __init__(self, cells: FloatArray) -> None:
        self.cells = cells
        self._squares = cells * cells
        rough_columns = scales.relative(self._squares.mean(axis=0))
        self._rows = scales.relative(self._squares @ (1 / rough_columns), idle=scales.IDLE_ROW)
        self._columns = np.maximum((1 / self._rows) @ self._squares / len(cells), scales.SMALLEST_VARIANCE)
        cells *= self._columns**-0.5
        cells *= self._rows[:, None] ** -0.5
        np.multiply(cells, cells, out=self._squares)
        self.far_cells = np.divmod(np.flatnonzero(self._squares > _CLIP**2), cells.shape[1])
        self._excess = cells[self.far_cells] - np.copysign(_CLIP, cells[self.far_cells])

    @property
    def has_outliers(self) -> bool:
        size = self.cells.size
        return bool(self._excess @ self._excess > _NORMAL_EXCESS * size + 5 * _NORMAL_EXCESS_SD * math.sqrt(size) + 4)

    @property
    def has_spike_sized_cell(self) -> bool:
        """One cell of (np)^¼ standard deviations makes a spike on its own; this looks for a good part of that."""
        return bool(np.abs(self._excess).max(initial=0.0) > 0.25 * self.cells.size**0.25)

    def clip(self) -> FloatArray:
        """Cut the excess off `far_cells`, and return it in the matrix's units."""
        rows, columns = self.far_cells
        self.cells[self.far_cells] -= self._excess
        self._squares[self.far_cells] = _CLIP**2
        excess: FloatArray = self._excess * np.sqrt(self._rows[rows] * self._columns[columns])
        return excess

    def row_variances(self) -> FloatArray:
        """In units of each column's noise."""
        variances: FloatArray = self._rows * self._squares.mean(axis=1)
        return variances

    def column_variances(self, row_variances: FloatArray) -> FloatArray:
        """In the matrix's units, once its rows have been scaled by these variances."""
        variances: FloatArray = self._columns * ((self._rows / row_variances) @ self._squares) / len(self.cells)
        return variances
