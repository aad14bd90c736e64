"""Input that is valid as it stands, but looks like something else."""

import numpy as np

from estimator.arrays import FloatArray
from estimator.checks.residual import SPREAD_AT_ONE_PER_MILLE, spread_score
from estimator.notices import Notice
from estimator.spectra.sample import Sample


def covariance_as_data(values: FloatArray) -> list[Notice]:
    if values.shape[0] != values.shape[1] or not (np.diag(values) > 0).all():
        return []
    if not all(
        np.allclose(part, mirror, rtol=1e-4, atol=0) for part, mirror in ((values[0], values[:, 0]), (values, values.T))
    ):
        return []
    message = (
        "The rows were counted as observations, but the matrix is symmetric. "
        "If it is a covariance or correlation matrix, set kind=covariance and n."
    )
    return [Notice("maybe_covariance", message, {"kind": "covariance"})]


def top_as_whole_spectrum(sample: Sample, q: int) -> list[Notice]:
    """For eigenvalues sent without p."""
    spectrum = sample.spectrum
    if spectrum.floats[-1] == 0 or spread_score(spectrum, q) > -SPREAD_AT_ONE_PER_MILLE:
        return []
    message = (
        f"The count takes these {spectrum.p} eigenvalues for the whole spectrum, but they lie too close together. "
        "If they are only the largest, send p, and trace or sigma2."
    )
    return [Notice("maybe_partial_spectrum", message)]
