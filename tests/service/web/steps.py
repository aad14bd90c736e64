"""What a user does on the page."""

import json
import os
import subprocess
from pathlib import Path

PRICES = Path(__file__).parents[3] / "examples" / "synthetic_prices.csv"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def choose(page, path):
    with page.expect_file_chooser() as chooser:
        press(page, "Choose a file")
    chooser.value.set_files(path)


def unfold(page, title):
    page.locator("summary:visible", has_text=title).click()


def headline(page):
    return page.get_by_role("heading", level=2)


def plot_width(page):
    return page.locator(".plot img:visible").first.evaluate("image => image.decode().then(() => image.naturalWidth)")


def curl_command(page):
    return page.locator("[role=tabpanel]:visible code")


def run_curl(page, folder, **env):
    command = curl_command(page).text_content()
    ran = subprocess.run(["sh", "-c", command], cwd=folder, env=os.environ | env, capture_output=True, check=True)
    return json.loads(ran.stdout)
