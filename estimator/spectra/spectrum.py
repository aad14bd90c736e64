"""Sample eigenvalues with the sizes behind them: all that most methods read."""

import math
import operator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from estimator.arrays import EPSILON, LARGEST_VALUE, SMALLEST_SCALE, FloatArray
from estimator.errors import InputError

# One gap must be left to compare with another, and d_n needs ln ln n > 0.
SMALLEST_SIZE = 3

SINGLE_PRECISION_ROUNDING = 1e-6
_PRINTED_ROUNDING = 1e-3


class Remainder(NamedTuple):
    """What a partial solver knows of the eigenvalues that it doesn't list, beyond their sum."""

    rank: int
    """Of the whole spectrum."""
    squares: float
    """The sum of their squares."""
    sizes: FloatArray
    counts: FloatArray
    """Their density: about this many have each of the sizes, which descend."""

    def sum_of_first(self, k: int) -> float:
        """Good to about a thousandth of the trace."""
        before = self.counts.cumsum() - self.counts
        return float(self.sizes @ np.minimum(self.counts, np.maximum(k - before, 0.0)))


@dataclass(frozen=True, slots=True)
class Spectrum:
    """The leading eigenvalues of a sample covariance matrix."""

    eigenvalues: FloatArray
    """Descending and not negative: all min(p, n) that can differ from zero, or only the top ones."""
    degrees: int
    """Of freedom: the rows, less one if they were centred. The formulas call it n."""
    p: int
    """Variables."""
    unlisted: float | None = 0.0
    """The sum of the eigenvalues that aren't listed, or None if the trace isn't known."""
    remainder: Remainder | None = None
    floats: list[float] = field(init=False, repr=False, compare=False)
    """The eigenvalues as Python's own numbers, which are quicker than NumPy's for a few steps on a few of them."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "floats", self.eigenvalues.tolist())

    @property
    def m(self) -> int:
        """How many eigenvalues the shape allows to differ from zero."""
        return min(self.p, self.degrees)

    @property
    def c(self) -> float:
        return self.p / self.degrees

    @property
    def is_whole(self) -> bool:
        return len(self.floats) >= self.m or self.floats[-1] == 0

    @property
    def has_known_spread(self) -> bool:
        """Whether `rank` and `tail_norm` are those of the whole spectrum."""
        return self.is_whole or self.remainder is not None

    def gaps(self, most: int) -> list[float]:
        """The distances from each leading eigenvalue to the next."""
        return list(map(operator.sub, self.floats, self.floats[1 : most + 1]))

    def tail_sum(self, k: int) -> float:
        """V(k), the sum of all but the k largest. Summed, since trace − top cancels under a huge spike."""
        if self.unlisted is None:
            raise InputError(
                "partial_spectrum",
                f"got {len(self.eigenvalues)} eigenvalues but p is {self.p}: "
                "send sigma2 or trace, or the whole spectrum",
            )
        return sum(self.floats[k:], self.unlisted)

    def tail_norm(self, k: int) -> float:
        """The root of the sum of squares of all but the k largest."""
        return math.hypot(*self.floats[k:], math.sqrt(self.remainder.squares) if self.remainder else 0.0)

    def tail_sums(self, most: int) -> FloatArray:
        """V(0), …, V(most)."""
        upward = np.append(self.tail_sum(most), self.eigenvalues[:most][::-1])
        return np.cumsum(upward)[::-1]

    def noise_variance(self, q: int) -> float:
        """The mean of the p − q eigenvalues that are left after q spikes."""
        return self.tail_sum(q) / (self.p - q)

    def share(self, k: int) -> float | None:
        """The first k eigenvalues over the trace. None if too little of the spectrum is known."""
        if self.remainder and k > len(self.floats):
            return (sum(self.floats) + self.remainder.sum_of_first(k - len(self.floats))) / self.tail_sum(0)
        if self.unlisted is None or (k > len(self.floats) and not self.is_whole):
            return None
        return sum(self.floats[:k]) / self.tail_sum(0)

    @property
    def first_share(self) -> float | None:
        return self.share(1)

    @property
    def absorption_ratio(self) -> float | None:
        """The share of the first fifth of the p eigenvalues (Kritzman, Li, Page and Rigobon 2011)."""
        return self.share(math.ceil(self.p / 5))

    @property
    def rank(self) -> int:
        """The eigenvalues that are known not to be zero."""
        if self.remainder:
            return self.remainder.rank
        return len(self.floats) if self.floats[-1] > 0 else int(np.count_nonzero(self.eigenvalues))

    @property
    def is_rank_deficient(self) -> bool:
        """Whether there are zeros beyond those that the shape, or an earlier centring, explains."""
        known = self.m if self.remainder else len(self.eigenvalues)
        return self.rank < min(known, self.p, self.degrees - 1)


def require_size(*, n: int, p: int, observations: int) -> None:
    """Refuse shapes too small to hold both a spike and noise."""
    if min(n, p) < SMALLEST_SIZE:
        raise InputError(
            "too_small",
            f"got {observations} observations of {p} variables: "
            f"a count needs at least {SMALLEST_SIZE + observations - n} observations and {SMALLEST_SIZE} variables",
        )


def rounding_floor(largest: float, m: int) -> float:
    """The size under which a computed eigenvalue can't be told from zero."""
    return max(m, 32) * 4 * EPSILON * largest


def computed_spectrum(ascending: FloatArray, *, n: int, p: int) -> Spectrum:
    """Wrap an eigensolver's output for a Gram matrix, setting its rounding errors to zero."""
    values = ascending[::-1][: min(n, p)].copy()
    floor = rounding_floor(values[0], len(values))
    if values[-1] <= floor:
        values[values <= floor] = 0.0
    return Spectrum(values, n, p)


def given_spectrum(values: list[float], *, n: int, p: int, trace: float | None = None) -> Spectrum:
    """Check a caller's finite eigenvalues, in any order, against n, p and the trace."""
    require_size(n=n, p=p, observations=n)
    count, m = len(values), min(n, p)
    if count > p:
        raise InputError("shape_mismatch", f"got {count} eigenvalues but p is {p}: there can't be more than p")
    if count < 2:
        raise InputError("too_small", f"got {count} eigenvalues: a gap needs at least 2")
    values = _without_rounding_errors(sorted(values, reverse=True), m)
    if count > n and values[n] > 0:
        if values[n] > _rounding_allowance(values, m):
            raise InputError(
                "shape_mismatch",
                f"{count - values.count(0)} eigenvalues are above zero but n is {n}: a sample covariance has "
                "at most n. Check n; a shrunk or modelled covariance can't be counted",
            )
        values = _zeroed_up_to(values, 2 * values[n])
    if count < min(p, n - 1) and values[-1] > 0:
        return Spectrum(np.array(values, float), n, p, None if trace is None else _unlisted_sum(values, m, trace))
    if trace is not None and not math.isclose(trace, sum(values), rel_tol=1e-2):
        detail = f"trace is {trace:g} but the whole spectrum sums to {sum(values):g}: check n and p"
        raise InputError("trace_mismatch", detail)
    return Spectrum(np.array([*values, 0.0][:m], float), n, p)


def _rounding_allowance(descending: list[float], m: int) -> float:
    """How far single precision, or printing a few digits, can move a zero eigenvalue."""
    typical = descending[min(m, len(descending)) // 2]
    return max(SINGLE_PRECISION_ROUNDING * descending[0], _PRINTED_ROUNDING * typical)


def _without_rounding_errors(descending: list[float], m: int) -> list[float]:
    largest, smallest = descending[0], descending[-1]
    if smallest < 0 and -smallest > _rounding_allowance(descending, m):
        raise InputError(
            "negative_eigenvalues",
            f"the smallest eigenvalue is {smallest:.3g} and the largest {largest:.3g}, so the matrix is not a "
            "sample covariance. A pairwise-complete covariance or heavy rounding does this: send the data, "
            "or a covariance of complete rows",
        )
    if largest == 0:
        raise InputError("no_variance", "every eigenvalue is zero: the data don't vary")
    if not SMALLEST_SCALE**2 <= largest <= LARGEST_VALUE**2:
        raise InputError("out_of_range", f"the largest eigenvalue is {largest:.3g}: rescale the input toward 1")
    # A negative value shows how far rounding reaches, on both sides of zero.
    return _zeroed_up_to(descending, max(rounding_floor(largest, m), -3 * smallest))


def _zeroed_up_to(descending: list[float], floor: float) -> list[float]:
    return descending if descending[-1] > floor else [value if value > floor else 0.0 for value in descending]


def _unlisted_sum(top: list[float], m: int, trace: float) -> float:
    listed = sum(top)
    most = listed + (m - len(top)) * top[-1]
    if not listed < trace <= most * (1 + _PRINTED_ROUNDING):
        raise InputError(
            "trace_mismatch",
            f"trace is {trace:g}, but with these {len(top)} leading eigenvalues of {m} it must lie above "
            f"{listed:g} and not above {most:g}",
        )
    return trace - listed
