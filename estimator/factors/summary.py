"""What each factor of a model is: its columns, its size, and whether both halves of the rows find it."""

from collections.abc import Sequence

import numpy as np

from estimator.arrays import BoolArray, FloatArray
from estimator.factors.directions import cosines, nearest_orthonormal, unit_columns
from estimator.factors.factor_model import FactorModel
from estimator.results import FactorSummary

# A column belongs to no factor if none explains 4% of its variance. Chance reaches that in under a hundred rows.
_LEAST_LOADING = 0.2


def summarise(
    model: FactorModel,
    factors: Sequence[str],
    variables: Sequence[str],
    half_models: Sequence[FactorModel] = (),
    *,
    standardized: bool = False,
) -> tuple[FactorSummary, ...]:
    """A record for each of the model's k factors, which `factors` names.

    `half_models` are those of the earlier and the later half of the rows, with the same shape, turned in any way.
    """
    variances = model.variances
    covariances = model.exposures @ model.factor_covariance
    correlations = np.clip(covariances / np.sqrt(variances)[:, None] / np.sqrt(model.factor_variances), -1.0, 1.0)
    # Σⱼ Bᵢⱼ·(B·F)ᵢⱼ is the variance that the factors explain of variable i, even where they are correlated.
    weights = 1 / variances if standardized else np.ones(len(variances))
    shares = np.clip(weights @ (model.exposures * covariances) / (weights @ variances), 0.0, 1.0)
    replications = _replications(model, *half_models).tolist() if half_models else [None] * len(factors)
    # The omitted factors contend only among themselves, or a known market would claim every column.
    sizes = np.abs(correlations)
    is_member = np.hstack([_belongs(sizes[:, : len(model.known)]), _belongs(sizes[:, model.statistical])])
    records = []
    for factor, name in enumerate(factors):
        members = np.flatnonzero(is_member[:, factor])
        members = members[np.argsort(-sizes[members, factor], kind="stable")]
        records.append(
            FactorSummary(
                name=name,
                members=tuple(variables[member] for member in members.tolist()),
                loadings=tuple(correlations[members, factor].tolist()),
                variance_share=float(shares[factor]),
                replication=replications[factor],
            )
        )
    return tuple(records)


def _belongs(sizes: FloatArray) -> BoolArray:
    """Marks the largest in each row, if it is large enough."""
    if not sizes.size:
        return np.zeros(sizes.shape, bool)
    belongs: BoolArray = (sizes.argmax(axis=1)[:, None] == np.arange(sizes.shape[1])) & (sizes >= _LEAST_LOADING)
    return belongs


def _replications(model: FactorModel, earlier: FactorModel, later: FactorModel) -> FloatArray:
    """Tucker's congruence, the cosine, between each factor's loadings in the two halves; 0 if it is negative."""
    target = _standardised_loadings(model)[:, model.statistical]
    halves = []
    for half in (earlier, later):
        loadings = _standardised_loadings(half)
        # The half's factors are turned toward the mixes of them that come nearest to the model's. Turned onto the
        # loadings themselves, a factor of noise would borrow from the strong ones, and alike in both halves.
        mixes = np.linalg.lstsq(loadings[:, half.statistical], target, rcond=None)[0]
        loadings[:, half.statistical] = loadings[:, half.statistical] @ nearest_orthonormal(unit_columns(mixes))
        halves.append(loadings)
    return cosines(*halves).clip(min=0.0)


def _standardised_loadings(model: FactorModel) -> FloatArray:
    """p × k: the exposures of variables of variance 1 to factors of variance 1."""
    deviations = np.sqrt(np.maximum(model.variances, np.finfo(float).tiny))
    return model.exposures * np.sqrt(model.factor_variances) / deviations[:, None]
