"""The band must give the law of the data, and its corner the verdicts of the whole band."""

import numpy as np
import pytest
from scipy import linalg, stats

from estimator.methods import METHODS
from estimator.methods.gap import edge_scale
from estimator.simulation import Experiment, Model, Noise
from estimator.simulation.band_solver import leading_eigenvalues
from estimator.simulation.banded import Bands, Corner, corner_for
from estimator.simulation.samplers import BandedSampler, CornerReader, DenseSampler, sampler_for
from estimator.spectra.sample import Sample

SPECTRAL_METHODS = [name for name, method in METHODS.items() if not method.reads_matrix]


def dense_eigenvalues(model, count, rng):
    """The textbook way, with none of the package's code."""
    data = rng.standard_normal((count, model.n, model.p))
    data[:, :, : model.q] *= np.sqrt(model.spikes)
    return model.sigma2 * np.linalg.svd(data, compute_uv=False) ** 2 / model.n


def assert_same_law(ours, theirs):
    assert stats.ks_2samp(ours, theirs).pvalue > 1e-4


@pytest.mark.parametrize(
    "model",
    [
        Model((), 5, 9),
        Model((7, 6, 5, 4), 6, 20, sigma2=500),
        Model((9, 9, 1.2), 25, 6),
        Model((30, 2), 4, 4),
        Model((5, 4, 3), 10, 9),
    ],
)
def test_every_eigenvalue_of_the_whole_band_has_the_law_of_dense_draws(model):
    rng = np.random.default_rng(1)
    ours = np.array([each.eigenvalues for each in Bands.draw(model, corner_for(model, model.m), 5000, rng).spectra()])
    for column, theirs in zip(ours.T, dense_eigenvalues(model, 5000, rng).T, strict=True):
        assert_same_law(column, theirs)


def test_a_corner_gives_the_law_of_the_top_eigenvalues_the_gaps_and_the_rest_of_the_trace():
    model, rng = Model((6, 1.5), 110, 90, sigma2=3), np.random.default_rng(2)
    corner = corner_for(model, 8)
    assert corner.columns < model.m
    spectra, theirs = Bands.draw(model, corner, 3000, rng).spectra(), dense_eigenvalues(model, 1200, rng)
    ours = np.array([each.eigenvalues[:4] for each in spectra])
    for k in range(3):
        assert_same_law(ours[:, k], theirs[:, k])
        assert_same_law(ours[:, k] - ours[:, k + 1], theirs[:, k] - theirs[:, k + 1])
    assert_same_law([each.tail_sum(2) for each in spectra], theirs[:, 2:].sum(axis=1))


def test_widening_keeps_the_draw_and_its_trace_and_gives_the_law_of_dense_draws():
    model, rng = Model((4, 3), 7, 8), np.random.default_rng(3)
    narrow = Bands.draw(model, Corner(2, 1, 0.0), 3000, rng)
    wide = [narrow.widen(i, Corner(4, 1, 0.0), rng).widen(0, corner_for(model, 7), rng) for i in range(3000)]
    assert np.array_equal([each.entries[0, :, :2] for each in wide], narrow.entries)
    ours = np.array([each.spectra()[0].eigenvalues for each in wide])
    assert ours.sum(axis=1) == pytest.approx([each.tail_sum(0) for each in narrow.spectra()])
    for column, theirs in zip(ours.T, dense_eigenvalues(model, 6000, rng).T, strict=True):
        assert_same_law(column, theirs)


@pytest.mark.parametrize(
    ("model", "depth"),
    [
        (Model((7, 6, 5, 4), 480, 800), 7),
        (Model((), 300, 300), 3),
        (Model((1.5, 1.2, 1.1), 300, 300), 6),
        (Model((9,) * 12, 400, 300), 15),
        (Model((1e8, 3), 300, 300), 25),
        (Model((3,), 200, 1_000_000), 4),
        (Model((500,), 1_000_000, 200), 4),
    ],
)
def test_what_a_corner_lists_are_the_eigenvalues_of_the_whole_band(model, depth):
    rng, corner = np.random.default_rng(4), corner_for(model, depth)
    assert corner.columns < model.m
    bands, errors = Bands.draw(model, corner, 50, rng), []
    for index, top in enumerate(bands.spectra()):
        (whole,) = bands.widen(index, corner_for(model, model.m), rng).spectra()
        errors.append(np.abs(whole.eigenvalues[: len(top.eigenvalues)] - top.eigenvalues).max())
        assert top.noise_variance(model.q) == pytest.approx(whole.noise_variance(model.q), rel=1e-4)
    assert np.mean(errors) < 5e-4 * edge_scale(model.n, model.p)


@pytest.mark.parametrize("name", SPECTRAL_METHODS)
@pytest.mark.parametrize(
    "options",
    [{}, {"max_spikes": 2, "sigma2_known": True}, {"max_spikes": 30, "threshold_constant": 0.2, "significance": 0.99}],
)
def test_a_verdict_from_the_top_of_a_spectrum_is_that_of_the_whole(name, options):
    model, rng = Model((8, 7.9, 4, 1.9), 45, 60), np.random.default_rng(5)
    experiment = Experiment(model, (name,), **options)
    reader = CornerReader(experiment)
    for whole in Bands.draw(model, corner_for(model, model.m), 8, rng).spectra():
        expected = METHODS[name].count(Sample(whole), experiment.tuning)
        for length in range(model.m):
            top = type(whole)(whole.eigenvalues[:length], model.n, model.p, whole.tail_sum(length))
            for count in reader.counts(top) or ():
                assert (count.q, count.sigma2) == (expected.q, pytest.approx(expected.sigma2))
        assert reader.counts(whole)[0].q == expected.q


@pytest.mark.parametrize(
    "experiment",
    [
        Experiment(Model((7, 6, 6, 2), 40, 60), ("gap", "two_gap", "eigenvalue_ratio")),
        Experiment(Model((), 50, 30), threshold_constant=0.3),
        Experiment(Model((1.3,), 40, 40), max_spikes=3, threshold_constant=0.7, sigma2_known=True),
    ],
)
def test_both_samplers_give_one_law_of_the_counts(experiment):
    rng = np.random.default_rng(6)
    banded, dense = (
        np.array([[count.q for count in counts] for _, counts in sampler(experiment).draws(size, rng)])
        for sampler, size in ((BandedSampler, 4000), (DenseSampler, 1500))
    )
    for ours, theirs in zip(banded.T, dense.T, strict=True):
        table = np.array([np.bincount(each, minlength=40) for each in (ours, theirs)])
        assert stats.chi2_contingency(table[:, table.sum(axis=0) >= 20]).pvalue > 1e-3


def test_bisection_agrees_with_scipy_also_on_ties_and_zero_pivots():
    bands = np.random.default_rng(7).uniform(-1, 1, (60, 40, 4))
    bands[:, :, 0] += 8
    bands[0] = [4, 0, 0, 0]
    bands[1] = [4, 1, 0, 0]
    expected = [linalg.eigvals_banded(band.T, lower=True)[::-1][:5] for band in bands]
    assert leading_eigenvalues(bands, 5, tolerance=1e-9) == pytest.approx(np.array(expected), abs=1e-9)


def test_the_band_serves_only_white_gaussian_noise_and_methods_that_read_no_data():
    white = Model((5,), 200, 300)
    assert isinstance(sampler_for(Experiment(white, tuple(SPECTRAL_METHODS))), BandedSampler)
    assert isinstance(sampler_for(Experiment(white, ("gap", "act"))), DenseSampler)
    assert isinstance(sampler_for(Experiment(white, ("robust",))), DenseSampler)
    for noise in Noise("uniform"), Noise(scale_spread=0.1), Noise(serial=0.1), Noise(cross=0.1), Noise(volatility=0.1):
        assert isinstance(sampler_for(Experiment(Model((5,), 200, 300, noise=noise))), DenseSampler)


@pytest.mark.parametrize("name", SPECTRAL_METHODS)
def test_a_method_that_gets_the_band_would_count_the_same_with_the_data(name):
    model = Model((9, 5), 40, 80, noise=Noise("student_t", scale_spread=0.5))
    sample, tuning = Sample.from_data(model.draw(np.random.default_rng(8)), n=80), Experiment(model).tuning
    with_data, without = (METHODS[name].count(each, tuning) for each in (sample, Sample(sample.spectrum)))
    assert np.array_equal(with_data.statistic, without.statistic)
