"""A covariance matrix with the noise averaged out and the spikes corrected for their bias.

Throughout, n is the degrees of freedom, p the number of variables, and l₁ ≥ l₂ ≥ … are sample eigenvalues.
"""

import numpy as np

from estimator.arrays import FloatArray, IntArray
from estimator.checks.residual import looks_white
from estimator.factors.components import noise_scales
from estimator.factors.factor_model import FactorModel
from estimator.factors.shrinkage import LEAST_EIGENVALUE_SHARE
from estimator.spectra.factor_analysis import LEAST_NOISE_SHARE, clear_spikes, noise_after_spikes, spike_excess
from estimator.spectra.moments import Moments
from estimator.spectra.sample import Sample

# A model treats an eigenvalue as a spike from this multiple of the noise edge; nearer ones are shrunk with the rest.
# Chosen by the measure of benchmarks/factors.py, on which 1.5 and 3 differ from it by a thousandth.
_CLEAR_OF_THE_EDGE = 2.0
# A factor that looks like noise keeps this share of its eigenvalue, so that F can be inverted and turned.
_LEAST_KEPT = 0.01


def denoised_covariance(sample: Sample, q: int) -> FloatArray:
    """p × p. Keep the sample's eigenvectors, in units where the noise is equal, and correct its eigenvalues.

    Under white noise the rest of the spectrum is flattened. Otherwise each variable keeps its own noise
    variance, and the rest is shrunk only as far as sampling error explains its spread.
    """
    n = sample.spectrum.degrees
    covariance = Moments.of(sample).covariance()
    p = len(covariance)
    white = looks_white(sample.spectrum, q)
    scales = np.ones(p) if white else noise_scales(sample, q)
    values, vectors = np.linalg.eigh(covariance / scales / scales[:, None])
    values = np.maximum(values[::-1], 0.0)
    vectors = vectors[:, ::-1]
    corrected, noise = _corrected_spikes(values, q, n)
    rest = np.full(p - q, noise)
    if not white:
        mean = float(values[q:].mean())
        relative = values[q:] / mean
        lengths = None
        if sample.data is not None:
            scores = sample.data @ (vectors[:, q:] / scales[:, None])
            lengths = np.einsum("ij,ij->i", scores, scores) / mean
        rest += _real_share_of_spread(float(relative @ relative), p - q, n, lengths) * (values[q:] - mean)
    spectrum = np.maximum(np.append(corrected, rest), LEAST_EIGENVALUE_SHARE * values[0])
    root: FloatArray = vectors * np.sqrt(spectrum) * scales[:, None]
    return root @ root.T


def denoised_excess(leading: FloatArray, *, trace: float, squares: float, n: float, p: int) -> FloatArray:
    """How far the first k eigenvalues stand above the noise once they are corrected as `denoised_covariance` does it.

    The others enter only through the sum of all p, `trace`, and the sum of their `squares`. The spikes are told from
    the rest here and not by a count, so that a model depends on k alone and a generous k adds little variance.
    """
    q, mean = clear_spikes(leading, trace, n=n, p=p, margin=_CLEAR_OF_THE_EDGE)
    excess = spike_excess(leading, float(noise_after_spikes(mean, n, q)), p / n)
    if q < len(leading) and mean > 0:
        share = _real_share_of_spread((squares - float(leading[:q] @ leading[:q])) / mean**2, p - q, n)
        # The larger of the two corrections, so that nothing jumps where an eigenvalue becomes a spike.
        excess[q:] = np.maximum(excess[q:], share * (leading[q:] - mean))
    return excess.clip(min=np.maximum(_LEAST_KEPT * leading, LEAST_EIGENVALUE_SHARE))


def shrunk_toward(model: FactorModel, moments: Moments, variables: IntArray) -> FloatArray:
    """p × p: the model's covariance, plus the part of the sample's departure from it that chance doesn't explain.

    That share is judged on the correlations of the residuals of the `variables`, which leave out known series.
    """
    residuals = moments.mapped(lambda rows: (rows - rows @ model.weights.T @ model.exposures.T)[:, variables])
    equalised = residuals.times_each(1 / np.sqrt(model.specific_variances[variables])).covariance()
    target = model.covariance
    free = len(target) - len(model.weights)
    mean = float(np.trace(equalised)) / max(free, 1)
    if free < 2 or mean <= 0:
        return target
    share = _real_share_of_spread(float(np.vdot(equalised, equalised)) / mean**2, free, moments.degrees)
    sample = moments.covariance()
    shrunk: FloatArray = target + share * ((sample + sample.T) / 2 - target)
    return shrunk


def _corrected_spikes(values: FloatArray, q: int, n: int) -> tuple[FloatArray, float]:
    """The true variance along each of the first q sample eigenvectors, and on average along the rest."""
    p = len(values)
    noise = float(noise_after_spikes(float(values[q:].mean()), n, q))
    corrected = noise + spike_excess(values[:q], noise, p / n)
    # What the spikes give up belongs to the other directions, so that the trace stays.
    return corrected, float(values[q:].sum() + (values[:q] - corrected).sum()) / (p - q)


def _real_share_of_spread(squares: float, m: int, n: float, lengths: FloatArray | None = None) -> float:
    """One minus Ledoit and Wolf's (2004) shrinkage intensity, for m eigenvalues of mean 1 with this sum of squares.

    Their spread is Σ(l − 1)². Sampling adds (Σₜ‖xₜ‖⁴/n − Σl²)/n to it, where `lengths` holds the ‖xₜ‖² of the rows in
    the span of their eigenvectors. Without the rows, that takes its Gaussian value (m² + Σl²)/n.
    """
    spread = squares - m
    sampling = (m**2 + squares) / n if lengths is None else (float(lengths @ lengths) / n - squares) / n
    return float(np.clip(1 - sampling / spread, 0.0, 1 - LEAST_NOISE_SHARE)) if spread > 0 else 0.0
