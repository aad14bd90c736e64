"""Zero eigenvalues that the shape doesn't explain: no noise at all, or a few lost dimensions."""

from typing import NamedTuple

import numpy as np

from estimator.arrays import FloatArray
from estimator.notices import Notice, name_some
from estimator.preparation.panel import Panel
from estimator.sample import Sample
from estimator.spectrum import SMALLEST_SIZE, Spectrum

_SMALLEST_BULK = 6


class RankVerdict(NamedTuple):
    sample: Sample
    """What the methods should read."""
    noise_free: bool = False
    notices: tuple[Notice, ...] = ()


def settle_rank(sample: Sample, panel: Panel | None) -> RankVerdict:
    """Keep unexplained zeros from being averaged into the noise, which would inflate the count."""
    if not sample.spectrum.is_rank_deficient:
        return RankVerdict(sample)
    if sample.has_matrix and np.ptp(np.log10(sample.variances)) > 4:
        sample = _recover_small_eigenvalues(sample)
        if not sample.spectrum.is_rank_deficient:
            return RankVerdict(sample)
    spectrum = sample.spectrum
    rank, expected = spectrum.rank, min(spectrum.p, spectrum.n - 1)
    copies = [] if panel is None or sample.data is None else _copied_columns(sample.data, panel)
    distinct = min(expected, spectrum.p - len(copies))
    seen = f"Only {rank} eigenvalue(s) differ from zero, though the shape allows {spectrum.m}."
    if rank < SMALLEST_SIZE or 2 * rank <= distinct or rank < min(_SMALLEST_BULK, distinct - 1):
        advice = (
            "The data look free of noise, so the count is their rank. If they should be noisy, look for repeated "
            "rows, columns computed from others, or an n that is too large."
        )
        return RankVerdict(sample, True, (Notice("rank_deficient", f"{seen} {advice}"),))
    cause = f"Column(s) {name_some(copies)} repeat others" if copies else "Some columns or rows depend on others"
    advice = "The zeros were left out of the noise, but a repeat can still pass for a factor: remove it."
    reduced = Sample(spectrum.without_lost_dimensions(), data=sample.data, covariance=sample.covariance)
    return RankVerdict(reduced, False, (Notice("rank_deficient", f"{seen} {cause}. {advice}"),))


def _recover_small_eigenvalues(sample: Sample) -> Sample:
    """A Gram matrix loses variables on a far smaller scale in its rounding; singular values keep them."""
    spectrum, rank = sample.spectrum, sample.correlation_spectrum.rank
    if rank <= spectrum.rank:
        return sample
    if sample.data is not None:
        root = sample.data / np.sqrt(spectrum.n)
    else:
        assert sample.covariance is not None
        scales = np.sqrt(sample.variances)
        values, vectors = np.linalg.eigh(sample.covariance / scales / scales[:, None])
        root = (vectors * np.sqrt(np.maximum(values, 0))).T * scales
    eigenvalues = np.linalg.svd(root, compute_uv=False)[: spectrum.m] ** 2
    eigenvalues = np.maximum(eigenvalues, eigenvalues[0] * 1e-60)
    eigenvalues[rank:] = 0.0
    return Sample(Spectrum(eigenvalues, spectrum.n, spectrum.p), data=sample.data, covariance=sample.covariance)


def _copied_columns(data: FloatArray, panel: Panel) -> list[str]:
    first_seen: dict[int, int] = {}
    return [
        panel.column_name(position)
        for position, column in enumerate(data.T)
        if first_seen.setdefault(hash(column.tobytes()), position) != position
    ]
