"""The page for a file, in real Chromium."""

# ruff: noqa: F811

import re

import numpy as np
import pytest
from rigs.browser import chromium, page, watched  # noqa: F401
from rigs.clips import cli, make, pixels, run, scene
from rigs.live import session, until
from rigs.live_page import download, expect, press, shown, visit

import streamfilt as sf


@pytest.fixture
def clip(tmp_path):
    """Two seconds with impulses, in RGB, so that a written picture holds the file's very samples."""
    frames = sf.stream(scene(50, 160, 90), [], noise=["salt_pepper:density=5%"])
    return make(tmp_path / "in.mkv", list(frames), pixel_format="bgr0")


def open_file(tab, live):
    visit(tab, live)
    tab.wait_for_selector("#transport")


def paused_on(tab, frame):
    expect(tab.locator("#place")).to_have_text(re.compile(f"frame {frame}$"))
    expect(tab.locator("#transport")).to_have_attribute("data-state", "exact")


def scrub(tab, frame):
    box = tab.locator("#scrub").bounding_box()
    tab.mouse.move(box["x"] + 3, box["y"] + 10)
    tab.mouse.down()
    tab.mouse.move(box["x"] + 0.5 + (box["width"] - 1) * frame / 49, box["y"] + 10, steps=4)
    tab.mouse.up()
    paused_on(tab, frame)


def pull(tab, start, end):
    """Drag between two places of the 160×90 picture."""
    box = tab.locator("#picture").bounding_box()
    start, end = ((box["x"] + box["width"] * x / 160, box["y"] + box["height"] * y / 90) for x, y in (start, end))
    tab.mouse.move(*start)
    tab.mouse.down()
    tab.mouse.move(*end, steps=2)
    tab.mouse.up()


def test_run_on_the_download_gives_the_frame_that_the_page_showed(page, clip, tmp_path):
    with session(input=str(clip), filters=["despeckle"]) as live:
        open_file(page, live)
        page.get_by_label("Result").check()
        scrub(page, 10)
        page.click("#mark-in")
        scrub(page, 29)
        page.click("#mark-out")
        page.click("#protect")
        pull(page, (100, 60), (21, 15))
        expect(page.locator("[data-kind=protect] input")).to_have_value("79x45+21+15")
        expect(page.locator("[data-kind=during] input")).to_have_value("0.4-1.2")
        scrub(page, 20)
        seen, path = shown(page), download(page, "#download", tmp_path)
    assert "lookahead" not in path.read_text()
    assert cli("run", path, "-o", tmp_path / "out.mkv", "--codec", "ffv1").returncode == 0
    given, written = pixels(clip), pixels(tmp_path / "out.mkv")
    assert np.array_equal(written[20], seen)
    changed = (given != written).any(-1)
    assert np.flatnonzero(changed.any((1, 2))).tolist() == list(range(10, 30))
    assert not changed[:, 15:60, 21:100].any()
    assert all(edge.any() for edge in (changed[:, 14], changed[:, 60], changed[:, 15:60, 20], changed[:, 15:60, 100]))
    hurried = next(f for i, f in enumerate(sf.stream(given, ["despeckle:lookahead=0"])) if i == 20)
    assert not np.array_equal(hurried[60:], seen[60:]), "the lookahead must matter for this test to tell"


def test_all_of_it_by_keyboard(page, clip, tmp_path):
    with session(input=str(clip), filters=["median"]) as live:
        open_file(page, live)
        press(page, "#play")
        press(page, "#scrub", "Home")
        paused_on(page, 0)
        for key in ("Shift+ArrowRight", "ArrowRight", ".", "i", "End", ",", "ArrowLeft", "o"):
            page.keyboard.press(key)
        paused_on(page, 47)
        expect(page.locator("#timecode")).to_have_text("00:00:01:22")
        expect(page.locator("[data-kind=during] input")).to_have_value("0.48-1.92")
        press(page, "#legend button")
        expect(page.locator("#place")).to_have_text(re.compile("frame (0|12)$"))
        press(page, "#protect")
        expect(page.locator(".area")).to_be_focused()
        for key in ("ArrowLeft", "Alt+ArrowUp", "Shift+ArrowRight"):
            page.keyboard.press(key)
        expect(page.locator("[data-kind=protect] input")).to_have_value("48x23+52+33")
        press(page, "[data-kind=during] input", "Control+a")
        page.keyboard.type("<i>oi\n")
        expect(page.locator("[data-kind=during] .problem")).to_contain_text("<i>oi")
        page.keyboard.press("Control+a")
        page.keyboard.type("00:00:01:00-\n")
        expect(page.locator("[data-kind=during] .problem")).to_be_hidden()
        assert re.search(r"\[52, 33, 48, 23\].*00:00:01:00-", download(page, "#download", tmp_path).read_text(), re.S)
        press(page, ".area", "Delete")
        press(page, "[data-kind=during] button")
        expect(page.locator("#marks li")).to_have_count(0)
        page.keyboard.press("k")
        expect(page.locator("#transport")).to_have_attribute("data-state", "playing")
        count = live.engine.frames
        until(lambda: live.engine.frames > count + 3)


def test_the_bar_shows_the_spans_of_a_run(page, clip):
    filters = ["median:during=0.2-0.6,during=1.4-1.8"]
    with session(input=str(clip), filters=filters) as live:
        open_file(page, live)
        page.click("#play")
        page.wait_for_selector("#lanes[data-complete=true]")
        lane = page.locator(".lane").bounding_box()
        bars = [bar.bounding_box() for bar in page.locator(".lane i").all()]
    drawn = [2 * (x - lane["x"]) / lane["width"] for bar in bars for x in (bar["x"], bar["x"] + bar["width"])]
    spans = run(clip, filters=filters).spans
    assert len(spans) == 2 and drawn == pytest.approx([s[key] for s in spans for key in ("start", "end")], abs=0.01)


def test_zoom_and_rectangles_on_a_phone(chromium, clip):
    phone = {"viewport": {"width": 360, "height": 700}, "device_scale_factor": 1.25}
    with session(input=str(clip), filters=["median"]) as live, watched(chromium, **phone) as tab:
        open_file(tab, live)
        tab.click("#play")
        tab.get_by_label("1:1").check()
        assert tab.locator("#picture").bounding_box()["width"] * 1.25 == pytest.approx(160, abs=0.1)
        press(tab, "#zoom :checked", "ArrowRight")
        assert tab.locator("#picture").bounding_box()["width"] * 1.25 == pytest.approx(640, abs=0.1)
        scrolled = "document.getElementById('viewport').scrollLeft"
        centred = tab.evaluate(scrolled)
        pull(tab, (60, 30), (50, 30))
        assert centred > 0 and tab.evaluate(scrolled) == pytest.approx(centred + 32, abs=2)
        tab.click("#protect")
        pull(tab, (60, 20), (105, 40))
        field = tab.locator("[data-kind=protect] input")
        expect(field).to_have_value("45x20+60+20")
        pull(tab, (62, 22), (65, 27))
        expect(field).to_have_value("45x20+63+25")
        pull(tab, (108, 45), (114, 65))
        expect(field).to_have_value("51x40+63+25")
        assert tab.evaluate("document.documentElement.scrollWidth") <= 360
