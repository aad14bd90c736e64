"""The partial solver gives the answer that the whole spectrum gives. Its least size is lowered to keep this quick."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

from estimator import estimate
from estimator.spectra import lanczos, partial, sample

SIDE = 560


def spiked(spikes, n=SIDE + 1, p=SIDE):
    rng = np.random.default_rng(len(spikes))
    return rng.standard_normal((n, p)) * np.sqrt(np.append(spikes, np.ones(p - len(spikes))))


def with_tied_top(copies):
    """The sample's own first eigenvalues are equal, to the last digit."""
    data = spiked([], n=600)
    data -= data.mean(axis=0)
    values, vectors = np.linalg.eigh(data.T @ data)
    gains = np.where(np.arange(SIDE) < SIDE - copies, 1, 4 * values[-1] / values)
    return data @ vectors * np.sqrt(gains)


def leaves(value):
    if isinstance(value, dict):
        return leaves([each for name, each in value.items() if name not in ("absorption_ratio", "message")])
    return [leaf for each in value for leaf in leaves(each)] if isinstance(value, list | tuple) else [value]


@pytest.fixture
def compare_solvers(monkeypatch):
    """Hold the two answers together, and say whether the partial solver gave the second."""

    def compare(data, **options):
        whole, spectra = estimate(data, **options), []
        solve = partial.partial_spectrum
        monkeypatch.setattr(sample, "SMALLEST_PARTIAL", 100)
        # A small matrix needs a narrower block, and a basis that is a larger share of its side.
        monkeypatch.setattr(lanczos, "_LARGEST_BASIS", 0.8)
        monkeypatch.setattr(partial, "_BLOCK", 4)
        monkeypatch.setattr(sample, "partial_spectrum", lambda *a, **k: spectra.append(solve(*a, **k)) or spectra[-1])
        top = estimate(data, **options)
        for got, wanted in zip(leaves(dataclasses.asdict(top)), leaves(dataclasses.asdict(whole)), strict=True):
            assert got == (pytest.approx(wanted, rel=1e-7, abs=1e-8) if isinstance(wanted, float) else wanted)
        assert top.diagnostics.absorption_ratio == pytest.approx(whole.diagnostics.absorption_ratio, abs=0.006)
        return spectra[0] is not None

    return compare


@pytest.mark.parametrize("spikes", [[], [2.6, 2.3, 2.1], [400, 30, 30, 30, 6], [40] * 30], ids=len)
def test_weak_and_equal_spikes(spikes, compare_solvers):
    assert compare_solvers(spiked(spikes))


@pytest.mark.parametrize("method", ["onatski", "bai_ng_2"])
def test_the_other_methods_on_a_wide_table_with_uneven_noise(method, compare_solvers):
    data = spiked([90, 20, 9], n=520, p=700) * np.random.default_rng(0).lognormal(0, 0.3, 700)
    assert compare_solvers(data, method=method)


@pytest.mark.parametrize(("copies", "is_partial"), [(3, True), (7, False)])
def test_ties_longer_than_a_block_go_to_the_whole_solver(copies, is_partial, compare_solvers):
    assert compare_solvers(with_tied_top(copies)) == is_partial


def test_the_share_of_eigenvalues_far_past_the_listed_ones():
    data = spiked([50, 9], n=900)
    gram = data.T @ data / len(data)
    values = np.linalg.eigvalsh(gram)[::-1]
    spectrum = partial.partial_spectrum(gram, partial.Reach(exact=2, listed=4), n=len(data), p=SIDE)
    for k in (60, 112, 300):
        assert spectrum.share(k) == pytest.approx(values[:k].sum() / values.sum(), abs=0.004)


def test_a_short_rank_goes_to_the_whole_solver(compare_solvers):
    data = spiked([30], n=600)
    data[:, 5] = data[:, 6] + data[:, 7]
    assert not compare_solvers(data)


def test_a_spike_that_dwarfs_the_rest_goes_to_the_whole_solver(compare_solvers):
    assert not compare_solvers(spiked([1e7, 20], n=700))


def test_stock_returns(shared, compare_solvers):
    prices = pd.read_csv(shared / "data/sp500_prices.csv", index_col=0)
    assert compare_solvers(prices, transform="log_returns", max_spikes=15)
