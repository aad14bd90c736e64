"""What every counting method takes and returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from estimator.arrays import FloatArray
from estimator.errors import InputError
from estimator.spectra.sample import Sample
from estimator.spectra.spectrum import Spectrum

Needs = Literal["leading_eigenvalues", "trace", "whole_spectrum", "matrix"]
Tunable = Literal["sigma2", "threshold_constant", "significance"]


class Tuning(NamedTuple):
    """The caller's settings. None leaves the choice to the method."""

    sigma2: float | None = None
    max_spikes: int | None = None
    threshold_constant: float | None = None
    significance: float | None = None


class Count(NamedTuple):
    """A method's verdict, with the numbers that decided it."""

    q: int
    sigma2: float | None
    """The noise variance estimated from the sample, in its units, even when the caller gave one."""
    max_spikes: int
    """The bound that applied."""
    statistic: FloatArray | list[float]
    """One value for each candidate count, from `Method.first_candidate` up."""
    threshold: FloatArray | float | None = None
    """What the statistic was held against; None for a rule that takes its largest or smallest value."""
    p_values: FloatArray | None = None
    iterations: tuple[tuple[float, int], ...] = ()
    """The noise variance and count of each pass, for methods that loop."""
    corrections: tuple[str, ...] = ()
    """What was done to the data before counting."""
    q_major: int | None = None
    """The factors that matter, from a method that tells them from slight ones."""
    q_range: tuple[int, int] | None = None
    """The lowest and highest count that the data leave open, from the same."""
    why_unclear: str | None = None
    """One sentence, if that range holds several counts."""
    q_major_probability: float | None = None
    """The chance that `q_major` is the count that an analyst would give."""


@dataclass(frozen=True)
class Method:
    """A way to count, and what `/methods` says about it."""

    name: str
    rule: Callable[[Sample, Tuning, int], Count]
    """Takes the sample, the tuning and the bound on the count."""
    summary: str
    assumes: str
    source: str
    statistic: str
    """What `Count.statistic` holds, and how it decides."""
    needs: Needs = "leading_eigenvalues"
    """The least input that it works from."""
    options: tuple[Tunable, ...] = ()
    default_max_spikes: int = 50
    spare_eigenvalues: int = 2
    """How many eigenvalues must be left beyond the largest count."""
    first_candidate: int = 1
    corrects_noise: bool = False
    """Whether it makes the noise white for itself, given a matrix."""
    without_noise: Callable[[Sample, Count], Count] = lambda sample, count: count
    """What it adds to the rank of data that hold no noise, where no rule is run."""
    extra_decompositions: int = 0
    """With `seconds`, its rough cost beyond the sample's own spectrum, for limits and for planning jobs."""
    seconds: float = 1e-4

    @property
    def reads_matrix(self) -> bool:
        """Whether its count may depend on more than the eigenvalues."""
        return self.needs == "matrix" or self.corrects_noise

    def count(self, sample: Sample, tuning: Tuning) -> Count:
        """Count the spikes. Settings that aren't among this method's `options` have no effect."""
        spectrum = sample.spectrum
        self.require_input(sample)
        return self.rule(sample, tuning, self.bound(spectrum, tuning.max_spikes))

    def bound(self, spectrum: Spectrum, max_spikes: int | None) -> int:
        """The largest count on offer: the caller's bound or the default, lowered to what the shape allows."""
        room = spectrum.m - self.spare_eigenvalues
        if room < 1:
            raise InputError(
                "too_small",
                f"{self.name} needs min(p, degrees of freedom) of at least {self.spare_eigenvalues + 1}; "
                f"got {spectrum.m}",
            )
        return min(self.default_max_spikes if max_spikes is None else max_spikes, room)

    def require_input(self, sample: Sample) -> None:
        if self.needs == "leading_eigenvalues":
            return
        spectrum = sample.spectrum
        got = f"got the top {len(spectrum.eigenvalues)} eigenvalues of {spectrum.m}"
        if self.needs == "matrix" and not sample.has_matrix:
            lack = "works on correlations, which eigenvalues don't give: send data or covariance"
        elif self.needs == "whole_spectrum" and not spectrum.is_whole:
            lack = f"needs the whole spectrum; {got}"
        elif self.needs == "trace" and spectrum.unlisted is None:
            lack = f"needs trace or the whole spectrum; {got}"
        else:
            return
        raise InputError("method_not_applicable", f"{self.name} {lack}")


def noise_variance_if_known(spectrum: Spectrum, q: int) -> float | None:
    """The mean eigenvalue after q spikes, or None for the top of a spectrum without its trace."""
    return None if spectrum.unlisted is None else spectrum.noise_variance(q)
