"""The constants of `missing=model` that were chosen by trial rather than derived.

They were tried on the designs and noise families of `benchmarks.ragged`, with other seeds than it reports, unless a
line names other data.
"""

# The fit.
MOST_FACTORS = 40
"""The work grows with their square. Daily returns of the S&P 500 take about 30."""
VALUES_PER_FACTOR = 3
"""Of a typical column. With fewer, its loadings would fit its noise."""
MOST_STEPS = 50
SETTLED = 0.2
SETTLED_COLUMNS = 0.9
"""The steps end when this share of the noise variances move by under `SETTLED` standard errors. The rest may be
columns that the factors explain almost wholly, which would creep on for ever."""
PRIOR_TAILS = 4.0
"""Degrees of freedom of the loadings' prior. Its tails are heavy so that a factor on a few columns isn't lost."""
LEAST_PRIOR_SPREAD = 0.1
"""Of a typical loading's sampling variance. Without it, loadings that are all alike would be held there."""
FARTHEST_CELL = 6.0
"""Standard deviations. One cell beyond would otherwise make its whole row look volatile."""

# Serial correlation.
SLIGHT_SERIAL = 0.1
"""An autocorrelation under this is ignored: it widens the bulk by less than the test for a factor allows."""
STRONGEST_SERIAL = 0.9
"""The filter is capped here. Rows that persist more are levels."""
LEVELS_PERSISTENCE = 0.8
"""A random walk's autocorrelation is about 1 − 5/rows, which passes this from 25 rows on."""
CLEAR_SCORE = 3.0
"""Standard errors by which an autocorrelation, or the move that follows a gap, must stand out to be believed."""

# The search for more factors.
CLIP = 3.0
"""Standard deviations. One far cell would otherwise pass for a factor."""
MARGIN = 2.5
"""Tracy-Widom units above the law's mean, which noise passes about three times in a hundred."""
LEAST_STRENGTH = 1.25
LEAST_MARGIN = 0.05
"""In a large sample a slight misfit passes that, so a factor must also be this many times the detection limit, and
this far above the edge."""
CLOSE_DECISION = 1.25
"""An eigenvalue within this multiple of the edge has the edge drawn anew. It hardly moves from round to round."""
MOST_WIDENING = 2.5
FEW_COLUMNS = 50
"""How far noise that columns share may move the edge. Few columns have no bulk, and all that they share is fitted."""
ECHO = 0.4
"""Holes in blocks echo a factor in further components. These are under this share of it, and go once it is fitted."""
FLIPPED_CELLS = 300_000
MOST_FLIPS = 4
"""A small matrix's edge varies more, and is cheap to draw several times: up to this many cells, and times."""

# The draws.
FEWEST_GAPS = 10
"""Rows with a gap that it takes to judge whether the value after a gap covers it."""
FEWEST_BALANCED = 20
"""Rows from which the noise in a column that is mostly holes is balanced."""
FARTHEST_STEADYING = 3.0
"""Standard errors by which a column's noise variance may be moved toward the typical one."""

# The inferred cells' variance.
DOUBTFUL_MISFIT = 2.0
"""A warning names a column whose variance they make this many times larger or smaller than its observed cells
suggest. Among hundreds of real stocks, some with only 20 values, the worst reaches 1.9."""
NEARLY_NO_NOISE = 0.01
QUIET_MISFIT = 1.5
"""The fit is damped if a column with less noise than this share of its variance has a larger misfit than this."""
NOISE_FLOORS = (1e-4, 0.01, 0.1, 0.3)
SLIGHT_MISFIT = 1.1
"""The noise that is then assumed, in turn, until no column's misfit is larger. Chosen on smooth curves
whose long ends start late and whose short ends were once rougher."""
