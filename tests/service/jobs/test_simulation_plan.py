import pytest

from estimator.errors import InputError
from estimator.simulation import Noise
from service.errors import TooLargeError, UnusableError
from service.intake.validation import validated
from service.jobs.simulation_plan import plan_for, require_within_limits, with_defaults
from service.jobs.simulation_schemas import REQUEST_EXAMPLES, SimulationRequest
from service.settings import JobSettings

SIZE = {"p": 30, "n": 100}


def plan(**fields):
    return plan_for(with_defaults(validated(SimulationRequest, fields)))


def test_factor_variances_become_spikes():
    (experiment,) = plan(factor_variances=[50, 200], sigma2=20, **SIZE).experiments
    assert (experiment.model.spikes, experiment.model.sigma2) == ((11, 3.5), 20)


def test_every_option_reaches_the_experiment():
    noise = {"distribution": "student_t", "df": 5, "scale_spread": 0.1, "serial": 0.2, "cross": 0.3, "volatility": 0.4}
    options = {"sigma2": 2, "sigma2_known": True, "threshold_constant": 3, "significance": 0.1, "max_spikes": 9}
    methods = ["gap", "kritchman_nadler", "gap"]
    first, second = plan(spikes=[], sizes=[SIZE, {"p": 9, "n": 8}], methods=methods, noise=noise, **options).experiments
    assert (first.model.noise, first.methods) == (Noise("student_t", 5, 0.1, 0.2, 0.3, 0.4), tuple(methods[:2]))
    assert first.tuning == (2, 9, 3, 0.1)
    assert (second.model.p, second.model.n) == (9, 8)


def test_a_preset_takes_overrides_and_keeps_the_papers_figures_only_for_the_papers_model():
    assert len(plan(preset="paper").experiments) == 78
    (row,) = plan(preset="table3", threshold_constant=4, **SIZE).experiments
    assert (row.threshold_constant, row.sigma2_known, row.published["gap"].accuracy) == (4, True, 0.778)
    for change in {"p": 31, "n": 100}, {"noise": {"serial": 0.5}}, {"sigma2_known": False}:
        assert not any(row.published for row in plan(preset="table3", **change).experiments)
    assert [row.model.q for row in plan(preset="table12", p=50, n=50).experiments] == [6, 6]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (SIZE, "exactly one of .* got none"),
        ({"spikes": [5], "preset": "table1"}, "got spikes and preset"),
        ({"spikes": [5]}, "needs a size"),
        ({"spikes": [5], "p": 30}, "got only p"),
        ({"spikes": [5], "sizes": [SIZE], **SIZE}, "not both"),
        ({"spikes": [0.5], **SIZE}, r"spikes\[0\] is 0.5"),
        ({"spikes": [5, 4, 3], "p": 3, "n": 9}, "3 spikes need"),
        ({"factor_variances": [1e20], **SIZE}, "at most 1e"),
        ({"factor_variances": [True], **SIZE}, "true and false"),
        ({"spikes": [], "replications": True, **SIZE}, "true and false"),
        ({"spikes": [], "sigma2": float("inf"), **SIZE}, "finite"),
        ({"spikes": [], "noise": {"df": 5}, **SIZE}, "student_t"),
        ({"spikes": [], "noise": {"seriel": 0.5}, **SIZE}, "did you mean 'serial'"),
        ({"spikes": [], "significance": 0.1, **SIZE}, "no effect on gap"),
        ({"spikes": [], "methods": ["onatski"], "sigma2_known": True, **SIZE}, "no effect on onatski"),
        ({"spikes": [], "methods": ["onatski"], "p": 4, "n": 9}, "onatski needs"),
        ({"preset": "paper", "sizes": [{"p": 50, "n": n} for n in range(50, 70)]}, "limit for one job is 200"),
        ({"preset": "table13"}, "table12"),
    ],
)
def test_a_request_that_cannot_run_says_why(fields, words):
    with pytest.raises((InputError, UnusableError), match=words):
        plan(**fields)


@pytest.mark.parametrize(
    ("fields", "limit"),
    [
        ({"p": 20_000, "n": 40_000, "noise": {"distribution": "uniform"}}, "SPIKEGAP_SIMULATION_MEMORY_MB"),
        ({"p": 20_000, "n": 40_000, "methods": ["robust"]}, "SPIKEGAP_SIMULATION_MEMORY_MB"),
        ({"p": 10**6, "n": 10**6, "methods": ["harding"]}, "SPIKEGAP_MAX_SIMULATION_HOURS"),
        ({"replications": 10**10, **SIZE}, "SPIKEGAP_MAX_SIMULATION_HOURS"),
    ],
)
def test_too_much_is_refused_with_the_limit_named(fields, limit):
    with pytest.raises(TooLargeError, match=limit):
        require_within_limits(plan(spikes=[5], **fields), JobSettings(simulation_memory_mb=4096))


@pytest.mark.parametrize("fields", [*REQUEST_EXAMPLES.values(), {"spikes": [7, 6], "p": 10**7, "n": 10**7}])
def test_the_examples_and_the_largest_white_model_fit_a_small_machine(fields):
    assert plan(**fields).memory < 64 << 20
    assert plan(**fields).seconds < 3600


@pytest.mark.parametrize("method", ["act", "parallel_analysis", "robust"])
def test_the_advice_on_memory_names_each_method_that_needs_the_data(method):
    with pytest.raises(TooLargeError, match=f"unless one of the methods is .*{method}"):
        require_within_limits(plan(spikes=[5], p=20_000, n=40_000, methods=[method]), JobSettings())
