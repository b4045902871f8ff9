"""Ways to work the live page, and to read its picture."""

import base64

import cv2
import numpy as np
import pytest

from .live import PATIENCE

expect = pytest.importorskip("playwright.sync_api", reason="needs playwright").expect
expect.set_options(timeout=PATIENCE * 1000)

# The share of the pixels, between two fractions of the width, that differ sharply from their left neighbour.
SPECKS = """([from, to]) => {
  const canvas = document.getElementById("picture"), left = canvas.width * from;
  const { data } = canvas.getContext("2d").getImageData(left, 0, canvas.width * to - left, canvas.height);
  let count = 0;
  for (let at = 5; at < data.length; at += 4) count += Math.abs(data[at] - data[at - 4]) > 40;
  return count / (data.length / 4);
}"""


# The key that brings the focus nearer to a control, unless it is there.
WAY = """(selector) => {
  const [here, goal] = [document.activeElement, document.querySelector(selector)];
  if (here.matches(selector)) return null;
  return here.compareDocumentPosition(goal) & Node.DOCUMENT_POSITION_PRECEDING ? "Shift+Tab" : "Tab";
}"""


def visit(tab, live):
    tab.set_default_timeout(PATIENCE * 1000)
    tab.goto(live.url)
    tab.wait_for_selector("#picture[data-frame]")


def halves(tab):
    return tuple(tab.evaluate(SPECKS, side) > 0.05 for side in ([0.1, 0.4], [0.6, 0.9]))


def press(tab, selector, key="Enter"):
    """Reach a control by Tab alone, and press a key there."""
    tab.wait_for_selector(selector)
    for _ in range(60):
        if not (way := tab.evaluate(WAY, selector)):
            return tab.keyboard.press(key)
        tab.keyboard.press(way)
    raise AssertionError(f"Tab never reaches {selector}")


def shown(tab):
    """The canvas, as RGB."""
    data = base64.b64decode(tab.evaluate("document.getElementById('picture').toDataURL()").partition(",")[2])
    return cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)[..., ::-1]


def download(tab, selector, folder):
    with tab.expect_download() as started:
        press(tab, selector)
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path
