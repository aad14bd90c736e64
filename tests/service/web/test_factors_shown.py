"""What the page says the factors are, in one estimate and through time."""

import httpx
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.service.web.steps import choose, curl_command, headline, press, run_curl, unfold
from tests.support.markets import sector_returns
from tests.support.sectors import sector_panel


def test_a_negative_loading_points_the_other_way(page, tmp_path):
    rng = np.random.default_rng(0)
    data = rng.standard_normal((200, 1)) * [3, -3, 2, 2, 2, 0, 0, 0, 0, 0] + rng.standard_normal((200, 10))
    pd.DataFrame(data, columns=["long", "short", *"abcdefgh"]).to_csv(tmp_path / "pair.csv", index=False)
    choose(page, tmp_path / "pair.csv")
    expect(page.locator(".members")).to_contain_text("−short")
    long, short = (
        page.locator(".factors li", has_text=name).locator(".bar > span").bounding_box() for name in ("long", "short")
    )
    assert short["x"] + short["width"] == pytest.approx(long["x"], abs=1)
    assert short["width"] == pytest.approx(long["width"], rel=0.1)


def test_side_tables_reach_the_server_and_the_curl_command(page, tmp_path):
    panel = sector_panel(300, 40, sectors=3, omitted=1, seed=1)
    panel.returns.to_csv(tmp_path / "returns.csv", index=False)
    groups = tmp_path / 'it\'s a, "b";type=c.csv'
    pd.Series(panel.groups, name="sector").rename_axis("stock").to_csv(groups)
    choose(page, tmp_path / "returns.csv")
    unfold(page, "Known factors")
    page.get_by_label("Groups", exact=True).set_input_files(groups)
    expect(headline(page)).to_have_text("1 factor beyond the 3 known, by robust")
    answer = run_curl(page, tmp_path)
    names = [f"{name} known" for name in answer["known"]["factors"]]
    expect(page.locator(".factors strong")).to_have_text([*names, "factor_1"])
    press(page, "Remove groups")
    expect(headline(page)).not_to_contain_text("known")
    expect(curl_command(page)).not_to_contain_text("groups")


def test_a_factor_has_a_lane_from_its_birth_and_the_headline_is_of_the_last_row(page, server, tmp_path):
    returns = sector_returns(600, 30, seed=1, sectors=2)
    returns.iloc[300:, :8] += 0.03 * np.random.default_rng(2).standard_normal((300, 1))
    returns.to_csv(path := tmp_path / "returns.csv")
    expect(page.locator("#example")).to_be_enabled()
    page.get_by_role("tab", name="Rolling").click()
    page.get_by_label("Window", exact=True).fill("120")
    page.get_by_label("Every").select_option("month")
    choose(page, path)
    expect(headline(page)).to_contain_text(f"at {returns.index[-1]},")
    answer = run_curl(page, tmp_path)
    assert answer["windows"][-1]["end"] != returns.index[-1]
    first = {factor["name"] for factor in answer["windows"][0]["summary"]}
    (born,) = (factor for factor in answer["latest"]["summary"] if factor["name"] not in first)
    since = next(each["end"] for each in answer["windows"] if born["name"] in [f["name"] for f in each["summary"]])
    assert since > returns.index[300]
    lane = page.locator(".lanes li", has_text=born["name"])
    expect(lane).to_contain_text(", ".join(born["members"][:3]))
    expect(lane).to_contain_text(f"{born['variance_share']:.1%}")
    page.get_by_role("slider").press("Home")
    expect(lane).to_contain_text(f"from {since}")

    unfold(page, "Tables for a back-test")
    query = "method=robust&rotation=varimax&window=120&every=month&format=csv"
    for part in ("summary", "residuals"):
        with page.expect_download() as download:
            page.get_by_role("group", name=f"Save {part}").get_by_text("Save CSV").click()
        direct = httpx.post(
            f"{server.url}/estimate/rolling?{query}&include={part}", content=path.read_bytes(), timeout=60
        )
        assert download.value.path().read_bytes() == direct.content
    # Without `wait`, even quick work becomes a job.
    page.evaluate("""() => {
        const real = fetch, Prefer = "respond-async";
        window.fetch = (url, request) => real(url, { ...request, headers: { ...request.headers, Prefer } });
    }""")
    with page.expect_download() as download:
        page.get_by_role("group", name="Save factor_returns").get_by_text("Save Parquet").click()
    assert born["name"] in pd.read_parquet(download.value.path())
