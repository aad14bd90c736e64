import gc
import io
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import estimator
from estimator.simulation import Experiment, Model
from estimator.simulation.presets import PRESETS
from service.render import plots
from service.render.plots import plot
from tests.service.render.answers import DATA, HOSTILE_LABELS, as_json, estimate, job, rolling, unclear, with_lives
from tests.support.data import factor_panel

pytestmark = pytest.mark.filterwarnings("error")

WHOLE = {"include": ["spectrum"]}


def texts(kind, result):
    root = ElementTree.fromstring(plot(kind, result, "svg"))
    assert not root.findall(".//{*}script")
    return ["".join(node.itertext()) for node in root.findall(".//{*}text")]


def labelled(axes, start):
    return next(artist for artist in axes.get_children() if str(artist.get_label()).startswith(start))


def test_an_estimate_stays_readable_under_a_dominant_eigenvalue():
    gaps, leading, _ = plots.estimate.draw(estimate(**WHOLE)).axes
    values = np.linalg.eigvalsh(np.cov(DATA.T))[::-1]
    np.testing.assert_allclose(labelled(leading, "factor").get_ydata(), values[:2])
    edge = values[2:].mean() * (1 + np.sqrt(20 / 119)) ** 2
    assert labelled(leading, "noise edge").get_ydata()[0] == pytest.approx(edge)

    def height(axes, value):
        return (axes.transScale + axes.transLimits).transform((1, value))[1]

    assert values[0] > 100 * values[2]
    assert height(leading, values[1]) - height(leading, edge) > 0.1
    threshold = labelled(gaps, "threshold").get_data().values[0]
    assert height(gaps, values[1] - values[2]) - height(gaps, threshold) > 0.1
    assert height(gaps, threshold) > 0.1


@pytest.mark.parametrize(("n", "p"), [(900, 300), (300, 900)])
def test_the_bars_of_white_noise_follow_the_curve(n, p):
    bulk = plots.estimate.draw(estimate(3 * factor_panel(n, p, seed=1), **WHOLE)).axes[2]
    heights, edges, _ = labelled(bulk, "the other").get_data()
    curve = np.interp((edges[1:] + edges[:-1]) / 2, *labelled(bulk, "Marchenko").get_data())
    assert np.abs(heights - curve) @ np.diff(edges) < 0.1


@pytest.mark.parametrize("method", estimator.METHODS)
def test_the_first_panel_shows_what_decided(method):
    result = estimate(method=method)
    criterion = result["diagnostics"]["criterion"]
    ks, values = plots.estimate.draw(result).axes[0].lines[0].get_data()
    assert ks[0] == criterion["first_candidate"]
    assert list(values) == criterion["statistic"][: len(values)]
    assert result["q_hat"] in ks


@pytest.mark.parametrize(("method", "drawn"), [("gap", True), ("robust", False), ("onatski", False), ("act", False)])
def test_white_noise_is_drawn_only_for_a_method_that_assumes_it(method, drawn):
    shown = " ".join(texts("estimate", estimate(method=method, **WHOLE)))
    assert ["noise edge" in shown, "Marchenko" in shown] == [drawn, drawn]


def test_a_summary_adds_each_factors_share_and_members_as_text():
    members = {"members": ["<script>", r"$\frac{$"], "loadings": [0.9, -0.8]}
    result = estimate(method="robust") | {"summary": [{"name": "a\x00", "variance_share": 0.3, **members}]}
    assert [bar.get_width() for bar in plots.estimate.draw(result).axes[-1].patches] == [0.3]
    assert {"a□", r"<script>, −$\frac{$"} <= set(texts("estimate", result))


def test_each_factor_has_a_lane_that_is_filled_to_its_share_while_it_exists():
    result = with_lives()
    lanes = next(axes for axes in plots.rolling.draw(result).axes if "lane" in axes.get_title())

    def filled(k):
        """How high the lane is filled just after each window's end, in hundredths of the lane."""
        (outline,) = labelled(lanes, f"share of factor_{k}").get_paths()
        heights = outline.vertices[:, 1].min() + np.arange(0.005, 1, 0.01)
        return np.array([outline.contains_points([(x + 0.01, y) for y in heights]).sum() for x in range(4)])

    np.testing.assert_allclose(filled(1) / filled(1).max(), [1, 1, 1, 0.5], atol=0.02)
    np.testing.assert_allclose(filled(2) / filled(1).max(), [0, 0.5, 0.25, 0], atol=0.02)
    assert {"bank, −gold", "oil"} <= set(texts("rolling", result))


def test_results_of_earlier_releases_are_drawn():
    added = ("provenance", "summary", "known", "surprise", "q_major_probability", "sigma2_corrected")
    stored = {name: value for name, value in unclear(method="robust").items() if name not in added}
    stored["warnings"] = [{"code": "count_unclear", "message": ""}]
    assert "2 factors, by robust (the count could be 1 to 3)" in texts("estimate", stored)


def test_major_factors_and_the_open_range_are_marked():
    leading = plots.estimate.draw(unclear()).axes[1]
    assert [list(labelled(leading, name).get_xdata()) for name in ("major", "minor")] == [[1], [2]]
    assert labelled(leading, "range").get_bbox().intervalx.tolist() == [1.5, 3.5]

    result = rolling([0, 1, 2], [None, 4, 4])
    for window in result["windows"][1:]:
        window |= {"q_major": 2, "q_range": [1, 6]}
    counts = plots.rolling.draw(result).axes[0]
    assert list(labelled(counts, "q_major").get_ydata()[1:]) == [2, 2]
    assert set(labelled(counts, "q_range").get_paths()[0].vertices[:, 1]) == {1, 6}


def top_only(values, **options):
    return as_json(estimator.estimate_from_eigenvalues(values, n=100, p=30, **options))


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: estimate(DATA * 1e12, **WHOLE), "e24"),
        (lambda: estimate(DATA * 1e-12, **WHOLE), "e−24"),
        (lambda: estimate(DATA[:, :3], **WHOLE), "At least 1 factor"),
        (lambda: estimate(DATA[:, :2] @ DATA[:2], **WHOLE), "free of noise"),
        (lambda: estimate(DATA[:10], **WHOLE), "Zeros (11)"),
        (lambda: estimate(DATA * 1e60, sigma2=1e-199, **WHOLE), "sigma2_mismatch"),
        (lambda: estimate(DATA * 1e-60, sigma2=1e199, **WHOLE), "0 factors"),
        (lambda: top_only([1.0] * 30, **WHOLE), "0 factors"),
        (lambda: top_only([1.0] * 30, method="onatski"), "0 factors"),
        (lambda: top_only([9, 6, 2.3, 2.2], sigma2=1), "needs the whole spectrum"),
        (lambda: top_only([9, 6, 2.3, 2.2, 2.1, 2, 1.9, 1.8], method="onatski", max_spikes=3), "principal axis."),
    ],
)
def test_odd_estimates_are_drawn_and_explained(make, expected):
    assert expected in " ".join(texts("estimate", make()))


def test_labels_stay_text():
    shown = texts("rolling", rolling(HOSTILE_LABELS))
    assert {"=1+1", "<script>x</script>", r"$\frac{$", "a&b□□", "x" * 18 + "…"} <= set(shown)
    assert Image.open(io.BytesIO(plot("rolling", rolling(HOSTILE_LABELS), "png"))).width > 1000


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ([f"{year}-06-30" for year in range(2001, 2011)], "2004"),
        ([f"2020-{month}-01" for month in range(10, 20)], "2020-19-01"),
        (["2020-01-01"] * 10, "2020-01-01"),
        ([249], "249"),
    ],
)
def test_dates_go_on_a_calendar_and_other_labels_are_printed(labels, expected):
    assert expected in texts("rolling", rolling(labels))


def test_a_long_run_keeps_a_lone_jump_and_its_holes():
    counts = [3] * 50_000
    counts[31_234], counts[:500] = 9, [None] * 500
    result = rolling(range(50_000), counts)
    x, drawn = labelled(plots.rolling.draw(result).axes[0], "q_hat").get_data()
    assert list(x[drawn == 9]) == [31_234]
    assert np.isnan(drawn[x < 500]).all()
    assert len(x) < 3000
    assert "not counted" in texts("rolling", result)


def test_the_papers_points_stand_beside_ours():
    (axes,) = plots.simulation.draw(job(PRESETS["table3"])).axes
    ours, published = axes.lines
    np.testing.assert_array_equal(ours.get_ydata(), [0.9] * 4 + [np.nan] + [0.9] * 4)  # a line for each p/n
    assert list(published.get_ydata()) == [0.778, 0.857, 0.902, 0.924, 0.734, 0.853, 0.893, 0.934]
    assert [segment[:, 1].tolist() for segment in axes.collections[0].get_segments()] == [[0.6, 0.98]] * 8


def test_the_whole_paper_has_a_panel_for_each_table_and_model():
    shown = texts("simulation", job(PRESETS["paper"]))
    assert sum(text.startswith("Table") for text in shown) == 13
    assert shown.count("The paper prints no accuracy here") == 3


def test_one_cell_is_drawn():
    shown = texts("simulation", job([Experiment(Model((), 10, 30))]))
    assert "Pure noise; σ² estimated" in shown
    assert "the paper" not in shown


def test_threads_and_local_settings_change_nothing_and_nothing_is_kept():
    results = [rolling([f"label {k}"]) for k in range(4)]
    alone = [plot("rolling", result, "svg") for result in results]
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}), ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda result: plot("rolling", result, "svg"), results)) == alone
        assert matplotlib.rcParams["font.size"] == 30
    gc.collect()
    assert not any(type(each) is Figure for each in gc.get_objects())
