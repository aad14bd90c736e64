import pytest
from playwright.sync_api import expect

from tests.support.browser import CHROMIUM, chromium
from tests.support.servers import Server

expect.set_options(timeout=30_000)


# For a module, not the session: while playwright is open, its event loop keeps other tests from starting one.
@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("Chromium isn't on PATH: install the package chromium to test the page")
    with chromium() as started:
        yield started


@pytest.fixture(scope="session")
def server():
    with Server({"SPIKEGAP_WORKERS": 1}) as started:
        yield started


@pytest.fixture
def visit(browser):
    """Open a URL. The test fails if the page throws, breaks its policy, or asks for anything outside `home`."""
    faults, pages = [], []

    def open_page(home, path="/", **settings):
        page = browser.new_page(**settings)
        pages.append(page)
        own = (f"{home}/", "blob:", "data:")
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.goto(home + path)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not faults


@pytest.fixture
def page(visit, server):
    return visit(server.url)
