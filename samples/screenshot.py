"""Takes docs/img/live.jpg: the live page, paused on the sample clip under snow. It needs Chromium on the PATH."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

from playwright.sync_api import Error, Page, expect, sync_playwright

ROOT = Path(__file__).parents[1]
PORT = 8751
PATIENCE = 120  # seconds, as the kernels may have to be compiled


def visit(page: Page) -> None:
    for _ in range(PATIENCE):
        try:
            page.goto(f"http://127.0.0.1:{PORT}/")
            return
        except Error:
            time.sleep(1)
    raise SystemExit("The page did not start.")


def click_at(page: Page, share: float) -> None:
    bar = page.locator("#scrub").bounding_box()
    page.mouse.click(bar["x"] + share * bar["width"], bar["y"] + 10)
    expect(page.locator("#transport")).to_have_attribute("data-state", "exact", timeout=PATIENCE * 1000)


def pose(page: Page) -> None:
    """Mark a range, protect the ticker, and pause between the marks."""
    page.wait_for_selector("#picture[data-frame]")
    page.click("#play")
    for share, mark in ((0.2, "#mark-in"), (0.8, "#mark-out")):
        click_at(page, share)
        page.click(mark)
    page.click("#protect")
    picture = page.locator("#picture").bounding_box()
    page.mouse.move(picture["x"] + 2, picture["y"] + 0.93 * picture["height"])
    page.mouse.down()
    page.mouse.move(picture["x"] + picture["width"] - 2, picture["y"] + picture["height"] - 2, steps=2)
    page.mouse.up()
    click_at(page, 0.45)
    page.wait_for_timeout(15_000)  # for the spans on the bar


def main() -> None:
    words = f"-m streamfilt live samples/street.mp4 --noise snow -f weather --port {PORT} --no-browser"
    with subprocess.Popen([sys.executable, *words.split()], cwd=ROOT) as server, sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1280, "height": 860}, color_scheme="dark")
            page.set_default_timeout(PATIENCE * 1000)
            visit(page)
            pose(page)
            page.screenshot(path=ROOT / "docs/img/live.jpg", quality=85)
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
