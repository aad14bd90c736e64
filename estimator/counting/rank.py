"""Zero eigenvalues that the shape doesn't explain: no noise at all, or a few lost dimensions."""

from typing import NamedTuple

import numpy as np

from estimator.checks.residual import looks_white
from estimator.notices import Notice, counted
from estimator.preparation.copies import SMALLEST_BULK, find_copies
from estimator.spectra.sample import Sample
from estimator.spectra.spectrum import SINGLE_PRECISION_ROUNDING, SMALLEST_SIZE, Spectrum, rounding_floor

_CLIFF = 1e4


class RankVerdict(NamedTuple):
    sample: Sample
    """What the methods should read."""
    noise_free: bool = False
    notices: tuple[Notice, ...] = ()


def settle_rank(sample: Sample) -> RankVerdict:
    """Keep unexplained zeros from being averaged into the noise, which would inflate the count."""
    if not sample.spectrum.is_rank_deficient:
        return RankVerdict(sample)
    spectrum = _with_small_variables(sample) or _without_rounding_bulk(sample.spectrum)
    if not spectrum.is_rank_deficient:
        return RankVerdict(sample.with_spectrum(spectrum))
    seen = f"only {counted(spectrum.rank, 'eigenvalue')} of {spectrum.m:,} above zero"
    rows, columns = _distinct_lines(spectrum, sample)
    # The zeros stand for lost rows or lost columns, whichever there are fewer of.
    rank, n, p = spectrum.rank, min(spectrum.degrees, max(rows - 1, spectrum.rank)), spectrum.p
    reduced = Spectrum(spectrum.eigenvalues[:rank], *((n, rank) if p <= n else (rank, p)))
    if _is_noise_free(reduced, expected=min(columns, rows, spectrum.degrees - 1)):
        message = (
            "The count is the rank, though robust leaves out a tail that fades into rounding: there seems to be no "
            f"noise, with {seen}. If there should be, look for columns computed from others, or too large an n."
        )
        return RankVerdict(sample.with_spectrum(spectrum), True, (Notice("rank_deficient", message),))
    message = (
        f"A false factor is possible: some columns or rows depend on others, which leaves {seen}. "
        f"Remove them. If the data hold no noise at all, the count is {spectrum.rank}."
    )
    return RankVerdict(sample.with_spectrum(reduced), False, (Notice("rank_deficient", message),))


def _distinct_lines(spectrum: Spectrum, sample: Sample) -> tuple[int, int]:
    """The rows and columns that aren't copies, as far as the data can show a bulk among them."""
    if sample.data is None or spectrum.rank < SMALLEST_BULK:
        return spectrum.degrees + 1, spectrum.p
    return int((~find_copies(sample.data.T)).sum()), int((~find_copies(sample.data)).sum())


def _is_noise_free(reduced: Spectrum, *, expected: int) -> bool:
    """The two cases differ only in degree: noise leaves a bulk, and few of its dimensions are lost."""
    rank = reduced.m
    if rank < SMALLEST_SIZE or 2 * rank <= expected:
        return True
    if rank < SMALLEST_BULK:
        return rank < expected - 1
    return 4 * rank < 3 * expected and not looks_white(reduced, rank // 2)


def _with_small_variables(sample: Sample) -> Spectrum | None:
    """A Gram matrix loses variables on a far smaller scale in its rounding; singular values keep them."""
    if not sample.has_matrix or np.ptp(np.log10(sample.variances)) < 4:
        return None
    spectrum, rank = sample.spectrum, _without_rounding_bulk(sample.correlation_spectrum).rank
    if rank <= spectrum.rank:
        return None
    if sample.data is not None:
        root = sample.data / np.sqrt(spectrum.degrees)
    else:
        assert sample.covariance is not None
        scales = np.sqrt(sample.variances)
        values, vectors = np.linalg.eigh(sample.covariance / scales / scales[:, None])
        root = (vectors * np.sqrt(np.maximum(values, 0))).T * scales
    eigenvalues = np.linalg.svd(root, compute_uv=False)[: spectrum.m] ** 2
    eigenvalues = np.maximum(eigenvalues, eigenvalues[0] * 1e-60)
    eigenvalues[rank:] = 0.0
    return Spectrum(eigenvalues, spectrum.degrees, spectrum.p)


def _without_rounding_bulk(spectrum: Spectrum) -> Spectrum:
    """Rounded input leaves a bulk of near-zeros, and the floor may cut through it. The rank is at the cliff above."""
    values, rank = spectrum.eigenvalues, spectrum.rank
    fades_out = values[rank - 1] < _CLIFF * rounding_floor(values[0], spectrum.m) or 4 * rank < 3 * len(values)
    below = values[1:rank]
    cliffs = np.flatnonzero((values[: rank - 1] > _CLIFF * below) & (below < SINGLE_PRECISION_ROUNDING * values[0]))
    if not (spectrum.is_rank_deficient and fades_out and cliffs.size):
        return spectrum
    return Spectrum(np.where(np.arange(len(values)) <= cliffs[-1], values, 0.0), spectrum.degrees, spectrum.p)
