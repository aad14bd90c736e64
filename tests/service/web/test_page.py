"""The page in real Chromium, against a real server."""

import json
import re
import sys

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from service.render.phrases import simulation_meaning
from tests.service.web import behind_prefix
from tests.service.web.steps import PRICES, choose, curl_command, headline, plot_width, press, run_curl, unfold
from tests.support.data import factor_panel
from tests.support.servers import Server

DATA = factor_panel(120, 12, seed=5, spikes=(40, 12))


def newest_job(server):
    return httpx.get(f"{server.url}/simulate").json()["jobs"][0]


def test_the_example_by_keyboard_from_count_to_simulation(page, server, tmp_path):
    expect(page.locator("#example")).to_be_enabled()
    for key in ["Tab"] * 5 + ["Enter"]:
        page.keyboard.press(key)
    expect(headline(page)).to_have_text("3 factors, by robust")
    expect(page.locator("#source")).to_contain_text("Synthetic")
    unfold(page, "Eigenvalues and noise")
    assert plot_width(page) > 0
    answer = run_curl(page, tmp_path)
    assert answer["q_hat"] == 3
    unfold(page, "The methods side by side")
    expect(page.locator(".headline .figures")).to_contain_text(f"Major factors{answer['q_major']}")
    expect(page.get_by_role("group", name="Methods").locator("tbody tr")).to_have_count(len(answer["comparison"]))
    first = [row[0] for row in answer["loadings"]["data"]]
    expect(page.locator(".loadings bdi").first).to_have_text(answer["loadings"]["index"][first.index(max(first))])
    unfold(page, "Save, or repeat")
    with page.expect_download() as download:
        page.get_by_role("group", name="Save estimate").get_by_text("Save CSV").click()
    assert download.value.path().read_text().startswith("k,eigenvalue")

    press(page, "gap")
    expect(headline(page)).to_have_text("3 factors, by gap")
    page.get_by_role("button", name="How often would this count be right").press("Enter")
    expect(headline(page)).to_contain_text("of the counts by gap are right")
    (cell,) = run_curl(page, tmp_path)["result"]["cells"]
    assert (cell["p"], cell["n"]) == (40, 298)
    assert cell["spikes"] == pytest.approx([spike["alpha"] for spike in answer["spikes"]], rel=1e-4)
    expect(headline(page)).to_contain_text(f"{cell['accuracy']:.1%}")

    page.get_by_role("tab", name="Simulate").press("ArrowLeft")
    expect(headline(page)).to_have_text("3 factors at 2025-02-21, the stable count by gap")
    assert len(run_curl(page, tmp_path)["windows"]) == (299 - 150) // 6 + 1


def test_dropped_prices_get_the_sound_answer_and_each_choice_can_be_undone(page, tmp_path):
    expect(page.locator("#example")).to_be_enabled()
    holding = "text => { const d = new DataTransfer(); d.items.add(new File([text], 'p.csv')); return d }"
    page.dispatch_event("body", "drop", {"dataTransfer": page.evaluate_handle(holding, PRICES.read_text())})
    expect(headline(page)).to_have_text("3 factors, by robust")
    unfold(page, "Chosen for you")
    expect(page.locator(".choices strong")).to_have_text(["method=robust", "rotation=varimax", "transform=log_returns"])
    press(page, "Undo transform=log_returns")
    expect(page.locator(".warnings li").first).to_contain_text("look like levels")
    assert "transform" not in curl_command(page).text_content()
    press(page, "Undo method=robust")
    expect(headline(page)).to_contain_text("by gap")
    press(page, "Undo rotation=varimax")
    expect(page.locator(".choices")).to_have_count(0)
    press(page, "Use transform=log_returns")
    expect(headline(page)).to_have_text("3 factors, by gap")
    page.get_by_text("More options", exact=True).click()
    page.locator("#options [name=sigma2]").fill("1")
    page.keyboard.press("Enter")
    press(page, "Leave out sigma2")
    expect(headline(page)).to_have_text("3 factors, by gap")
    unfold(page, "The methods side by side")
    press(page, "onatski")
    expect(headline(page)).to_have_text("3 factors, by onatski")
    (tmp_path / "returns.json").write_text(json.dumps({"data": DATA.tolist()}))
    choose(page, tmp_path / "returns.json")
    expect(headline(page)).to_have_text("2 factors, by onatski")
    expect(page.get_by_label("Transform")).to_have_value("none")


def test_names_stay_text_on_a_phone_and_in_the_shell(visit, server, tmp_path):
    page = visit(server.url, viewport={"width": 340, "height": 700}, is_mobile=True, color_scheme="dark")
    path = tmp_path / "-it's $(touch x) `a` <b>é;*.json"
    labels = [f"<img src=x onerror=alert({j})>{'W' * 80}" for j in range(13)]
    path.write_text(json.dumps({"data": [[*row, 1] for row in DATA.tolist()], "columns": labels}))
    choose(page, path)
    expect(page.locator(".loadings bdi").first).to_contain_text("<img src=x")
    expect(page.locator(".reading")).to_contain_text(labels[12])
    for title in ("Eigenvalues and noise", "Top loadings", "How the file was read", "Save, or repeat"):
        unfold(page, title)
    assert plot_width(page) > 0
    assert page.locator("img[src=x]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    assert run_curl(page, tmp_path)["input"]["dropped_columns"] == [labels[12]]
    assert list(tmp_path.iterdir()) == [path]


def test_eigenvalues_are_counted_and_a_refusal_replaces_the_count(page, tmp_path):
    (tmp_path / "top.json").write_text('{"eigenvalues": [9.1, 6.4, 2.3, 2.2, 2.1], "n": 100, "p": 30, "sigma2": 1}')
    choose(page, tmp_path / "top.json")
    expect(headline(page)).to_have_text("2 factors, by gap")
    page.get_by_text("More options", exact=True).click()
    page.locator("#options [name=max_spikes]").fill("1o")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("max_spikes")
    expect(headline(page)).to_have_count(0)
    press(page, "Set max_spikes…")
    expect(page.locator("#options [name=max_spikes]")).to_be_focused()


def test_a_refusals_suggestion_is_a_button(page, tmp_path):
    rows = [[value if j % 2 == late else None for j, value in enumerate(row)] for row in DATA for late in (0, 1)]
    times = [f"{day}T0{late}:30" for day in np.datetime64("2020-01-01") + np.arange(len(DATA)) for late in (0, 1)]
    (tmp_path / "zones.json").write_text(json.dumps({"data": rows, "index": times}))
    choose(page, tmp_path / "zones.json")
    press(page, "Use frequency=day")
    expect(headline(page)).to_contain_text("factor")


def test_a_period_and_columns_are_chosen_and_the_holes_inferred(page, tmp_path):
    rows = [[None if i < 30 and j == 4 else value for j, value in enumerate(row)] for i, row in enumerate(DATA)]
    days = [str(day) for day in np.datetime64("2020-01-01") + np.arange(120)]
    (tmp_path / "hole.json").write_text(json.dumps({"data": rows, "index": days, "columns": list("abcdefghijkl")}))
    choose(page, tmp_path / "hole.json")
    unfold(page, "Period and columns")
    unfold(page, "Holes and wild values")
    page.locator("#options [name=start]").fill("2020-01-11")
    page.locator("#options [name=exclude]").fill("a, b")
    page.locator("#options [name=missing]").select_option("model")
    expect(page.locator(".reading")).to_contain_text("110 observations of 10 variables")
    expect(page.locator(".reading")).to_contain_text("Inferred cells20")
    assert run_curl(page, tmp_path)["input"]["inferred_columns"] == ["e"]
    unfold(page, "1 note")
    expect(page.get_by_text("Inferred 20 cells")).to_be_visible()


def test_a_slow_earlier_answer_does_not_replace_a_later_one(page):
    # The first answer arrives whole, so that aborting can't stop it, and is held until the second is on show.
    page.evaluate("""() => {
        const real = fetch, held = new Promise((resolve) => (window.release = resolve));
        window.fetch = async (url, request) => {
            if (!url.includes("compare") || url.includes("onatski")) return real(url, request);
            const answer = await (await real(url, request)).json();
            document.body.id = "holding";
            await held;
            return { ok: true, headers: new Headers(), json: async () => answer };
        };
    }""")
    press(page, "Try an example")
    page.wait_for_selector("#holding")
    page.locator("#options [name=method]").select_option("onatski")
    expect(headline(page)).to_have_text("3 factors, by onatski")
    page.evaluate("release(), new Promise((resolve) => setTimeout(resolve))")
    assert headline(page).text_content() == "3 factors, by onatski"


def test_switching_tabs_while_the_page_is_choosing_leaves_both_answers_sound(page):
    press(page, "Try an example")
    expect(page.locator("#file-name")).to_have_text("synthetic_prices.csv")
    page.get_by_role("tab", name="Rolling").click()
    page.get_by_role("tab", name="Count").click()
    expect(headline(page)).to_have_text("3 factors, by robust")
    expect(curl_command(page)).to_contain_text("transform=log_returns")


def test_a_long_count_shows_progress_and_cancelling_removes_its_job(page, server, tmp_path):
    np.save(tmp_path / "long.npy", factor_panel(40_000, 12, seed=1, spikes=(9,)))
    expect(page.locator("#example")).to_be_enabled()
    page.get_by_role("tab", name="Rolling").click()
    page.get_by_label("Window").fill("100")
    choose(page, tmp_path / "long.npy")
    expect(page.get_by_text(re.compile(r"^[1-9][\d,]* of 39,901 windows"))).to_be_visible()
    with page.expect_response(lambda response: response.request.method == "DELETE") as deletion:
        press(page, "Cancel")
    expect(page.get_by_role("heading", name="Cancelled")).to_be_visible()
    assert deletion.value.status == 204
    assert all(job["progress"]["total"] != 39_901 for job in httpx.get(f"{server.url}/jobs").json()["jobs"])


@pytest.mark.parametrize("as_job", [False, True])
def test_the_risk_model_is_shown_and_saved_and_a_job_needs_no_second_upload(page, server, as_job):
    if as_job:  # without `wait`, even quick work becomes a job
        page.evaluate("""() => {
            const real = fetch, Prefer = "respond-async";
            window.fetch = (url, request) => real(url, { ...request, headers: { ...request.headers, Prefer } });
        }""")
    press(page, "Try an example")
    unfold(page, "Risk model")
    page.get_by_label("Risk model", exact=True).check()
    page.get_by_label("Half life").fill("60")
    page.keyboard.press("Enter")
    expect(curl_command(page)).to_contain_text("half_life=60")
    methods = []
    page.on("request", lambda request: methods.append(request.method))
    with page.expect_download() as download:
        page.locator(".card", has_text="Risk model with 3 factors").get_by_text("Save CSV").click()
    url = f"{server.url}/estimate?method=robust&transform=log_returns&include=risk_model&half_life=60&rotation=varimax"
    assert download.value.path().read_bytes() == httpx.post(f"{url}&format=csv", content=PRICES.read_bytes()).content
    assert ("POST" not in methods) == as_job
    model = httpx.post(url, content=PRICES.read_bytes()).json()["risk_model"]
    exposures = np.array(model["exposures"]["data"][0])
    variance = exposures @ model["factor_covariance"]["data"] @ exposures + model["specific_variances"][0]
    shown = page.get_by_role("group", name="Risk model").locator("tbody td").nth(1).text_content()
    assert float(shown) == pytest.approx(variance**0.5, rel=0.005)


def test_a_simulation_shows_progress_survives_a_reload_and_is_cancelled(page, server):
    expect(page.locator("#example")).to_be_enabled()
    page.get_by_role("tab", name="Simulate").click()
    page.get_by_label("Replications", exact=True).fill("1000000")
    press(page, "Run the simulation")
    under_way = re.compile(r"^[1-9][\d,]* of 3,000,000 draws")
    expect(page.get_by_text(under_way)).to_be_visible()
    page.reload()
    expect(page.get_by_text(under_way)).to_be_visible()
    press(page, "Cancel")
    expect(page.get_by_role("heading", name="Cancelled")).to_be_visible()
    assert newest_job(server)["status"] == "cancelled"

    page.get_by_label("Preset").select_option("table1")
    page.get_by_label("Replications", exact=True).fill("5")
    press(page, "Run the simulation")
    expect(page.get_by_role("group", name="Figures")).to_contain_text("88.3%")
    cells = httpx.get(f"{server.url}/simulate/{newest_job(server)['id']}").json()["result"]["cells"]
    expect(page.locator(".meaning p")).to_have_text(simulation_meaning(cells))
    assert plot_width(page) > 0


def test_behind_a_path_prefix_and_a_key(visit, tmp_path):
    key = "s3cret'key"
    with Server({"SPIKEGAP_API_KEY": key}, command=[sys.executable, behind_prefix.__file__]) as server:
        home = server.url + behind_prefix.PREFIX
        page = visit(home)
        expect(page.locator("#key-note")).to_contain_text("needs a key")
        page.locator("#key").fill("wrong")
        page.keyboard.press("Enter")
        expect(page.locator("#key-note")).to_contain_text("refused")
        press(page, "Try an example")
        expect(page.get_by_role("alert")).to_contain_text("key is wrong")
        page.locator("#key").fill(key)
        page.keyboard.press("Enter")
        expect(headline(page)).to_have_text("3 factors, by robust")
        unfold(page, "Eigenvalues and noise")
        assert plot_width(page) > 0
        assert "s3cret" not in page.content() + server.log
        assert run_curl(page, tmp_path, SPIKEGAP_API_KEY=key)["q_hat"] == 3


def test_the_api_explorer_needs_no_other_server(visit, server):
    page = visit(server.url, "/docs")
    expect(page.locator("[data-path='/estimate/rolling']")).to_be_visible()
