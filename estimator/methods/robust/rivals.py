"""Counts with a claim that the signs in `major.py` don't weigh. The range takes them in, and `q_major` is less sure."""

from typing import NamedTuple

import numpy as np

from estimator.methods.robust import tuned
from estimator.methods.robust.bulk import CLEAR, Bulk
from estimator.methods.robust.whitening import Whitened
from estimator.methods.robust.working_matrix import CROSS_CORRELATION
from estimator.spectra.sample import Sample


class Rival(NamedTuple):
    factors: int
    reason: str
    """Ends the sentence of `count_unclear`."""
    may_be_major: bool = True
    """Whether it vies with `q_major`, and not only with `q_hat`."""


def find_rivals(sample: Sample, whitened: Whitened, counted: int, major: int) -> list[Rival]:
    found = (
        _at_next_drop(whitened, counted, major),
        _without_difficulty(sample, counted),
        _with_small_groups(whitened, counted),
        _with_rows(whitened.bulk, counted) if sample.data is None else None,
    )
    return [rival for rival in found if rival]


def _at_next_drop(whitened: Whitened, counted: int, major: int) -> Rival | None:
    """A count beside `major` that ends in a great drop. With so little noise, which drop matters is a convention."""
    values = whitened.with_links
    for k in (major + 1, major - 1):
        # Any spectrum may drop after its first eigenvalue.
        if 1 < k <= counted and values[k - 1] > tuned.GREAT_DROP * values[k]:
            return Rival(k, f"the eigenvalues drop steeply after the first {k}, too")
    return None


def _without_difficulty(sample: Sample, counted: int) -> Rival | None:
    """The count before the first component that only sets easy yes/no items against hard ones.

    Such items correlate most with those of like difficulty, whatever they measure. An item's skewness shows its
    difficulty, and changes sign with its loadings when the item is reversed.
    """
    data = sample.data
    # The first column alone settles it for most data.
    if data is None or counted < 2 or len(np.unique(data[:, 0])) != 2:
        return None
    if not ((data == data.min(axis=0)) | (data == data.max(axis=0))).all():
        return None
    deviations = np.sqrt(sample.variances)
    skewness = np.mean((data / deviations) ** 3, axis=0)
    # Each component's part of the skewness, and what the components before it have left.
    parts = np.square(skewness @ sample.leading_pairs(counted, deviations)[1])
    left = skewness @ skewness - (parts.cumsum() - parts)
    is_difficulty = parts[1:] > tuned.DIFFICULTY_SHARE * left[1:]
    if not is_difficulty.any():
        return None
    before = int(is_difficulty.argmax()) + 1
    return Rival(before, f"factor {before + 1} may only set easy yes/no items against hard ones")


def _with_small_groups(whitened: Whitened, counted: int) -> Rival | None:
    """The count with many small groups of columns, such as short scales, that passed for links or for a wide bulk."""
    bulk = whitened.bulk
    if CROSS_CORRELATION not in whitened.corrections and bulk.is_white_below(counted):
        return None
    unlinked = Bulk(whitened.with_links, bulk.shape, shares=bulk.shares, most=bulk.most)
    groups = unlinked.count(CLEAR)
    above_white = unlinked.last_above(unlinked.test(CLEAR, majors=unlinked.most)[1])
    if unlinked.is_white_below(above_white):
        groups = max(groups, above_white)
    if groups - counted < tuned.FEWEST_GROUPS:
        return None
    # Groups stand over 1 + √(p/n) in the correlations (Fan, Guo and Zheng 2022), and an instrument's drift doesn't.
    if bulk.shares[(counted + groups) // 2] * bulk.shape.p <= 1 + np.sqrt(bulk.shape.c):
        return None
    return Rival(groups, f"it is {groups} if small groups of columns are factors, and not noise that they share")


def _with_rows(bulk: Bulk, counted: int) -> Rival | None:
    """What the rows might have shown. Changing volatility widens a bulk and hides factors, unless it is corrected."""
    if bulk.is_white_below(counted):
        return None
    possible = bulk.last_above(tuned.HIDDEN_BY_ROWS * bulk.white_edges.centres)
    if possible <= counted:
        return None
    reason = "the noise isn't white, and may hide factors that only the data's rows would show"
    return Rival(possible, reason, may_be_major=False)
