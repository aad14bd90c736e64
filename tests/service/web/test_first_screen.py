"""The answer comes first, however many warnings a file raises."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.service.web.steps import choose, headline, press, run_curl, unfold
from tests.support.markets import sector_returns

DESK = {"width": 1440, "height": 900}
PHONE = {"width": 390, "height": 844}
# Every shape of every chart on show lies within its picture, and that within the screen's width.
NOTHING_IS_CUT_OFF = """() => [...document.querySelectorAll("main svg")].every((svg) => {
    if (!svg.checkVisibility()) return true;
    const frame = svg.getBoundingClientRect();
    const boxes = [...svg.querySelectorAll("text, circle, path, polyline")].map((each) => each.getBoundingClientRect());
    const isInside = ({ left, right, width }) => !width || (left >= frame.left - 1 && right <= frame.right + 1);
    return boxes.length > 0 && boxes.every(isInside) && frame.right <= document.documentElement.clientWidth;
})"""


@pytest.fixture
def messy_prices(tmp_path):
    """A late listing, a column that never moves, prices carried forward, a crash, and a column of text."""
    returns = sector_returns(400, 60, seed=4, sectors=6)
    returns.iloc[300, 4] = -0.6
    returns.iloc[100:330:2, 7] = 0
    prices = 100 * np.exp(returns.cumsum())
    prices.iloc[:200, 0] = np.nan
    prices["cash"] = 1.0
    prices["source"] = "vendor"
    prices.to_csv(tmp_path / "prices.csv")
    return tmp_path / "prices.csv"


def bottom(page, selector):
    """In pixels from the top of the page."""
    return page.locator(f"{selector} >> visible=true").first.evaluate("e => e.getBoundingClientRect().bottom + scrollY")


def assert_within_the_first_screens(page, start_of_the_factors):
    page.set_viewport_size(DESK)
    page.wait_for_function(NOTHING_IS_CUT_OFF)
    for selector in ("h2", ".headline .figures", ".headline .chart", start_of_the_factors):
        assert bottom(page, selector) <= DESK["height"], selector
    page.set_viewport_size(PHONE)
    page.wait_for_function(NOTHING_IS_CUT_OFF)
    assert bottom(page, "h2") < bottom(page, ".headline .chart") <= 2 * PHONE["height"]
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_the_count_its_range_its_chart_and_the_factors_come_before_the_rest(page, messy_prices):
    choose(page, messy_prices)
    expect(headline(page)).to_contain_text("by robust")
    answer = run_curl(page, messy_prices.parent)
    notes = [warning["message"] for warning in answer["warnings"] if warning["severity"] == "note"]
    assert len(answer["warnings"]) >= 4
    assert_within_the_first_screens(page, ".factors summary")
    expect(page.locator(".headline .figures")).to_contain_text(f"Range{answer['q_range'][0]}")
    expect(page.get_by_text("Some values are far outside their column")).to_be_visible()
    expect(page.get_by_role("group", name="Methods")).to_be_hidden()
    expect(page.get_by_text(notes[0])).to_be_hidden()
    unfold(page, f"{len(notes)} notes")
    expect(page.get_by_text(notes[0])).to_be_visible()

    # The chart is of the numbers that decided: the counted ones, and no others, lie above the threshold.
    heights = page.locator(".chart circle").evaluate_all("dots => dots.map((dot) => dot.cy.baseVal.value)")
    level = page.locator(".chart .threshold").evaluate("line => line.points[0].y")
    assert len(heights) == len(answer["diagnostics"]["criterion"]["statistic"])
    assert sum(height < level for height in heights) == answer["q_hat"]

    page.get_by_role("tab", name="Rolling").click()
    expect(headline(page)).to_contain_text("the stable count")
    assert_within_the_first_screens(page, ".lanes li")


def test_a_warning_that_voids_the_answer_stands_above_it(page):
    press(page, "Try an example")
    unfold(page, "Chosen for you")
    press(page, "Undo transform=log_returns")
    expect(page.locator(".void")).to_contain_text("look like levels")
    assert bottom(page, ".void") < bottom(page, "h2")
