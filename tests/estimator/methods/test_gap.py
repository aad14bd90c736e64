import dataclasses

import numpy as np
import pytest

from estimator import estimate, estimate_from_eigenvalues
from tests.panels import MODEL_1, MODEL_2, codes, covariance_eigenvalues, factor_panel, paper_panel


def papers_loop(values, n):
    """Section 4.2, line by line."""
    c = len(values) / n
    d_n = 2 * np.sqrt(2 * np.log(np.log(n))) * (1 + c**0.5) * (1 + c**-0.5) ** (1 / 3) / n ** (2 / 3)

    def known_variance_count(sigma2):
        q = 0
        while (values[q] - values[q + 1]) / sigma2 >= d_n:
            q += 1
        return q

    q1, sigma2 = 0, values.mean()
    while (q2 := known_variance_count(sigma2)) != q1:
        q1, sigma2 = q2, values[q2:].mean()
    return q1, sigma2


def test_worked_example():
    result = estimate_from_eigenvalues([9.1, 6.4, 2.3, 2.2, 2.1], n=100, p=30, sigma2=1)
    diagnostics = result.diagnostics
    assert (result.q_hat, result.sigma2_hat, result.sigma2_known, result.warnings) == (2, None, True, ())
    # 2 × √(2 ln ln 100) × β / 100^(2/3) = 2 × 1.74767 × 2.18812 / 21.5443
    assert diagnostics.d_n == diagnostics.threshold == pytest.approx(0.3550, abs=1e-4)
    assert diagnostics.gaps == pytest.approx([2.7, 4.1, 0.1, 0.1])
    assert (diagnostics.detection_limit, diagnostics.noise_edge) == pytest.approx((1.54772, 2.39545), abs=1e-5)
    assert diagnostics.max_spikes == 28
    for spike in result.spikes:
        assert spike.alpha + 0.3 * spike.alpha / (spike.alpha - 1) == pytest.approx(spike.eigenvalue)


@pytest.mark.parametrize(("p", "n"), [(30, 100), (120, 60), (64, 64)])
@pytest.mark.parametrize("spikes", [MODEL_1, MODEL_2, ()])
def test_follows_the_papers_loop(spikes, p, n):
    rng = np.random.default_rng(p + len(spikes))
    for _ in range(20):
        data = paper_panel(rng, spikes, p=p, n=n)
        result = estimate(data)
        assert (result.q_hat, result.sigma2_hat) == pytest.approx(papers_loop(covariance_eigenvalues(data), n - 1))
        counts = [step.q_hat for step in result.diagnostics.iterations]
        assert counts == sorted(counts)
        assert counts[-1] == result.q_hat


def test_a_known_variance_sets_the_threshold_but_not_the_estimate():
    result = estimate(3 * factor_panel(400, 80, seed=1), sigma2=9.3)
    assert result.diagnostics.threshold == pytest.approx(9.3 * result.diagnostics.d_n)
    assert result.sigma2_hat == pytest.approx(9, rel=0.03)


def test_threshold_constant_scales_d_n():
    data = factor_panel(100, 30, seed=1)
    assert estimate(data, threshold_constant=4).diagnostics.d_n == pytest.approx(2 * estimate(data).diagnostics.d_n)


def test_alpha_is_unbiased_and_its_standard_error_is_its_spread():
    rng = np.random.default_rng(5)
    spikes = [estimate(paper_panel(rng, [6], p=100, n=200)).spikes[0] for _ in range(300)]
    alphas = [spike.alpha for spike in spikes]
    assert np.mean(alphas) == pytest.approx(6, abs=0.15)
    assert np.mean([spike.std_error for spike in spikes]) == pytest.approx(np.std(alphas), rel=0.12)


def test_variance_share():
    data = factor_panel(300, 40, seed=2)
    values = covariance_eigenvalues(data)
    assert [spike.variance_share for spike in estimate(data).spikes] == pytest.approx(values[:4] / values.sum())


def test_alpha_is_null_under_the_noise_edge():
    result = estimate_from_eigenvalues([9, 2.3, 1.5, 1.45], n=100, p=30, sigma2=1)
    assert (result.q_hat, result.spikes[1].alpha, result.spikes[1].std_error) == (2, None, None)
    assert codes(result) == ["count_may_be_high"]


def test_the_result_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        estimate(factor_panel(50, 10, seed=1)).q_hat = 7
