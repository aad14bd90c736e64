"""The constants of `robust` that were chosen by trial rather than derived.

`python -m benchmarks.tune_robust constants` shows what halving and doubling each one costs on the tuning panels, and
`python -m benchmarks.tune_robust weights` fits the weights at the end. The fit is flat near them: its own
differ by up to 0.5, and score no better.
"""

# The noise's scales.
FEWEST_REMOVED = 8
"""Components taken out to see the noise, however few are clear."""
ROW_PRIOR_DEGREES = 5.0
"""How many columns' worth of weight the typical variance has in each row's."""
LEAST_OWN_SHARE = 0.2
"""A row or column that the components hold more of than the rest is taken to have a component to itself."""
MOST_GAIN = 50.0
"""No column is scaled to more than this many times the variance of the typical one."""
LEAST_DISPERSION = 1.3
"""Variances differ only if they spread this many times wider than chance, which the test only approximates."""
SETTLED = 0.4
"""Rounds end when the variances' logarithms spread less than this share of the bulk's width."""

# Serial correlation.
LEAST_SERIAL = 0.1
"""The least that starts the filter."""
SETTLED_SERIAL = 0.03
"""The least that calls for another pass of it."""

# Links between columns.
CLEAR_STRENGTH = 1.4
"""Components over this multiple of the detection limit are kept out of the search for links."""
EDGE_POWER = 3.0
"""How quickly the noise in such a component falls, from all of it at the edge to an average eigenvalue."""
WEAKEST_LINK = 0.1
LINK_DISCOVERY_RATE = 0.4
"""High, since a false link costs little and a missed one leaves the bulk wide."""

# The edge.
SIGNIFICANCE_SCALE = 0.5
SIGNIFICANCE_BOUNDS = (0.001, 0.015)
"""The default level is the scale over √(np), kept within the bounds."""
MOST_FITTED = 20
"""Eigenvalues from which a bulk's own edge is extrapolated."""
FIT_ERROR = 4.0
"""A fit to m of them widens the edge's law by 1 + this/(m − 1)."""
PERVASIVE_GAIN = 0.025
PERVASIVE_SHARE = 0.005
"""An eigenvalue over 1 + gain·p times the white edge, with this share of the variance, is not correlated noise."""
LEAST_STRENGTH = 1.1
LEAST_STRENGTH_IF_LINKED = 1.3
"""Corrected noise is never quite white, least of all if it was linked, and a large sample would show every trace.
So a factor must reach this multiple of the detection limit."""
LEAST_STRENGTH_IF_CROWDED = 3.0
"""Likewise for a count of half the columns or more, where a few quiet columns can pass for the whole bulk."""
ALL_EXPLAINED = 0.999
"""Where no white bulk shows the level of the noise, what is left after this share of the variance is the noise."""
LEAST_FADING_RANK = 6
"""That goes for data without noise too, from this rank. A lower one leaves no room for a tail after a curve's three."""

# The factors that matter.
FEW_FACTORS = 8
EXPLAINED = 0.9
"""Once a few factors explain this much of the variance, a component with under the share below is slight."""
SLIGHT_SHARE = 0.02
SLIGHT_SHARE_OF_FIRST_THREE = 0.007
"""Lower, since a curve's level, slope and curvature are reported though the last is small."""
NEGLIGIBLE_NOISE = 0.005
"""A white bulk with less of the variance than this is rounding, and doesn't make a slight factor matter."""
LEAST_CURVE_SHARE = 0.7
"""Three components that explain less than this are no curve's."""
OPEN_ODDS = 0.06
"""The range takes in every count that is at least this likely, relative to the likeliest."""
MOST_ADDED = 8
"""How far past the edge test's count the candidates reach."""
CLIFF = 0.2
"""A clear step between the logarithms of two eigenvalues."""
PLAIN_STEP = 0.4
"""With such a step after a counted factor, 1.5-fold, the count of major factors isn't 0."""
DROP = 0.7
"""With such a step down to white noise, twofold, every counted factor is major."""
LEAST_SHARE_BEFORE_DROP = 1e-4
"""A last factor with less of the variance is the tail of a fitted curve, and what it drops to is rounding."""
FEWEST_BESIDE_MARKET = 3
NEARLY_WHITE = 12.0
"""With this many factors above a bulk whose spread has a standard score under this, more than one is major."""
ALWAYS_CHARGED = 9.0
FORGIVING_MARGIN = 0.5
"""Each strong factor that a count keeps lowers its odds. Those past this many cost nothing if the step after the last
exceeds every earlier step, or else `DROP`, by this margin."""
SMALL_STEP = 0.2
SMALL_CORRELATION_STEP = 0.03
"""Steps between the logarithms of eigenvalues that are under these are all alike: noise has such steps."""
TELLING_SCORES = (-3.0, 8.0)
"""Beyond these Tracy-Widom scores an eigenvalue is plainly noise, or plainly not."""
TELLING_RATIOS = (-0.3, 0.3)
"""Likewise for the logarithm of a correlation eigenvalue over the largest that chance gives."""

# Rival counts, and the probability.
SUREST = 0.98
"""No probability is higher: of the counts that the signs are surest of, about one in fifty is wrong."""
CHANCE_BESIDE_RIVAL = 0.6
"""What is left of the probability when a count from `rivals.py` vies with `q_major`."""
CHANCE_BY_SHARES_ALONE = 0.8
"""The probability for data without noise whose slight factors were cut: about that on the measured sets with a cut."""
GREAT_DROP = 10.0
"""A ratio of two eigenvalues at which an analyst may stop, whatever their shares."""
DIFFICULTY_SHARE = 1 / 3
"""A component that holds this much of yes/no items' skewness may be their difficulty."""
FEWEST_GROUPS = 5
"""If this many groups of columns passed for noise, the range reaches them. Fewer are mostly pairs of like columns."""
HIDDEN_BY_ROWS = 1.1
"""Without the rows, an eigenvalue over this multiple of the white edge may be a factor that a wide bulk hides."""

WEIGHTS = {
    "step": 1.51,
    "step in the correlations": 1.58,
    "only the first": -4.94,
    "only the first two": -1.82,
    "three, on a curve": 3.08,
    "last one over the noise": 0.87,
    "last one over chance": 2.89,
    "kept": -1.0,
    "kept over chance": 1.04,
    "left out": -3.62,
    "left out above white noise, in a short sample": -4.01,
    "left out of the spiked model": -4.13,
}
"""The log-odds that a unit of each sign in `major.py` gives a count."""
