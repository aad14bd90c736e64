"""Centring and standardising a complete panel."""

from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray
from estimator.errors import InputError
from estimator.preparation.panel import Panel
from estimator.spectrum import require_size


class Scaled(NamedTuple):
    data: FloatArray
    degrees_of_freedom: int
    scales: FloatArray | None
    """What each column was divided by."""


def scaled(panel: Panel, *, center: bool, standardize: bool) -> Scaled:
    data = panel.values
    n = len(data) - center
    try:
        require_size(n=n, p=data.shape[1], observations=len(data))
    except InputError as error:
        # What was dropped on the way is usually the cause.
        causes = " ".join(notice.message for notice in panel.notices)
        raise InputError(error.code, f"{error.detail}. {causes}" if causes else error.detail) from None
    if center:
        means = data.mean(axis=0)
        data = data - means
        if (np.abs(means) > 1e4 * np.abs(data[:16]).max(axis=0)).any():
            data -= data.mean(axis=0)  # the rounding error of a large mean would pass for a factor
    if not standardize:
        return Scaled(data, n, None)
    scales = np.sqrt(np.einsum("ij,ij->j", data, data) / n)
    return Scaled(np.divide(data, scales, out=data if center else None), n, scales)
