"""The live page in real Chromium."""

# ruff: noqa: F811

import cv2
import numpy as np
import pytest
from rigs.browser import chromium, page, watched  # noqa: F401
from rigs.live import Command, pictures, session, until
from rigs.live_page import expect, halves, press, visit

import streamfilt as sf
from streamfilt.core import registry
from streamfilt.live import access_control


@pytest.fixture
def still(tmp_path):
    path = tmp_path / "grey.png"
    cv2.imwrite(str(path), np.full((90, 160), 128, np.uint8))
    return {"input": {"path": str(path), "rate": 10}, "noise": ["salt_pepper"], "filters": ["fuzzy_median"]}


def enter(tab, key, text):
    field = tab.locator(f"[data-key={key}] .value")
    field.fill(text)
    field.press("Enter")


def test_controls_change_the_pixels(page, still):
    with session(**still) as live:
        visit(page, live)
        until(lambda: halves(page) == (True, False))
        expect(page.locator("#psnr small")).to_contain_text("+")
        page.get_by_role("slider", name="t2").fill("255")
        page.get_by_role("slider", name="t1").fill("250")
        until(lambda: halves(page) == (True, True))
        page.get_by_role("switch", name="salt_pepper").click()
        until(lambda: halves(page) == (False, False))
        expect(page.locator("#psnr small")).to_have_text("needs noise")


def test_what_a_plug_in_finds_is_shown_in_its_own_words(page, still, monkeypatch):
    monkeypatch.setattr(registry, "_added", {})

    @sf.register_filter(detect=lambda plane: 0.25, finds="glare over {:.0%} of the picture")
    def glare(plane):
        return plane // 2

    with session(**{**still, "filters": ["glare"]}) as live:
        visit(page, live)
        expect(page.locator("#found span")).to_have_text("Glare 25%")
        expect(page.locator("#found span")).to_have_attribute("title", "Found glare over 25% of the picture")
        expect(page.locator("#legend")).to_contain_text("Glare")


def test_the_divider_and_the_views(page, still):
    with session(**still) as live:
        visit(page, live)
        until(lambda: halves(page) == (True, False))
        box = page.locator("#screen").bounding_box()
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 50)
        page.mouse.down()
        page.mouse.move(box["x"] + box["width"] * 0.97, box["y"] + 50)
        page.mouse.up()
        until(lambda: halves(page) == (True, True))
        page.get_by_label("Result").check()
        until(lambda: halves(page) == (False, False))
        page.get_by_label("Removed").check()
        until(lambda: halves(page) == (True, True))
        with page.expect_download() as download:
            page.click("#snapshot")
        picture = cv2.imread(str(download.value.path()))
    assert picture.shape == (90, 160, 3) and np.median(picture) == 0 and picture.max() == 255


def test_a_bad_value_is_shown_beside_its_control(page, still):
    with session(**still) as live:
        visit(page, live)
        problem = page.locator("[data-key=t1] .problem")
        enter(page, "t1", "<b>many</b>")
        expect(problem).to_contain_text("<b>many</b>")
        enter(page, "t1", "50")
        expect(problem).to_contain_text("above t2")
        frame = page.get_attribute("#picture", "data-frame")
        expect(page.locator("#picture")).not_to_have_attribute("data-frame", frame)
        enter(page, "t2", "70")
        expect(problem).to_be_hidden()
        assert live.engine.chain.cards()[-1]["values"] == {"method": "B", "t1": "50", "t2": "70"}


def test_a_chain_built_by_keyboard_downloads_and_runs(page, tmp_path):
    with session(input={"path": "camera:demo", "size": "160x90", "rate": 10}, filters=["fuzzy_median"]) as live:
        visit(page, live)

        for name in ("median", "mean"):
            press(page, "#adder > summary")
            press(page, f"#menu [value={name}]")
            page.wait_for_selector(f"[data-name={name}]")
        press(page, "[data-name=mean] [data-do=earlier]")
        expect(page.locator("#filter h3")).to_have_text(["fuzzy_median", "mean", "median"])
        press(page, "[data-name=fuzzy_median] [data-do=remove]")
        expect(page.locator("#filter h3")).to_have_text(["mean", "median"])
        press(page, "[data-name=mean] .slider", "ArrowRight")
        page.get_by_label("Kind of noise").select_option("impulse")
        page.wait_for_selector("[data-name=impulse]")
        enter(page, "density", "20")
        until(lambda: live.engine.chain.cards()[0]["values"]["density"] == "0.2")
        with page.expect_download() as download:
            press(page, "#download")
        download.value.save_as(path := tmp_path / download.value.suggested_filename)
    assert path.name == "pipeline.yaml"
    assert "impulse: {density: 0.2}\nfilters:\n  - mean: {size: 5}\n  - median:" in path.read_text()
    with Command("run", path, "--frames", 4, "-o", tmp_path / "out.mp4") as run:
        assert run.end() == 0, run.said
    assert len(pictures(tmp_path / "out.mp4")) == 4


def test_every_filter_gets_its_controls_and_fits_a_phone(chromium, monkeypatch):
    monkeypatch.setattr(access_control, "token_for", lambda host: "sesame")  # as a phone would come
    with session() as live, watched(chromium, viewport={"width": 360, "height": 700}, has_touch=True) as tab:
        visit(tab, live)
        for name in registry.stages("filter"):
            live.engine.chain.edit({"do": "add", "name": name})
            live.engine.chain.edit({"do": "switch", "id": live.engine.chain.cards()[-1]["id"], "on": False})
        tab.reload()
        for name, stage in registry.stages("filter").items():
            expect(tab.locator(f"#filter [data-name={name}] .control")).to_have_count(len(stage.settings))
        assert tab.evaluate("document.documentElement.scrollWidth") <= 360
        with tab.expect_download() as download:
            tab.click("#download")
        assert "camera:demo" in download.value.path().read_text()


def test_the_page_says_when_streamfilt_has_stopped(page):
    with session() as live:
        visit(page, live)
    expect(page.locator("#state")).to_have_text("Stopped")
