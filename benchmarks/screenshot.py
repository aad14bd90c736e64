"""Remake docs/images/page.png: the web page after "Try an example"."""

import io
from pathlib import Path

from PIL import Image

from tests.support.browser import chromium
from tests.support.servers import running_server

TARGET = Path(__file__).parents[1] / "docs" / "images" / "page.png"


def main() -> None:
    with running_server() as url, chromium() as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 2000})
        page.goto(url)
        page.get_by_role("button", name="Try an example").click()
        page.locator(".chart circle").first.wait_for()
        page.mouse.move(0, 0)
        answer = page.locator(".columns").bounding_box()
        assert answer is not None
        picture = page.screenshot(clip={"x": 0, "y": 0, "width": 1280, "height": answer["y"] + answer["height"] + 10})
    # A palette makes it a third of the size.
    Image.open(io.BytesIO(picture)).quantize(256, Image.Quantize.MAXCOVERAGE).save(TARGET, optimize=True)


if __name__ == "__main__":
    main()
