import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import estimator
from estimator.errors import InputError
from estimator.methods import METHODS
from estimator.simulation import Experiment, Model, Noise, Plan, Tally, run_chunk, simulate, summarize
from estimator.simulation.cells import wilson_interval
from estimator.simulation.samplers import DenseSampler, sampler_for


def test_a_cell_worked_by_hand():
    plan = Plan([Experiment(Model((5, 4), 20, 80, sigma2=2))], replications=10, seed=0)
    (cell,) = summarize(plan, [[Tally([(0, 1), (2, 6), (3, 3)], 19.0, 0.5)]])
    assert (cell.accuracy, cell.distribution, cell.detection_limit) == (0.6, {0: 0.1, 2: 0.6, 3: 0.3}, 1.5)
    assert (cell.mean, cell.variance, cell.mse) == pytest.approx((2.1, 0.69, 0.7))
    assert (cell.sigma2_mean, cell.sigma2_mse, cell.max_spikes) == (1.9, 0.05, 18)


@pytest.mark.parametrize(("hits", "trials"), [(0, 7), (1, 1), (880, 1000), (1000, 1000)])
def test_the_interval_is_scipys(hits, trials):
    expected = stats.binomtest(hits, trials).proportion_ci(method="wilson")
    assert wilson_interval(hits / trials, trials) == pytest.approx(tuple(expected))


@pytest.mark.parametrize("replications", [1, 7, 1000, 123_457])
def test_chunks_add_up_to_the_replications_and_none_is_empty(replications):
    slow = Experiment(Model((5,), 2000, 2000, noise=Noise("uniform")))
    plan = Plan([Experiment(Model((5,), 480, 800)), slow], replications, seed=0)
    for index in range(2):
        sizes = [plan.chunk(position).replications for position in plan.positions(index)]
        assert sum(sizes) == replications
        assert min(sizes) >= 1


def test_a_seed_fixes_a_cell_whatever_else_is_in_the_job():
    first, second = Experiment(Model((5, 4), 20, 50)), Experiment(Model((3,), 30, 40))
    (alone,) = simulate(first, replications=200, seed=1)
    assert simulate(second, first, replications=200, seed=1)[1] == alone
    assert simulate(first, replications=200, seed=2) != [alone]


def test_each_chunk_has_random_numbers_of_its_own():
    chunk = Plan([Experiment(Model((5,), 20, 50))], 50, seed=1).chunk(0)
    assert run_chunk(chunk) == run_chunk(chunk) != run_chunk(replace(chunk, number=1))


def test_a_worker_of_another_plan_version_refuses_the_chunk():
    with pytest.raises(InputError, match="same spikegap"):
        run_chunk(replace(Plan([Experiment(Model((), 9, 9))], 1, seed=1).chunk(0), plan_version=0))


def test_every_method_counts_a_draw_as_estimate_does():
    model = Model((12, 6, 2.2), 40, 70, sigma2=3, noise=Noise("student_t", scale_spread=0.3))
    rng = np.random.default_rng(1)
    for _, counts in DenseSampler(Experiment(model, tuple(METHODS))).draws(3, np.random.default_rng(1)):
        data = model.draw(rng)
        assert [count.q for count in counts] == [
            estimator.estimate(data, method=name, center=False).q_hat for name in METHODS
        ]


@pytest.mark.parametrize("known", [False, True])
def test_the_noise_variance_scales_the_estimate_and_not_the_count(known):
    unit, scaled = (
        simulate(Experiment(Model((7, 4), 60, 40, sigma2), sigma2_known=known), replications=300, seed=1)[0]
        for sigma2 in (1.0, 1e-40)
    )
    assert scaled.distribution == unit.distribution
    assert scaled.sigma2_mean / 1e-40 == pytest.approx(unit.sigma2_mean)


def test_a_spike_below_the_detection_limit_is_found_no_more_often_than_none():
    hidden, absent = simulate(*(Experiment(Model(spikes, 800, 800)) for spikes in [(1.2,), ()]), seed=1)
    assert hidden.accuracy == pytest.approx(absent.distribution[1], abs=0.04)
    assert absent.accuracy > 0.9


@pytest.mark.parametrize("noise", [Noise(), Noise("rademacher"), Noise("student_t", 2.01, 2, 0.999, -0.999, 2)])
@pytest.mark.parametrize(("spikes", "p", "n"), [((), 3, 3), ((1e8, 1e8), 3, 40), ((1e8,), 40, 3), ((2,), 14, 14)])
def test_extreme_models_give_finite_cells(spikes, p, n, noise):
    methods = tuple(name for name, method in METHODS.items() if method.spare_eigenvalues < min(p, n))
    for name in methods:
        (cell,) = simulate(Experiment(Model(spikes, p, n, noise=noise), (name,)), replications=15, seed=1)
        assert np.isfinite([cell.mse, cell.sigma2_mean, cell.sigma2_mse]).all()


@pytest.mark.parametrize(("size", "max_spikes"), [(5, None), (20, 16)])
def test_a_method_that_cannot_count_at_a_size_is_refused_before_any_draw(size, max_spikes):
    with pytest.raises(InputError, match="onatski needs"):
        Plan([Experiment(Model((), size, size), ("onatski",), max_spikes=max_spikes)], 1, seed=0)


@pytest.mark.parametrize(
    "experiment",
    [
        Experiment(Model((7, 6, 5, 4), 20_000, 40_000)),
        Experiment(Model((7,), 300, 900, noise=Noise("student_t", 4, 0.4, 0.5, 0.3, 0.4))),
        Experiment(Model((7,), 300, 400, noise=Noise("student_t", 4, 0.4, 0.5, 0.3, 0.4)), ("robust", "act")),
    ],
)
def test_memory_stays_within_the_estimate(experiment):
    chunk = Plan([experiment], 1000, seed=1).chunk(0)
    run_chunk(replace(chunk, replications=1))  # imports aren't the chunk's memory
    tracemalloc.start()
    run_chunk(chunk)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < sampler_for(experiment).memory < 64 << 20
