"""The page for a demo, with Chromium's fake camera. benchmarks/browser_camera.py measures its delay."""

# ruff: noqa: F811

import re

import pytest
from rigs.browser import chromium, page, watched  # noqa: F401
from rigs.live import PATIENCE, pictures, served, session, until
from rigs.live_page import download, expect, halves, press, shown, visit

from streamfilt.media.realtime import cameras

SMALL = {"path": "camera:browser", "size": "320x180", "rate": 4}
WINDOW = {"width": 480, "height": 640}  # without a GPU, drawing a large one takes most of a test's time


def is_the_fake_camera(tab):
    red, green, blue = shown(tab)[-8, -8].tolist()
    return green > 100 > 40 > max(red, blue)


@pytest.mark.parametrize("source", [{"path": "camera:browser", "rate": 5}, SMALL], ids=["720p", "not Chromium's way"])
def test_the_browsers_camera_comes_back_cleaned(page, source):
    if source is SMALL:
        page.add_init_script("delete window.MediaStreamTrackProcessor")
    with session(input=source, filters=["median"]) as live:
        visit(page, live)
        until(lambda: is_the_fake_camera(page) and halves(page) == (False, False))
        expect(page.locator("#format")).to_contain_text("320×180" if source is SMALL else "1280×720")
        page.get_by_role("button", name="Impulses").click()
        until(lambda: halves(page) == (True, False))
        expect(page.locator("#delay small")).to_have_text("camera to screen")


def test_the_picker_the_noises_and_a_recording_by_keyboard(page, monkeypatch, tmp_path):
    page.set_viewport_size(WINDOW)
    monkeypatch.setattr(cameras, "list_cameras", lambda: [("camera:7", "<b>Unplugged</b>")])
    monkeypatch.setattr(cameras, "_capture", lambda number: cameras.cv2.VideoCapture())
    monkeypatch.chdir(tmp_path)
    with session(input={**SMALL, "path": "camera:demo"}) as live:
        visit(page, live)
        press(page, "#picker summary")
        expect(page.locator("#cameras")).to_contain_text("<b>Unplugged</b>")
        press(page, "#cameras [value='camera:7']")
        expect(page.locator("#trouble")).to_contain_text("Cannot open camera:7")
        press(page, "#picker summary")
        press(page, "#cameras [value='camera:browser']")
        until(lambda: is_the_fake_camera(page))

        press(page, "#picker summary")
        expect(page.locator("#cameras [value='camera:browser']")).to_have_count(2)
        press(page, "#cameras [value='camera:browser'][aria-current=false]")
        expect(page.locator("#cameras button").nth(1)).to_have_attribute("aria-current", "true")
        count = live.engine.frames
        until(lambda: live.engine.frames > count + 5)

        press(page, "#picker summary")
        press(page, "#cameras [value='camera:demo']")
        until(lambda: live._server._sender is None and not is_the_fake_camera(page))

        for name, expected in (("rain", ["rain"]), ("snow", ["rain", "snow"]), ("rain", ["snow"])):
            press(page, f"#quick [value={name}]")
            expect(page.locator("#quick [aria-pressed=true]")).to_have_count(len(expected))
            assert [step.name for step in live.engine.chain.plan.steps] == expected
        press(page, "#record")
        expect(page.locator("#record")).to_have_text(re.compile("Stop 0:0[1-9]"))
        press(page, "#record")
        page.wait_for_selector("#saved-link")
        saved = download(page, "#saved-link", tmp_path / "downloads")
    assert saved.read_bytes() == (tmp_path / saved.name).read_bytes() and pictures(saved)[-1][0] >= 0.9


def test_a_second_viewer_watches_and_sends_only_when_it_asks_to(chromium):
    with session(input=SMALL) as live, watched(chromium, viewport=WINDOW) as second:
        second.add_init_script("navigator.mediaDevices.getUserMedia = () => { throw Error('unasked'); }")
        with watched(chromium, viewport=WINDOW) as first:
            visit(first, live)
            visit(second, live)
            until(lambda: is_the_fake_camera(second))
        expect(second.locator("#why")).to_have_text("No camera is on.")
        second.evaluate("delete navigator.mediaDevices.getUserMedia")
        press(second, "#use-camera")
        expect(second.locator("#curtain")).to_be_hidden()


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (
            "navigator.mediaDevices.getUserMedia = () => Promise.reject(new DOMException('', 'NotAllowedError'))",
            "Allow",
        ),
        ("delete Navigator.prototype.mediaDevices", "ssh -L"),
    ],
    ids=["denied", "plain HTTP"],
)
def test_a_camera_that_cannot_be_had_names_the_remedy(page, script, words):
    page.add_init_script(script)
    with session(input=SMALL) as live:
        page.goto(live.url, timeout=PATIENCE * 1000)
        expect(page.locator("#why")).to_contain_text(words)


def test_another_origin_can_neither_see_nor_send(chromium):
    attempts = """async (url) => {
      const outcome = (target, good) => new Promise((resolve) => {
        target[good] = () => resolve(true);
        target.onerror = () => resolve(false);
      });
      const socket = (path) => outcome(new WebSocket(url.replace("http", "ws") + path), "onopen");
      const image = outcome(Object.assign(new Image(), { src: url + "snapshot.png" }), "onload");
      const read = fetch(url + "snapshot.png").then((answer) => answer.ok, () => false);
      return Promise.all([socket("socket"), socket("camera"), image, read]);
    }"""

    def blank(connection):
        connection.recv(4096)
        connection.sendall(b"HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n<p>Another site")

    with session(input=SMALL) as live, served(blank) as port, chromium.new_context() as context:
        own, other = context.new_page(), context.new_page()
        visit(own, live)
        assert own.evaluate(attempts, live.url) == [True] * 4
        other.goto(f"http://127.0.0.1:{port}/")
        assert other.evaluate(attempts, live.url) == [False] * 4
