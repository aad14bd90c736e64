import csv
import io

import numpy as np
import pandas as pd
import pytest

from estimator.simulation.presets import PRESETS
from service.errors import UnusableError
from service.render import render
from tests.service.render.answers import DATA, estimate, job, rolling, unclear


def csv_table(kind, result, part=None):
    return render(kind=kind, result=result, format="csv", part=part).body


def frame(kind, result, **options):
    return pd.read_csv(io.BytesIO(csv_table(kind, result)), **options)


def test_an_estimate_has_a_row_for_each_eigenvalue():
    table = frame("estimate", estimate(include=["spectrum"]))
    expected = np.linalg.eigvalsh(np.cov(DATA.T))[::-1]
    np.testing.assert_allclose(table.eigenvalue, expected)
    np.testing.assert_allclose(table.gap[:-1], -np.diff(expected))
    np.testing.assert_allclose(table.variance_share[:2], expected[:2] / expected.sum())
    assert list(table.k[table.is_factor]) == [1, 2]
    assert list(table.statistic[:3] >= table.statistic_threshold[:3]) == [True, True, False]


def test_a_statistic_that_starts_at_zero_factors_stays_on_its_row():
    table = frame("estimate", estimate(method="eigenvalue_ratio"))
    assert table.statistic[0] == pytest.approx(table.eigenvalue[0] / table.eigenvalue[1])


@pytest.mark.parametrize(
    "options",
    [{}, {"compare": True}, *({"include": [name]} for name in ("loadings", "factors", "denoised_covariance"))],
)
def test_every_layout_carries_the_count_and_the_warnings(options):
    data = np.column_stack([DATA, np.ones(len(DATA))])
    table = frame("estimate", estimate(data, method="kritchman_nadler", max_spikes=1, **options))
    assert table.q_hat[0] == 1
    assert all({"constant_columns", "at_max_spikes"} <= set(codes.split()) for codes in table.warnings)


def test_a_comparison_starts_with_the_method_asked_for():
    table = frame("estimate", estimate(method="eigenvalue_ratio", compare=True))
    assert (table.method[0], table.q_hat[0]) == ("eigenvalue_ratio", 1)
    assert table.set_index("method").q_hat["gap"] == 2


def test_a_matrix_keeps_its_labels_and_every_digit():
    result = estimate(columns=[f"v{j}" for j in range(20)], include=["denoised_covariance"])
    table = frame("estimate", result, index_col=0)
    np.testing.assert_allclose(table[table.index], result["denoised_covariance"]["data"], rtol=1e-13)


def test_the_risk_model_and_the_residuals_can_be_rebuilt_from_their_tables():
    model = frame("estimate", estimate(include=["risk_model"], half_life=40), index_col="name")
    variables, factors = model[model.kind == "variable"], model[model.kind == "factor"]
    exposures, weights = (variables.filter(like=name).to_numpy() for name in ("exposure_", "weight_"))
    centred = DATA - variables["mean"].to_numpy()
    residuals = frame("estimate", estimate(include=["residuals"], half_life=40), index_col="observation")
    np.testing.assert_allclose(residuals.iloc[:, :20], centred - centred @ weights @ exposures.T, atol=1e-9)
    given = estimate(include=["risk_model"], half_life=40)["risk_model"]
    np.testing.assert_allclose(factors.filter(like="covariance_"), given["factor_covariance"]["data"])
    np.testing.assert_allclose(variables.specific_variance, given["specific_variances"])


def test_a_risk_model_without_factors_is_its_specific_variances():
    table = frame("estimate", estimate(include=["risk_model"], components=0))
    assert list(table.columns) == ["name", "kind", "mean", "specific_variance", "q_hat", "warnings", "similarity"]
    assert len(table) == 20


def test_no_factors_still_gives_rows_with_the_count():
    noise = np.random.default_rng(0).standard_normal((200, 10))
    table = frame("estimate", estimate(noise, method="kritchman_nadler", include=["loadings"]))
    assert list(table.columns) == ["variable", "q_hat", "warnings"]
    assert list(table.q_hat) == [0] * 10


def test_two_tables_are_refused():
    with pytest.raises(UnusableError, match="compare and include=loadings"):
        csv_table("estimate", estimate(compare=True, include=["loadings"]))


def test_part_chooses_among_several_tables():
    def table(part):
        return csv_table("estimate", estimate(compare=True, include=["loadings"]), part)

    assert table("loadings") == csv_table("estimate", estimate(include=["loadings"]))
    assert table("eigenvalues") == csv_table("estimate", estimate())
    with pytest.raises(UnusableError, match="no include=factors"):
        table("factors")


@pytest.mark.parametrize("options", [{}, {"compare": True}, {"include": ["loadings"]}])
def test_how_sure_the_count_is_follows_the_released_columns(options):
    released, table = frame("estimate", estimate(**options)), frame("estimate", unclear(**options))
    released = released.drop(columns=["sigma2_corrected", "sigma2_std_error"], errors="ignore")
    expected = {"q_major": 1, "q_range_low": 1, "q_range_high": 3, "q_major_probability": 0.6}
    assert list(table.columns[: released.shape[1] + 4]) == [*released.columns, *expected]
    assert table.loc[0, list(expected)].to_dict() == expected


def test_the_corrected_noise_variance_comes_last_and_is_empty_for_a_result_stored_without_it():
    result = estimate()
    last = frame("estimate", result).iloc[0, -2:].to_dict()
    assert last == pytest.approx({name: result.pop(name) for name in ("sigma2_corrected", "sigma2_std_error")})
    assert frame("estimate", result)[list(last)].isna().all(axis=None)


def test_each_counted_window_says_how_sure_it_is():
    result = rolling([10, 11], [None, 2])
    result["windows"][1] |= {"q_major": 1, "q_range": [1, 3], "q_major_probability": 0.6}
    assert csv_table("rolling", result).decode().splitlines() == [
        "start,end,n,p,q_hat,q_stable,sigma2_hat,method,warnings,q_major,q_range_low,q_range_high,q_major_probability,"
        "first_share,absorption_ratio,surprise,window_warnings",
        "10,10,50,9,,,,gap,,,,,,,,,",
        "11,11,50,9,2,2,0.0002,gap,,1,1,3,0.6,,,,",
    ]


def test_a_window_without_a_count_is_empty_not_zero():
    result = rolling([10, 11, 12], [2, None, 0]) | {"warnings": [{"code": "window_not_counted"}]}
    assert csv_table("rolling", result).decode().splitlines() == [
        "start,end,n,p,q_hat,q_stable,sigma2_hat,method,warnings,first_share,absorption_ratio,surprise,window_warnings",
        "10,10,50,9,2,2,0.0002,gap,window_not_counted,,,,",
        "11,11,50,9,,,,gap,window_not_counted,,,,",
        "12,12,50,9,0,0,0,gap,window_not_counted,,,,",
    ]


@pytest.mark.parametrize(
    ("label", "written"),
    [
        *((label, f"'{label}") for label in ("=1+1", "+A1", "-2+3", "@SUM(A1)", "  =1", "\tx", "＝1", '"=1')),
        ("\x1b[2Ja\x9b\rb", r"\x1b[2Ja\x9b\rb"),
        ("a;=1+1", "a;'=1+1"),
        ("a\n=1+1", "a\n'=1+1"),
        *((label, label) for label in ("-1.5", "+3e-2", "2020-01-02", "BRK-B", 'a,"b"', "日本", "")),
    ],
)
def test_a_label_never_becomes_a_formula(label, written):
    def rows(kind, result):
        return list(csv.reader(io.StringIO(csv_table(kind, result).decode(), newline="")))

    assert rows("rolling", rolling([label]))[1][:2] == [written, written]
    result = estimate(include=["denoised_covariance"])
    result["denoised_covariance"]["index"][0] = result["denoised_covariance"]["columns"][0] = label
    header, first, *_ = rows("estimate", result)
    assert header[1] == first[0] == written


def test_a_simulation_has_a_row_for_each_cell_with_the_papers_figures():
    table = frame("simulation", job(PRESETS["table1"] + PRESETS["table12"][:1]))
    assert list(table.paper_accuracy[:4]) == [0.883, 0.91, 0.921, 0.931]
    assert np.isnan(table.paper_accuracy[4])
    assert list(table.loc[0, ["q", "p", "n", "seed", "accuracy_low", "accuracy_high"]]) == [5, 30, 100, 7, 0.6, 0.98]
    assert table.filter(like="share_").loc[4].to_dict() == {"share_5": 0, "share_6": 0.9, "share_10": 0.1}
