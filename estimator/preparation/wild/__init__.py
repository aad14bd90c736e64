"""Cells that can hardly be what the others are, or that rule their column: a split, a change of unit, a fill value.

`screen` picks the columns worth a look, `columns` judges each alone, and `search` weighs in the rest of the table.
"""

from estimator.preparation.wild.foreseen import with_plain_wild_cells
from estimator.preparation.wild.later_rows import wild_in_later_rows
from estimator.preparation.wild.treatment import with_wild_values_judged

__all__ = ["wild_in_later_rows", "with_plain_wild_cells", "with_wild_values_judged"]
