"""The Python calls for clips and single frames."""

import contextlib
import gc
import inspect
import re
from pathlib import Path
from typing import Literal

import cv2
import numpy as np
import pytest
from rigs.clips import ROOT, scene

import streamfilt as sf
from streamfilt.core import registry
from streamfilt.core.frame import Frame
from streamfilt.core.stage import composite_filter, frame_filter


def test_stream_is_lazy_and_safe_from_a_reused_buffer():
    frames, taken = [frame[..., 0].copy() for frame in scene(60)], []

    def camera():
        buffer = np.empty_like(frames[0])
        for frame in frames:
            buffer[...] = frame
            taken.append(1)
            yield buffer

    results = sf.stream(camera(), ["weather", "median"], noise=["rain"])
    first = next(results)
    assert len(taken) < 40
    assert np.array_equal([first, *results], list(sf.stream(frames, ["weather", "median"], noise=["rain"], threads=3)))
    with pytest.raises(sf.PipelineError, match="Did you mean"):
        sf.stream(camera(), ["wether"])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("clip.mp4", "sf.run"),
        (Path("clip.mp4"), "sf.run"),
        (np.zeros((8, 8, 3), np.uint8), "one frame"),
        (np.zeros((8, 8), np.uint8), "one frame"),
        (cv2.VideoCapture(), "sf.Cleaner"),
        ([np.full((8, 8), 255.0)], "0 to 1"),
        ([np.full((8, 8), np.nan)], "NaN"),
        ([None], "None"),
    ],
)
def test_stream_names_the_right_call(given, words):
    with pytest.raises(sf.PipelineError, match=words):
        list(sf.stream(given, ["mean"]))


def test_stream_warns_of_a_clip_of_one_frame_and_takes_a_stack():
    with pytest.warns(UserWarning, match="single picture"):
        list(sf.stream(scene(1), ["weather"]))
    assert len(list(sf.stream(np.zeros((2, 8, 8), np.uint8), ["mean"]))) == 2


def test_during_follows_the_rate():
    frames = scene(6)
    for results in (
        sf.stream(frames, ["mean:during=1-2"], rate=2),
        map(sf.Cleaner(["mean:during=1-2"], rate=2), frames),
    ):
        assert [(a != b).any() for a, b in zip(frames, results)] == [False, False, True, True, False, False]


def test_a_cleaner_gives_the_pixels_of_a_live_stream_in_either_order():
    frames = list(sf.stream(scene(24, 160, 120), [], noise=["snow", "salt_pepper:density=2%"]))
    live = {"lookahead": 0} | ({"effort": "fast"} if "effort" in sf.filters.auto.settings else {})
    cleaner, buffer = sf.Cleaner(order="bgr"), np.empty_like(frames[0])
    for frame, expected in zip(frames, sf.stream(frames, [{"auto": live}])):
        buffer[...] = frame[..., ::-1]
        assert np.array_equal(cleaner(buffer)[..., ::-1], expected)
        assert np.array_equal(cleaner.mask, (expected != frame).any(-1))
    assert cleaner.found.keys() >= {"impulses", "weather"}
    cleaner.reset()
    assert cleaner.found == {} and np.array_equal(cleaner(scene(1)[0]), scene(1)[0]) and not cleaner.mask.any()


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
@pytest.mark.parametrize("shape", [(20, 30), (20, 30, 1), (20, 30, 3)])
def test_floats_keep_their_type_and_stay_exact_where_nothing_changed(dtype, shape):
    frame = np.random.default_rng(1).random(shape).astype(dtype)
    kept, cleaner = frame.copy(), sf.Cleaner([{"mean": {"protect": [0, 0, 30, 5]}}], order="bgr")
    clean = cleaner(frame)
    assert (clean.dtype, clean.shape) == (dtype, shape) and np.array_equal(frame, kept)
    assert np.array_equal(clean[:5], frame[:5]) and cleaner.mask[5:].mean() > 0.99 and not cleaner.mask[:5].any()
    blurred = cv2.blur(frame.astype(float), (3, 3), borderType=cv2.BORDER_REPLICATE).reshape(shape)
    np.testing.assert_allclose(clean[5:], blurred[5:], atol=1e-3)


def test_live_work_is_fast_unless_the_user_chose(monkeypatch):
    @frame_filter()
    def level(frame, *, effort: Literal["fast", "best"] = "best"):
        return frame.with_planes(np.full_like(plane, effort == "best") for plane in frame.planes)

    @composite_filter
    def levels(*, effort: Literal["fast", "best"] = "best"):
        return [level.bind().with_values(effort=effort)]

    monkeypatch.setattr(registry, "_added", {"level": level, "levels": levels})
    frame = np.zeros((2, 2), np.uint8)
    for name in ("level", "levels"):
        assert next(sf.stream([frame], [name])).all()
        assert not sf.Cleaner([name])(frame).any() and sf.Cleaner([f"{name}:effort=best"])(frame).all()


def test_a_cleaner_lets_go_of_old_frames():
    cleaner = sf.Cleaner(["weather"])

    def held_after(count):
        for frame in sf.stream(scene(count), [], noise=["snow"]):
            cleaner(frame)
        gc.collect()
        return sum(type(thing) is Frame for thing in gc.get_objects())

    assert held_after(60) == pytest.approx(held_after(120), abs=10)


def test_parameters_are_typed(tmp_path):
    api = pytest.importorskip("mypy.api", reason="needs mypy")
    good = "sf.filters.fuzzy_median(sf.noise.impulse([[1]], density='10%'), method='A', t1=3, during='1-2')"
    bad = [
        "sf.filters.fuzzy_median([[1]], method='C')",
        "sf.filters.mean([[1]], sise=3)",
        "sf.noise.rain([[1]], wind='x')",
    ]
    (tmp_path / "use.py").write_text("\n".join(["import streamfilt as sf", good, *bad]))
    with contextlib.chdir(ROOT):
        said = api.run([str(tmp_path / "use.py")])[0]
    assert re.findall(r"use\.py:(\d+): error", said) == ["3", "4", "5"], said
    assert inspect.signature(sf.filters.mean).parameters["size"].default == 3
