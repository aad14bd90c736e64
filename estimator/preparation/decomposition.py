"""From a complete panel to the sample that the methods read: centre, standardise, take known factors out, decompose."""

from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray
from estimator.errors import InputError
from estimator.methods import METHODS
from estimator.options import Options
from estimator.preparation.copies import find_copies, without_copies
from estimator.preparation.omitted import removal_of
from estimator.preparation.panel import Panel
from estimator.spectra.moments import Moments
from estimator.spectra.partial import Reach
from estimator.spectra.sample import Mapper, Sample
from estimator.spectra.spectrum import given_spectrum, require_size

# A rule reads up to five eigenvalues past its bound. The corrected noise variance looks at 50 past the count.
_READ_PAST_THE_BOUND = 5
_LOOKED_PAST_THE_BOUND = 50
# With a larger bound, a partial solver is no quicker.
_LARGEST_BOUND = 60
# The diagnostics show this many eigenvalues whatever the bound.
_FEWEST_SHOWN = 10


class Decomposition(NamedTuple):
    sample: Sample
    panel: Panel
    """What the sample was made from."""
    scales: FloatArray | None
    """What standardising divided each variable by."""


def decompose_data(
    panel: Panel, options: Options, *, mapper: Mapper | None = None, has_full_rank: bool = False
) -> Decomposition:
    """If the panel is known to have full rank, it holds no copies, and its eigenvalues wait until they are read."""
    data, scales = panel.values, None
    n = len(data) - options.center
    _require_size(panel, n=n, observations=len(data))
    if options.center:
        means = data.mean(axis=0)
        data = data - means
        if (np.abs(means) > 1e4 * np.abs(data[:16]).max(axis=0)).any():
            data -= data.mean(axis=0)  # the rounding error of a large mean would pass for a factor
    if options.standardize:
        scales = np.sqrt(np.einsum("ij,ij->j", data, data) / n)
        data = np.divide(data, scales, out=data if options.center else None)
    if options.has_known_factors:
        return _omitted_from_data(data, panel, options, scales, n=n, mapper=mapper)
    if has_full_rank:
        return Decomposition(Sample(None, data=data, n=n), panel, scales)
    sample = Sample.from_data(data, n=n, mapper=mapper, reach=_reach(options))
    if sample.spectrum.is_rank_deficient and (distinct := without_copies(panel, find_copies(data))):
        return decompose_data(distinct, options, mapper=mapper)
    return Decomposition(sample, panel, scales)


def decompose_covariance(panel: Panel, options: Options, *, n: int) -> Decomposition:
    _require_size(panel, n=n, observations=n)
    scales = np.sqrt(np.diag(panel.values))
    matrix = panel.values / scales / scales[:, None] if options.standardize else panel.values
    spectrum = given_spectrum(np.linalg.eigvalsh(matrix).tolist(), n=n, p=len(matrix))
    if options.has_known_factors:
        return _omitted_from_covariance(matrix, panel, options, scales if options.standardize else None, n=n)
    if spectrum.is_rank_deficient:
        copies = find_copies(panel.values / scales[:, None])
        if distinct := without_copies(panel, copies):
            return decompose_covariance(distinct.only_rows(~copies), options, n=n)
    return Decomposition(Sample(spectrum, covariance=matrix), panel, scales if options.standardize else None)


def _omitted_from_data(
    data: FloatArray, panel: Panel, options: Options, scales: FloatArray | None, *, n: int, mapper: Mapper | None
) -> Decomposition:
    removal = removal_of(panel, options, Moments.of_rows(data, divisor=n), scales)
    series = np.flatnonzero(removal.kept)[removal.regression.known.series]
    sample = Sample.from_data(removal.restated(data), n=n - len(series), mapper=mapper)
    sample.regressors = data[:, series] if series.size else None
    return Decomposition(sample, removal.panel, None if scales is None else scales[removal.kept])


def _omitted_from_covariance(
    matrix: FloatArray, panel: Panel, options: Options, scales: FloatArray | None, *, n: int
) -> Decomposition:
    moments = Moments(matrix, is_root=False, degrees=n)
    removal = removal_of(panel, options, moments, scales)
    degrees = n - len(removal.regression.known.series)
    left = moments.mapped(removal.restated).matrix
    left = (left + left.T) * (n / degrees / 2)
    spectrum = given_spectrum(np.linalg.eigvalsh(left).tolist(), n=degrees, p=len(left))
    kept = removal.kept
    return Decomposition(
        Sample(spectrum, covariance=left), removal.panel.only_rows(kept), None if scales is None else scales[kept]
    )


def _reach(options: Options) -> Reach | None:
    """None if the answer may depend on every eigenvalue."""
    method = METHODS[options.method]
    bound = options.max_spikes or method.default_max_spikes
    reads_the_top_only = method.needs in ("leading_eigenvalues", "trace") and not (options.compare or options.include)
    if not reads_the_top_only or bound > _LARGEST_BOUND:
        return None
    return Reach(exact=max(bound, _FEWEST_SHOWN) + _READ_PAST_THE_BOUND, listed=bound + _LOOKED_PAST_THE_BOUND)


def _require_size(panel: Panel, *, n: int, observations: int) -> None:
    try:
        require_size(n=n, p=len(panel.columns), observations=observations)
    except InputError as error:
        # What was dropped on the way is usually the cause.
        causes = " ".join(notice.message for notice in panel.notices)
        raise InputError(error.code, f"{error.detail}. {causes}" if causes else error.detail) from None
