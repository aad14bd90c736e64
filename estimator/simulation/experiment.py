"""One model, and the methods that count its draws."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from estimator.errors import InputError
from estimator.methods import METHODS, Method, Tuning
from estimator.options import Options, whole_number
from estimator.simulation.model import Model
from estimator.spectra.sample import Sample
from estimator.spectra.spectrum import Spectrum


@dataclass(frozen=True)
class Published:
    """What Passemier and Yao (2011) print for a cell.

    Parameters
    ----------
    table : int
        The number of the paper's table.
    model : str
        The paper's name for the model.
    replications, accuracy, mean, variance, sigma2_mean : default None
        As in `Cell`; None where the paper prints nothing.

    Examples
    --------
    >>> from estimator.simulation.presets import PRESETS
    >>> PRESETS["table1"][0].published["gap"].model
    'Model 1'
    """

    table: int
    model: str
    replications: int | None = None
    accuracy: float | None = None
    mean: float | None = None
    variance: float | None = None
    sigma2_mean: float | None = None


@dataclass(frozen=True)
class Experiment:
    """A model, and the methods that count its draws. All count the same draws, and each gives one `Cell`.

    Parameters
    ----------
    model : Model
    methods : sequence of str, default ("gap",)
        Names from `estimator.METHODS`.
    sigma2_known : bool, default False
        Whether the methods that can use σ² are told it.
    max_spikes, threshold_constant, significance : default None
        As in `estimator.Options`, for the methods that use them.
    stream : int, default 0
        Experiments of one size share their random numbers, which sharpens comparisons, unless this differs.
    published : mapping of str to Published, default empty
        The paper's figures, by method.

    Raises
    ------
    estimator.InputError
        For an unknown method, or a value out of range.

    Examples
    --------
    >>> Experiment(Model((10, 5), p=30, n=100), methods=["gap", "onatski"]).methods
    ('gap', 'onatski')
    """

    model: Model
    methods: tuple[str, ...] = ("gap",)
    sigma2_known: bool = False
    max_spikes: int | None = None
    threshold_constant: float | None = None
    significance: float | None = None
    stream: int = 0
    published: Mapping[str, Published] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.model, Model):
            raise InputError("invalid_option", f"model is {self.model!r:.40}; it must be a Model")
        methods = (
            tuple(self.methods) if np.iterable(self.methods) and not isinstance(self.methods, str) else (self.methods,)
        )
        object.__setattr__(self, "methods", methods)
        if not methods:
            raise InputError("invalid_option", "methods is empty; name at least one")
        if self.sigma2_known not in (True, False):
            raise InputError("invalid_option", f"sigma2_known is {self.sigma2_known!r:.40}; it must be True or False")
        whole_number("stream", self.stream, least=0)
        for method in self.methods:  # As in a comparison, each method ignores the settings that it has no use for.
            Options(method, None, self.max_spikes, self.threshold_constant, self.significance, compare=True)

    @property
    def counters(self) -> list[Method]:
        return [METHODS[name] for name in self.methods]

    @property
    def tuning(self) -> Tuning:
        sigma2 = self.model.sigma2 if self.sigma2_known else None
        return Tuning(sigma2, self.max_spikes, self.threshold_constant, self.significance)

    def bound(self, method: Method) -> int:
        """The largest count that `method` can give at this size. Raises InputError if it can give none."""
        return method.bound(Spectrum(np.empty(0), self.model.n, self.model.p), self.max_spikes)

    def check(self) -> None:
        """Raise now the InputError that every replication would raise."""
        for method in self.counters:
            length = self.bound(method) + method.spare_eigenvalues
            if method.needs == "leading_eigenvalues":
                flat = Spectrum(np.ones(length), self.model.n, self.model.p, self.model.p - length)
                method.count(Sample(flat), self.tuning)
