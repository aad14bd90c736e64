"""`q_major`, `q_range` and `count_unclear`, on designs from the literature and on measured data."""

import zlib

import numpy as np
import pandas as pd
import pytest

from estimator import estimate, estimate_from_eigenvalues, estimate_rolling
from estimator.laws.marchenko_pastur import upper_quantiles
from estimator.methods.robust.bulk import Bulk
from estimator.methods.robust.major import weigh_counts
from estimator.methods.robust.whitening import Whitened
from estimator.simulation import Model, Noise
from estimator.spectra.spectrum import Spectrum
from tests.panels import MODEL_1, MODEL_2, codes, paper_panel
from tests.support.designs import DESIGNS, FADING_DESIGNS, NEIGHBOUR_DESIGNS
from tests.support.measured import FTSE_INDUSTRIES, industry_sets, known_sets, log_returns


def robust(data, **options):
    return estimate(data, method="robust", **options)


def small_panels(name, number):
    rng, source = np.random.default_rng([11, zlib.crc32(name.encode())]), (DESIGNS | FADING_DESIGNS)[name]
    while number:
        if min((panel := source(rng)).data.shape) <= 200:
            number -= 1
            yield panel


def test_the_designs_are_counted_right_and_errors_come_with_a_warning():
    rows = []
    for name in DESIGNS:
        for data, truth, _ in small_panels(name, 4):
            result = robust(data)
            low, high = result.q_range
            assert low <= result.q_major <= result.q_hat <= high
            assert ("count_unclear" in codes(result)) == (low < high)
            counted = result.q_hat == truth or name in NEIGHBOUR_DESIGNS
            rows.append((result.q_major == truth, counted, low <= truth <= high, low == high))
    assert (np.mean(rows, axis=0) >= (0.93, 0.94, 0.97, 0.75)).all(), np.mean(rows, axis=0)


@pytest.mark.parametrize("noise", [Noise(), Noise("student_t", 4, scale_spread=0.4, volatility=0.4)])
@pytest.mark.parametrize("spikes", [(), (200, 12, 8), (30,) * 12])
def test_one_clear_edge_is_one_number(noise, spikes):
    result = robust(Model(spikes, 100, 400, noise=noise).draw(np.random.default_rng(0)))
    assert (result.q_major, result.q_range, codes(result)) == (len(spikes), (len(spikes),) * 2, [])


def test_noise_shared_with_many_neighbours_is_not_major():
    results = [(robust(data), truth) for data, truth, _ in small_panels("neighbours", 12)]
    assert sum(result.q_hat > truth for result, truth in results) >= 4
    assert sum(result.q_major == truth for result, truth in results) >= 10


@pytest.mark.parametrize("decimals", [4, 15])
def test_a_curve_interpolated_from_a_few_points_has_three_major_factors(decimals):
    rng, knots = np.random.default_rng(0), np.linspace(-1, 1, 10)
    shapes = np.polynomial.legendre.legvander(knots, 2).T * [[0.06], [0.025], [0.015]]
    moves = rng.standard_normal((750, 3)) @ shapes + 0.003 * rng.standard_normal((750, 10))
    result = robust(np.array([np.interp(np.linspace(-1, 1, 32), knots, row) for row in moves]).round(decimals))
    assert result.q_major == 3
    assert result.q_range[1] <= 10


def test_the_count_stops_where_a_tail_with_no_floor_has_explained_everything():
    rng = np.random.default_rng(0)
    variances = np.r_[1, 0.3, 0.1, 1e-5 * np.arange(1, 13) ** -1.0, 1e-8 * np.arange(1, 86) ** -2.0]
    data = rng.standard_normal((300, 100)) * np.sqrt(variances) @ np.linalg.qr(rng.standard_normal((100, 100)))[0]
    assert robust(data).q_hat == 3


def test_a_weak_factor_in_tall_data_is_in_the_range():
    for seed in range(4):
        data = Model((12, 1.25 * 1.1), 50, 5000).draw(np.random.default_rng(seed)) * np.geomspace(1, 5, 50)
        assert robust(data).q_range[1] == 2


def test_one_small_group_that_shows_in_the_correlations_is_not_lost_to_the_links():
    n, p = 900, 36
    noise = upper_quantiles((np.arange(p - 3) + 0.5) / (p - 3), p / n)
    eigenvalues, correlations = np.r_[40, 11, 4.5, noise], np.r_[12, 3.8, 2.3, 1.33, 0.52 * noise[1:]]
    bulk = Bulk(eigenvalues, Spectrum(eigenvalues, n, p), shares=correlations / correlations.sum())
    assert weigh_counts(Whitened(bulk, eigenvalues, ("cross_correlation",)), 3)[:3] == (4, 3, 4)
    assert weigh_counts(Whitened(bulk, eigenvalues, ("column_scales",)), 3).major == 3


def test_a_borderline_eigenvalue_is_said_to_be_one():
    eigenvalues = np.linalg.eigvalsh(np.cov(np.random.default_rng(0).standard_normal((50, 201))))
    eigenvalues[-2:] = 2.42, 30
    result = estimate_from_eigenvalues(eigenvalues, n=200, method="robust")
    assert result.q_range == (1, 2)
    assert "from 1 to 2" in result.warnings[0].message


def test_other_methods_have_no_range_and_windows_have_their_own():
    data = next(small_panels("minor factors", 1)).data[:300]
    assert (estimate(data).q_major, estimate(data).q_range) == (None, None)
    for window in estimate_rolling(data, window=200, step=100, method="robust").windows:
        alone = robust(data[window.start : window.end + 1])
        assert (window.q_major, window.q_range) == (alone.q_major, alone.q_range)


def test_measured_sets(shared):
    results = {one.name: (one.estimate(method="robust"), one.truth) for one in known_sets(shared / "data/known")}
    right = {name for name, (result, truth) in results.items() if result.q_major in truth}
    assert right >= {"holzinger9", "dospert", "bfi", "reise16", "icar16", "amino_eem", "us_yields", "ff25"}
    assert len(right) >= 0.75 * len(results)
    assert sum(r.q_range[0] <= truth[-1] and truth[0] <= r.q_range[1] for r, truth in results.values()) >= 34


@pytest.mark.parametrize("name", ["bfi", "dospert"])
def test_subsamples_of_a_questionnaire_do_not_collapse(shared, name):
    data, rng = np.load(shared / f"data/known/{name}.npy"), np.random.default_rng(0)
    assert min(robust(data[rng.random(len(data)) < 0.9]).q_major for _ in range(20)) >= 4


def test_stocks_from_known_industries(shared):
    sets = industry_sets(log_returns(shared / "data/ftse100_prices.csv.gz"), FTSE_INDUSTRIES, sets=20, seed=0)
    results = [(one.estimate(method="robust"), one.truth[0]) for one in sets]
    assert sum(result.q_range[0] <= truth <= result.q_range[1] for result, truth in results) >= 18
    assert all(result.q_major > 1 for result, _ in results)


def test_the_reported_faults(shared):
    assert robust(pd.read_csv(shared / "faults/five_blocks.csv").select_dtypes("number")).q_major == 5
    assert robust(pd.read_csv(shared / "faults/interpolated_curve.csv", index_col=0), transform="diff").q_major == 3


@pytest.mark.parametrize(("spikes", "p", "n"), [(MODEL_1, 60, 200), (MODEL_1, 120, 400), (MODEL_2, 120, 400)])
def test_the_papers_own_models_are_one_number(spikes, p, n):
    result = robust(paper_panel(np.random.default_rng(0), spikes, p=p, n=n), center=False)
    assert (result.q_major, result.q_range) == (len(spikes), (len(spikes), len(spikes)))
