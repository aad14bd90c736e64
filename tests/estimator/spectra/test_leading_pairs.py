"""The partial solvers, held to NumPy's whole decomposition."""

import numpy as np
import pytest

from estimator.spectra.lanczos import converged_krylov
from estimator.spectra.sample import Sample, leading_eigenpairs


def with_spikes(spikes, m=420, noise=(0.2, 1.0)):
    rng = np.random.default_rng(3)
    vectors = np.linalg.qr(rng.standard_normal((m, m)))[0]
    return (vectors * np.append(spikes, rng.uniform(*noise, m - len(spikes)))) @ vectors.T


def assert_leading(pairs, matrix, k):
    values, vectors = pairs
    rounding = 1e-13 * values[0]
    np.testing.assert_allclose(values, np.linalg.eigvalsh(matrix)[::-1][:k], rtol=1e-9, atol=rounding)
    np.testing.assert_allclose(matrix @ vectors, vectors * values, atol=1e-9 * values[-1] + rounding)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(k), atol=1e-9)


@pytest.mark.parametrize("m", [40, 420])
@pytest.mark.parametrize(
    ("spikes", "noise"),
    [
        ([50, 9, 4, 3, 2, 1.5], (0.2, 1)),
        ([1.05, 1.02], (0.2, 1)),
        ([1e9, 5, 4], (0.2, 1)),
        ([9, 9, 9, 9, 9, 4, 3, 2.5, 2], (0.2, 1)),
        ([9, 4], (1, 1)),
        ([9, 4], (0, 0)),
    ],
    ids=["strong", "weak", "huge", "tied", "tied noise", "no noise"],
)
def test_the_leading_pairs_are_those_of_the_whole_decomposition(spikes, noise, m):
    matrix = with_spikes(spikes, m, noise)
    assert_leading(leading_eigenpairs(matrix, 6), matrix, 6)


def test_lanczos_needs_few_products_and_declines_ties_that_could_be_longer():
    distinct, products = with_spikes([50, 9, 4, 3]), []
    krylov = converged_krylov(lambda rows: products.append(1) or rows @ distinct, 420, np.full(4, 1e-11), block=2)
    assert_leading(krylov.eigenpairs(), distinct, 4)
    assert len(products) < 30
    tied = with_spikes([9, 9, 9, 4, 3, 2])
    assert converged_krylov(lambda rows: rows @ tied, 420, np.full(4, 1e-11), block=2) is None


@pytest.mark.parametrize("shape", [(60, 90), (90, 60), (360, 400), (400, 360)])
def test_a_sample_scales_its_variables_first(shape):
    rng = np.random.default_rng(4)
    data = rng.standard_normal((shape[0], 3)) @ rng.standard_normal((3, shape[1])) + rng.standard_normal(shape)
    scales = rng.uniform(0.5, 2, shape[1])
    scaled = data / scales
    assert_leading(Sample.from_data(data, n=len(data)).leading_pairs(3, scales), scaled.T @ scaled / len(data), 3)
