import base64
import gc
import re
import weakref

import cv2
import numpy as np
import pytest
from rigs.browser import chromium, page, watched  # noqa: F401
from rigs.clips import make, run

import streamfilt as sf
from streamfilt.core.frame import Format, Frame
from streamfilt.core.frame_in_flight import Item
from streamfilt.metrics.catalog import MEASURES
from streamfilt.metrics.measures import changed, score
from streamfilt.pipeline.summary import Summary
from streamfilt.report.page import Report

# ruff: noqa: F811

RAMP = np.tile(np.linspace(40, 200, 400).astype(np.uint8), (120, 1))


def row_of(item):
    scores = score(MEASURES, item.before, item.frame, item.reference)
    frame = item.frame
    return {
        "frame": frame.index,
        "time": frame.time,
        "filter_ms": 1.5,
        "changed": changed(item.before, frame),
        **scores,
    }


def clip(sigmas, reference=True):
    """Frames whose result is left with noise of each sigma."""
    for index, sigma in enumerate(sigmas):
        before, after = sf.noise.salt_pepper(RAMP, seed=index), sf.noise.gaussian(RAMP, sigma=sigma, seed=index)
        frames = (Frame.from_array(image, index) for image in (after, before, RAMP))
        yield Item(next(frames), next(frames), next(frames) if reference else None)


def render(items, pipeline="filters: [mean]", **summary):
    report = Report(list(MEASURES))
    for item in items:
        report.add(row_of(item), item)
    summary = {"input": "clips/street.mp4", "stage_ms": {"decode": 1.0, "mean": 4.0}, **summary}
    return report.render(Summary(**summary).to_dict(), pipeline)


@pytest.fixture
def show(page, tmp_path):
    def show(html):
        (tmp_path / "report.html").write_text(html, encoding="utf-8")
        page.goto((tmp_path / "report.html").as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return page

    return show


def decode(data):
    return cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_GRAYSCALE)


def test_the_page_shows_the_measures_the_frames_the_stages_and_the_pipeline(show):
    page = show(render(clip([1, 2, 8, 30, 4, 3, 9]), frames=7))
    assert page.locator(".plot b").all_inner_texts()[:3] == ["MSE", "MAE", "PSNR"]
    assert page.locator(".plot").count() == len(MEASURES) + 2
    titles = [" ".join(text.split()) for text in page.locator(".frame h3").all_inner_texts()]
    assert [t.partition(" at ")[0] for t in titles] == [
        "First frame frame 0",
        "Typical frame frame 4",
        "Worst frame frame 3",
    ]
    assert page.get_by_alt_text("removed layer").count() == page.get_by_alt_text("IQI quality map").count() == 3
    decoding, filtering = (bar.bounding_box()["width"] for bar in page.locator("#stages .bar i").all())
    assert filtering == pytest.approx(4 * decoding, rel=0.02)
    assert page.locator("pre").inner_text() == "filters: [mean]"

    plot = page.locator("[data-column=psnr]")
    plot.locator("svg").hover()
    assert re.fullmatch(r"Frame 3 at 0:00\.12: 15\.\d\d dB → 18\.\d\d dB", plot.locator("output").inner_text())


def test_dragging_the_slider_uncovers_each_side(show):
    slider = show(render(clip([0]))).locator(".slider")

    def specks_after_dragging_to(share):
        slider.hover()
        box = slider.bounding_box()
        slider.page.mouse.down()
        slider.page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
        slider.page.mouse.up()
        lower = decode(slider.screenshot())[-60:-10, 10:-10]
        return [(third < 10).mean() > 0.02 for third in np.array_split(lower, 3, axis=1)]

    assert specks_after_dragging_to(0.99) == [True, True, True]
    assert specks_after_dragging_to(0.3) == [True, False, False]


def test_users_text_stays_text_and_passwords_stay_out(show):
    name = "\"'><img src=x onerror=alert(1)>{{ 7 * 7 }}<script>.mp4"
    words = {"output": "rtsp://me:secret@camera/", "warnings": [name], "stage_ms": {name: 1}, "bottleneck": name}
    words["found"] = {name: {"frames": 1, "amount": 1}}
    words["spans"] = [{"kind": name, "start": 0, "end": 1, "start_timecode": "", "end_timecode": ""}]
    html = render(clip([1, 2]), pipeline=f"</pre>{name}", input=name, **words)
    page = show(html)
    assert page.locator("h1").inner_text() == page.locator(".warning").inner_text() == name
    assert page.locator("pre").inner_text() == f"</pre>{name}"
    assert page.locator("script").count() == 1 and page.locator("img[src=x]").count() == 0
    assert "secret" not in html


def test_without_a_reference_frames_are_ranked_by_change(show):
    page = show(render(clip([0, 0, 9, 0], reference=False)))
    assert page.locator(".plot b").all_inner_texts() == ["Sharpness", "Changed", "Filter time"]
    assert "Most changed frame frame 2" in " ".join(page.locator(".frame h3").last.inner_text().split())


@pytest.mark.parametrize("measures", [None, ["sharpness"]])
def test_sharpness_is_shown_only_where_it_is_asked_for_and_then_explained(tmp_path, measures):
    logged = {"path": str(tmp_path / "log.csv"), "measures": measures}
    summary = run(make(tmp_path / "in.mkv"), filters=["mean"], report=str(tmp_path / "r.html"), metrics=logged)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert ("Sharpness" in page) == ("removing it lowers this" in page) == bool(measures)
    assert "sharpness" in summary.measures and "Sharpness" not in summary._repr_html_()


def test_spans_are_drawn_and_no_untouched_frame_is_shown(show, tmp_path):
    clip = make(tmp_path / "in.mkv", 50)
    for noise in ([], ["uniform"]):
        run(clip, filters=["median:during=1-1.5"], noise=noise, report=tmp_path / "run.html", overwrite=True)
        page = show((tmp_path / "run.html").read_text(encoding="utf-8"))
        shown = [
            int(number) for number in re.findall(r"frame (\d+) at", " ".join(page.locator("h3").all_inner_texts()))
        ]
        assert len(shown) > 1 and all(25 <= number < 38 for number in shown)
    lane, span = (page.locator(part).bounding_box() for part in (".lane", ".lane i"))
    assert ((span["x"] - lane["x"]) / lane["width"], span["width"] / lane["width"]) == pytest.approx(
        (0.5, 0.26), abs=0.02
    )
    assert "00:00:01:00-00:00:01:13" in page.locator("#spans table").inner_text()


def test_a_notebook_shows_a_summary_as_a_table(show, tmp_path):
    summary = run(make(tmp_path / "<b>in.mkv", 5), filters=["despeckle"], noise=["salt_pepper"])
    page = show(summary._repr_html_())
    text = page.locator("table").inner_text()
    assert all(words in text for words in ("<b>in.mkv", "impulses in", "0:00.00-0:00.20", "PSNR"))


def test_a_comparison_slides_between_reference_and_test():
    html = render(Item.of(item.frame, item.reference) for item in clip([9]))
    for side, expected in (("Reference", RAMP), ("Test", next(clip([9])).frame.planes[0])):
        data = re.search(rf'base64,([^"]+)" alt="Result: {side}"', html)[1]
        np.testing.assert_array_equal(decode(base64.b64decode(data)), expected)


@pytest.mark.parametrize("shape", [(1, 1), (1, 3000), (500, 3), (9, 7)])
@pytest.mark.parametrize("format", [Format("gray"), Format("rgb", 16), Format("yuv", 10, False)], ids=lambda f: f.model)
def test_tiny_and_identical_frames_fit_a_phone(shape, format, show, page):
    planes = tuple(np.full((1 if format.model == "gray" else 3, *shape), 90, "u1" if format.depth == 8 else "u2"))
    frames = [Frame(planes, format, index, rotation=90) for index in range(2)]
    page.set_viewport_size({"width": 380, "height": 700})
    show(render(Item(frame, frame.with_planes(planes), frame) for frame in frames))
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert page.locator(".slider").count() == 2


def test_a_run_without_frames_says_so():
    assert "No frame was processed" in render([], stage_ms={})


def test_two_hours_stay_small_and_one_bad_frame_still_shows():
    item, report, held = next(clip([1])), Report(), weakref.WeakValueDictionary()
    for index in range(2 * 3600 * 25):
        held[index] = plane = item.frame.planes[0].view()
        row = {"frame": index, "time": index / 25, "psnr": 7.0 if index == 123457 else 40 + index % 5}
        report.add(row, Item(Frame((plane,), item.frame.format), item.before, item.reference))
    gc.collect()
    assert len(held) < 40
    html = report.render(Summary().to_dict(), "")
    assert len(html) < 2_000_000
    assert "frame 123,457 at 1:22:18.28" in html and "From 7.00 dB to 44.00 dB" in html and ">1:30:00<" in html


def test_large_noisy_frames_keep_to_the_budget():
    random = np.random.default_rng(1)
    after, before, reference = (Frame.from_array(random.integers(0, 256, (720, 1280, 3), np.uint8)) for _ in range(3))
    assert len(render([Item(after, before, reference)])) < 5_000_000 / 3


def test_a_run_writes_the_report(show, tmp_path):
    cv2.imwrite(str(tmp_path / "ramp.png"), RAMP)
    pipeline = {"input": str(tmp_path / "ramp.png"), "noise": ["salt_pepper"], "filters": ["fbamf"]}
    summary = sf.run({**pipeline, "report": str(tmp_path / "run.html")})
    page = show((tmp_path / "run.html").read_text(encoding="utf-8"))
    assert f"{summary.measures['psnr']:.2f} dB" in page.locator(".tiles").inner_text()
    assert "fbamf" in page.locator("#stages").inner_text()


@pytest.mark.parametrize(
    ("html", "problem"),
    [
        ("<script>console.error('no')</script>", "console: no"),
        ("<script>missing()</script>", "exception"),
        ("<img src=other.png>", "request for"),
    ],
)
def test_the_browser_fixture_notices_trouble(html, problem, chromium, tmp_path):
    (tmp_path / "page.html").write_text(html)
    with pytest.raises(AssertionError, match=problem), watched(chromium) as page:
        page.goto((tmp_path / "page.html").as_uri())
