"""A fitted model as the answer holds it: labelled, and with the names of the model before it."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray, IntArray
from estimator.errors import InputError
from estimator.factors.directions import cosines
from estimator.factors.factor_model import FactorModel
from estimator.factors.summary import summarise
from estimator.notices import name_some
from estimator.options import Options
from estimator.results import FactorSummary, LabelledMatrix, RiskModel
from estimator.through_time.continuation import PULL_OF_A_ROTATION, continued

_FACTOR_NAME = re.compile(r"factor_([1-9][0-9]{0,11})")
# Two universes that have less in common are different markets, whose factors would be matched by chance.
_LEAST_SHARED = 0.25


class Named(NamedTuple):
    model: FactorModel
    """Turned onto the model before, if there is one."""
    risk_model: RiskModel
    """The same, with its labels."""

    def summary(self, half_models: Sequence[FactorModel], options: Options) -> tuple[FactorSummary, ...]:
        labels = self.risk_model.exposures
        return summarise(self.model, labels.columns, labels.index, half_models, standardized=options.standardize)


def factor_names(count: int, first: int = 1) -> tuple[str, ...]:
    return tuple(f"factor_{number}" for number in range(first, first + count))


def factor_number(name: str) -> int | None:
    """None for a known factor, which has a name of its own."""
    match = _FACTOR_NAME.fullmatch(name)
    return int(match[1]) if match else None


def first_number(known: Sequence[str]) -> int:
    """The exposures of an earlier answer may come back as known ones, and then their numbers are taken."""
    return 1 + max((factor_number(name) or 0 for name in known), default=0)


def named(
    model: FactorModel,
    options: Options,
    *,
    means: FloatArray,
    variables: tuple[str, ...],
    end: str | int | None,
    previous: RiskModel | None,
) -> Named:
    """Label a model. Its factors continue those of `previous`, unless the two share too few variables for that."""
    q = len(model.weights) - len(model.known)
    next_factor = max(first_number(model.known), 1 if previous is None else previous.next_factor or 1)
    inherited: tuple[str, ...] = ()
    earlier: dict[str, FloatArray] = {}
    shared = np.arange(0)
    if previous is not None and not why_unrelated(variables, q, previous):
        shared, theirs = shared_variables(variables, previous.exposures.index)
        exposures = previous.exposures.data[theirs]
        earlier = dict(zip(previous.exposures.columns, exposures.T, strict=True))
        statistical = [j for j, name in enumerate(earlier) if factor_number(name) and name not in model.known]
        if q and statistical:
            units = np.sqrt(model.variances[shared]) if options.standardize else np.ones(len(shared))
            pull = 0.0 if options.rotation == "none" else PULL_OF_A_ROTATION
            model, kept = continued(model, shared, exposures[:, statistical], units=units, pull=pull)
            inherited = tuple(previous.exposures.columns[statistical[j]] for j in kept)
    new = factor_names(q - len(inherited), next_factor)
    factors = (*model.known, *inherited, *new)
    lasting = [j for j, name in enumerate(factors) if name in earlier]
    before = np.array([earlier[factors[j]] for j in lasting]).reshape(len(lasting), len(shared)).T
    found = dict(zip(lasting, cosines(model.exposures[shared][:, lasting], before).tolist(), strict=True))
    similarity = tuple(map(found.get, range(len(factors))))
    labelled = RiskModel(
        means=tuple(means.tolist()),
        exposures=LabelledMatrix(variables, factors, np.ascontiguousarray(model.exposures)),
        factor_covariance=LabelledMatrix(factors, factors, np.ascontiguousarray(model.factor_covariance)),
        specific_variances=tuple(model.specific_variances.tolist()),
        factor_weights=LabelledMatrix(factors, variables, np.ascontiguousarray(model.weights)),
        similarity=similarity,
        end=end,
        next_factor=next_factor + len(new),
    )
    return Named(model, labelled)


def why_unrelated(variables: tuple[str, ...], q: int, previous: RiskModel) -> str | None:
    """Why q factors over these variables can't be compared with those of `previous`; None if they can."""
    theirs = previous.exposures.index
    shared = len(variables) if variables == theirs else len({*variables} & {*theirs})
    needed = max(min(q + 1, len(variables)), math.ceil(_LEAST_SHARED * min(len(variables), len(theirs))), 3)
    if shared >= needed:
        return None
    return (
        f"shares {shared} of these {len(variables)} columns, and matching factors takes {needed}. "
        f"It has {name_some(theirs, 3)}; these are {name_some(variables, 3)}"
    )


def shared_variables(ours: Sequence[str], theirs: Sequence[str]) -> tuple[IntArray, IntArray]:
    """Where the names that both have stand among ours, and among theirs."""
    if ours == theirs:
        return np.arange(len(ours)), np.arange(len(ours))
    places = {name: place for place, name in enumerate(theirs)}
    pairs = np.array([(place, places[name]) for place, name in enumerate(ours) if name in places], dtype=np.intp)
    return pairs.reshape(-1, 2)[:, 0], pairs.reshape(-1, 2)[:, 1]


def require_distinct(variables: Sequence[str]) -> None:
    if repeated := [name for name, times in Counter(variables).items() if times > 1]:
        detail = f"models are matched by their columns' names, and several are named {name_some(repeated)}: rename them"
        raise InputError("repeated_columns", detail)
