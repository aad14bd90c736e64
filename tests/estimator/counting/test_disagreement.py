import numpy as np

import estimator
from estimator.counting.disagreement import explain_disagreement
from estimator.notices import Notice
from estimator.results import MethodResult
from estimator.spectra.sample import Sample
from estimator.spectra.spectrum import given_spectrum
from tests.support.data import factor_panel

WHITE = factor_panel(400, 40, seed=2, spikes=(40, 12))
UNEVEN = WHITE * np.geomspace(1, 6, 40)


def note(data, warnings=(), **counts):
    values = np.linalg.eigvalsh(np.cov(data.T))[::-1]
    sample = Sample(given_spectrum(values, n=399, p=40, trace=None))
    comparison = [MethodResult(name, q, None, False) for name, q in counts.items()]
    return explain_disagreement(comparison, sample, warnings, {})


def test_methods_that_agree_need_no_note():
    assert note(WHITE, gap=2, robust=2) is None


def test_on_levels_none_is_believed():
    assert "believe none" in note(WHITE, [Notice("looks_like_levels", "")], gap=9, robust=5)


def test_from_eigenvalues_the_method_to_believe_depends_on_the_noise():
    counts = {"gap": 7, "robust": 7, "kritchman_nadler": 3, "onatski": 2}
    assert "onatski stops at the stronger factors: believe kritchman_nadler (3)" in note(WHITE, **counts)
    assert "3 of them take uneven or correlated noise for factors: believe onatski (2)" in note(UNEVEN, **counts)


def test_the_advice_is_no_surer_than_robust_is_whichever_method_was_asked_for():
    # Two strong factors, and a tail of slight ones.
    data = factor_panel(750, 30, seed=2, spikes=(9000, 3000, 6, 5, 4))
    robust = estimator.estimate(data, method="robust")
    low, high = robust.q_range
    assert low < high
    compared = estimator.estimate(data, method="gap", compare=True)
    assert "believe" not in compared.comparison_note
    assert compared.comparison_note.endswith(f"it counts {robust.q_hat}, and allows anything from {low} to {high}.")
    # A method within that range isn't blamed.
    assert ("stop" in compared.comparison_note) == any(each.q_hat < low for each in compared.comparison)
