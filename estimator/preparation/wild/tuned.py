"""The numbers of the rule for wild values. `python -m benchmarks.wild_values` scores them.

They were chosen on years of S&P 500 prices, with and without planted splits, and scored on other markets.
"""

import math

WILD_DEVIATIONS = 15.0
"""Robust deviations from its column's median that a cell must lie beyond."""
LEAST_GAP = 2.0
"""How many times further out than the next cell it must lie. A heavy tail seldom leaves such a gap."""
WIDEST_GROUP = 5.0
"""The largest ratio among the cells beyond the gap. The steep flank of a peak leaves gaps too, but rises on and on."""
RULING_SHARE = 0.5
"""The share of the column's variance that the cells beyond the gap must hold together."""
RULING_SHARE_OF_RETURNS = 0.6
"""The same for prices, whose splits have a rule of their own. This halves the real jumps that are named."""
MOST_ROW_ALLOWANCE = 5.0
"""A turbulent row raises the bar by at most this, so that a row that is wrong throughout is still found."""
FEWEST_VALUES = 20
"""With fewer, the robust deviation is so uncertain that Gaussian columns would be named."""

SPLIT_MOVE = 0.58
"""A log return that may be a split of 2:1 (0.69), less a turbulent day's own move."""
SPLIT_DEVIATIONS = 6.0
"""The robust deviations that such a move must lie beyond. It needs no gap and no share of the variance."""

UNIT_MOVES = (math.log(100), math.log(1000))
"""Pence for pounds, cents for rand, fils for dinars."""
UNIT_DEVIATIONS = 6.0
UNIT_TOLERANCE = 0.25
"""The real move on top of a change of unit is within so many robust deviations, and within this log return."""
IMPOSSIBLE_MOVE = math.log(1e8)
"""No price moves by this factor in one row. A collapse of a coin can come to a million in a month."""

SMALLEST_FILL = 999.0
FILL_GAP = 1e4
"""A fill value is a large number, this many times further out than any other in its column."""
LARGEST_MEASURED = 1e9
"""Below this, a fill value is a number that somebody typed: it has two decimals at most."""
FEWEST_VALUES_BESIDE_A_FILL = 5

FEWEST_REPEATS = 3
SMALLEST_CODE = 9.0
"""A wild number that comes this often, and is no small one such as 0 or 1, is a code."""
