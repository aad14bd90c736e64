"""Which of the counted factors matter, and which counts the data leave open.

No test settles that, since the factors after the major ones are real too. So each count is scored on a few signs
that an analyst reads off a scree plot, with weights fitted by `benchmarks/tune_robust.py`. The scores are log-odds.
"""

from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray
from estimator.laws.marchenko_pastur import upper_edge
from estimator.methods.robust import tuned
from estimator.methods.robust.bulk import Bulk
from estimator.methods.robust.whitening import Whitened
from estimator.methods.robust.working_matrix import CROSS_CORRELATION

# Level, slope and curvature.
_CURVE_FACTORS = 3


class Majors(NamedTuple):
    major: int
    low: int
    high: int
    chances: FloatArray
    """Of the counts 0, 1, 2, …."""


def weigh_counts(whitened: Whitened, counted: int) -> Majors:
    """The likeliest count of major factors and the range around it, given how many passed the edge test."""
    candidates = find_candidates(whitened, counted)
    signs = candidate_signs(whitened, counted, candidates)
    scores = sum((tuned.WEIGHTS[name] * sign for name, sign in signs.items()), np.zeros(1))
    odds = np.append(np.zeros(candidates.fewest), np.exp(scores - scores.max()))
    likeliest = int(odds.argmax())
    left_open = np.flatnonzero(odds >= tuned.OPEN_ODDS)
    cliff = _last_cliff(whitened.bulk, counted) if CROSS_CORRELATION in whitened.corrections else 0
    chances = odds / odds.sum()
    # One such group is a factor like the others. Many are the noise that the links were meant for.
    if cliff == counted + 1 == likeliest + 1:
        # The signs can't tell the count with that group from the count without it.
        chances = np.append(chances, 0.0)
        chances[[counted, cliff]] = chances[[counted, cliff]].mean()
        likeliest = cliff
    return Majors(likeliest, int(left_open[0]), max(int(left_open[-1]), cliff), chances)


class Candidates(NamedTuple):
    fewest: int
    most: int
    before_slight: int
    """The counted factors, as far as the first slight one."""


def find_candidates(whitened: Whitened, counted: int) -> Candidates:
    """The counts that are scored. They keep no slight factor, and leave out no factor that is plain to see."""
    bulk = whitened.bulk
    is_clean = bulk.is_white_below(counted) and CROSS_CORRELATION not in whitened.corrections
    ends_in_drop = is_clean and _ends_in_drop(whitened, counted)
    has_one_edge = is_clean and (not whitened.corrections or bulk.shares[counted:].sum() > tuned.NEGLIGIBLE_NOISE)
    last = counted if ends_in_drop or has_one_edge else without_slight(bulk.shares, counted)
    # Counts past the tested one are candidates as far as white noise couldn't explain them, and one further.
    above_white = bulk.last_above(bulk.white_edges.centres)
    most = last if last < counted else min(max(counted, min(above_white, counted + tuned.MOST_ADDED)) + 1, bulk.most)
    if ends_in_drop:
        fewest = counted
    elif _has_sectors(bulk, counted):
        fewest = 2
    else:
        fewest = int((_steps(whitened.with_links)[:counted] > tuned.PLAIN_STEP).any())
    return Candidates(min(fewest, last), most, last)


def _ends_in_drop(whitened: Whitened, counted: int) -> bool:
    """Whether the spectrum drops after the last factor, as it does for funds that mix a few assets.

    After a few factors the correlations must drop too, or the last may be a pair of near-copies.
    """
    shares = whitened.bulk.shares
    if counted == 0 or shares[counted - 1] < tuned.LEAST_SHARE_BEFORE_DROP:
        return False
    is_no_pair = counted > tuned.FEW_FACTORS or _steps(shares)[counted - 1] > tuned.DROP
    return bool(is_no_pair and _steps(whitened.with_links)[counted - 1] > tuned.DROP)


def _has_sectors(bulk: Bulk, counted: int) -> bool:
    """Whether several factors follow the first, above nearly white noise, and stand out in the correlations too.

    A market dwarfs its sectors, and the step after it would otherwise vie with the step after them.
    """
    if counted < tuned.FEWEST_BESIDE_MARKET or bulk.spread_scores[counted - 1] > tuned.NEARLY_WHITE:
        return False
    return bool(np.log(bulk.shares[1] / bulk.shares[counted]) > tuned.PLAIN_STEP)


def without_slight(shares: FloatArray, counted: int) -> int:
    """The count up to the first component that adds little to factors that explain nearly everything."""
    shares = shares[:counted]
    least = np.where(np.arange(counted) < _CURVE_FACTORS, tuned.SLIGHT_SHARE_OF_FIRST_THREE, tuned.SLIGHT_SHARE)
    slight = (shares.cumsum() - shares > tuned.EXPLAINED) & (shares < least)
    return int(slight.argmax()) if slight.any() and shares[: tuned.FEW_FACTORS].sum() > tuned.EXPLAINED else counted


def candidate_signs(whitened: Whitened, counted: int, candidates: Candidates) -> dict[str, FloatArray]:
    """The value of each sign at each count from `candidates.fewest` to `candidates.most`."""
    bulk = whitened.bulk
    shares = bulk.shares
    is_white = bulk.is_white_below(counted)
    steps = _steps(whitened.with_links)
    scores = bulk.white_edges.scores(bulk.eigenvalues)
    counts = np.arange(candidates.fewest, candidates.most + 1)

    def of_last_kept(values: FloatArray) -> FloatArray:
        return np.append(0.0, values)[counts]

    left_out = np.log1p(np.maximum(candidates.before_slight - counts, 0))
    over_noise = np.log(bulk.eigenvalues[: bulk.most] / bulk.white_edges.centres)
    # Against the largest eigenvalue of the correlations of independent columns, as in Horn's test.
    over_chance = np.log(shares * bulk.shape.p / upper_edge(bulk.shape.c))
    curve_share = float(shares[:_CURVE_FACTORS].sum())
    # On a curve the first factor takes nearly all, and leaves the others under chance however real they are.
    kept_over_chance = over_chance.clip(*tuned.TELLING_RATIOS).cumsum() * (curve_share <= tuned.EXPLAINED)
    # A curve's third factor is small, yet stands far above the noise: e to e² times the median eigenvalue, or more.
    third = np.log(whitened.with_links[_CURVE_FACTORS - 1] / np.median(whitened.with_links))
    likeness = np.interp(curve_share, (tuned.LEAST_CURVE_SHARE, tuned.EXPLAINED), (0, 1)) * np.clip(third - 1, 0, 1)
    return {
        "step": of_last_kept(np.log(steps + tuned.SMALL_STEP)),
        "step in the correlations": of_last_kept(np.log(_steps(shares) + tuned.SMALL_CORRELATION_STEP)),
        # The first steps are large in any spectrum that fades.
        "only the first": (counts == 1) * 1.0,
        "only the first two": (counts == 2) * 1.0,
        "three, on a curve": (counts == _CURVE_FACTORS) * likeness,
        "last one over the noise": of_last_kept(scores.clip(*tuned.TELLING_SCORES)),
        "last one over chance": of_last_kept(over_chance.clip(-1, 0)),
        "kept": of_last_kept(_charge(over_noise.clip(0, 1).cumsum(), steps[: bulk.most])),
        "kept over chance": of_last_kept(kept_over_chance),
        "left out": left_out,
        # Slight factors show only where rows far outnumber columns. In a short sample, what shows is strong.
        "left out above white noise, in a short sample": left_out * is_white * min(bulk.shape.c, 1.0) ** 0.5,
        "left out of the spiked model": left_out * (is_white and not whitened.corrections),
    }


def _charge(kept: FloatArray, steps: FloatArray) -> FloatArray:
    """What keeping each number of factors costs. At a step that outdoes the earlier ones, only some of them cost.

    Many strong factors would otherwise cost more than leaving them all out.
    """
    earlier = np.append(0.0, np.maximum.accumulate(steps)[:-1]).clip(max=tuned.DROP)
    forgiven = np.clip((steps - earlier) / tuned.FORGIVING_MARGIN, 0, 1)
    charge: FloatArray = kept - forgiven * np.maximum(kept - tuned.ALWAYS_CHARGED, 0)
    return charge


def _last_cliff(bulk: Bulk, counted: int) -> int:
    """The last clear step among the correlations' eigenvalues over 1 + √(p/n) (Fan, Guo and Zheng 2022), or 0.

    A small group of columns makes one, and the links may have taken that group for noise.
    """
    reach = min(counted + tuned.MOST_ADDED, bulk.most)
    is_factor = bulk.shares[:reach] * bulk.shape.p > 1 + np.sqrt(bulk.shape.c)
    is_cliff = is_factor & (_steps(bulk.shares)[:reach] > tuned.CLIFF)
    return int(np.flatnonzero(is_cliff).max(initial=-1)) + 1


def _steps(descending: FloatArray) -> FloatArray:
    return np.log(descending[:-1] / descending[1:])
