"""The chain, the log, the views, `protect` and the Python API."""

import itertools
import json
import threading
import time

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rigs.clips import ffmpeg, make, pixels, rows, run, scene, sound_packets, times

import streamfilt as sf
from streamfilt.pipeline.bounded_queue import Channel
from streamfilt.pipeline.chain import windows

LOSSLESS = {"codec": "ffv1"}


def test_a_real_clip_is_cleaned(data, tmp_path):
    clip, out = data / "clips/bigbuckbunny.mp4", tmp_path / "out.mp4"
    summary = run(
        clip,
        out,
        ["fuzzy_median"],
        output={"preset": "ultrafast"},
        color="rgb",
        noise=["impulse:density=10%"],
        metrics=tmp_path / "m.csv",
    )
    assert summary.frames == len(rows(tmp_path / "m.csv")) == 132
    assert times(out) == times(clip) and sound_packets(out) == sound_packets(clip)
    assert summary.measures["psnr"] - summary.measures["psnr_in"] > 15


def test_threads_never_change_the_pixels(tmp_path):
    clip = make(tmp_path / "in.mkv", 40)
    for threads in (1, 8):
        run(
            clip,
            tmp_path / f"{threads}.mp4",
            ["weather", "fuzzy_median"],
            noise=["snow", "impulse:density=1%"],
            threads=threads,
        )
    assert np.array_equal(pixels(tmp_path / "1.mp4"), pixels(tmp_path / "8.mp4"))


@given(st.integers(0, 12), st.integers(0, 4), st.integers(0, 4))
def test_windows(count, before, after):
    expected = [(tuple(range(max(0, i - before), min(count, i + after + 1))), min(i, before)) for i in range(count)]
    assert list(windows(range(count), before, after)) == expected


def test_a_producer_waits_for_its_consumer():
    made, stop = itertools.count(), threading.Event()
    channel = Channel("test", lambda: made, 4, stop)
    assert list(itertools.islice(channel, 3)) == [0, 1, 2]
    time.sleep(0.2)
    stop.set()
    assert channel.join(10) and next(made) <= 3 + 4 + 1


@pytest.mark.parametrize("name", ["m.csv", "m.jsonl"])
def test_the_log(tmp_path, name):
    clip = make(tmp_path / "in.mkv", [frame[..., 0] for frame in scene(3)], pixel_format="gray", stamps=[0, 40, 200])
    run(clip, tmp_path / "noisy.mkv", [], noise=["uniform"], seed=4)
    summary = run(clip, tmp_path / "out.mkv", noise=["uniform"], seed=4, metrics=tmp_path / name)
    log = (
        rows(tmp_path / name) if name == "m.csv" else list(map(json.loads, (tmp_path / name).read_text().splitlines()))
    )
    assert list(log[0]) == "frame time filter_ms changed mse mse_in psnr psnr_in sharpness sharpness_in".split()
    clean, noisy, out = (pixels(tmp_path / f"{n}.mkv", "gray").astype(float) for n in ("in", "noisy", "out"))
    expected = {
        "time": [0, 0.04, 0.2],
        "changed": (noisy != out).mean((1, 2)),
        "mse": ((out - clean) ** 2).mean((1, 2)),
        "mse_in": ((noisy - clean) ** 2).mean((1, 2)),
    }
    for key, values in expected.items():
        assert [float(row[key]) for row in log] == pytest.approx(values), key
    assert summary["measures"]["mse"] == pytest.approx(expected["mse"].mean())


def test_measures_that_need_a_reference_appear_only_with_one(tmp_path):
    clip, short = make(tmp_path / "in.mkv", 5), make(tmp_path / "short.mkv", 3, pixel_format="bgr0")
    assert list(run(clip).measures) == ["sharpness", "sharpness_in"]
    summary = run(clip, input={"reference": short}, metrics=tmp_path / "m.csv")
    assert summary.measures["psnr_in"] > 40 and "has 3 frames" in summary.warnings[0]
    assert [bool(row["psnr"]) for row in rows(tmp_path / "m.csv")] == [True] * 3 + [False] * 2


def test_the_views(tmp_path):
    clip = make(tmp_path / "in.mkv", 2, pixel_format="bgr0")
    shown = {}
    for view in ("result", "side_by_side", "split", "removed"):
        run(clip, tmp_path / f"{view}.mkv", output={"view": view})
        shown[view] = pixels(tmp_path / f"{view}.mkv")
    before, after = pixels(clip), shown["result"]
    assert np.array_equal(after[0], sf.filters.median(before[0]))
    assert np.array_equal(shown["side_by_side"], np.concatenate([before, after], 2))
    assert np.array_equal(shown["split"], np.concatenate([before[:, :, :48], after[:, :, 48:]], 2))
    assert np.array_equal(shown["removed"], np.minimum(4 * np.abs(before.astype(int) - after), 255))


@pytest.mark.parametrize("protect", [[11, 5, 30, 20], "30x20+11+5", "mask.png"])
def test_protect(tmp_path, monkeypatch, protect):
    monkeypatch.chdir(tmp_path)
    mask = np.zeros((64, 96), np.uint8)
    mask[5:25, 11:41] = 255
    cv2.imwrite("mask.png", mask)
    clip = make(tmp_path / "in.mkv", 1)
    planes = {}
    for name, filters in {"noisy": [], "all": ["median"], "kept": [{"median": {"protect": protect}}]}.items():
        run(clip, f"{name}.mkv", filters, noise=["uniform:density=0.5"])
        planes[name] = pixels(tmp_path / f"{name}.mkv", "yuv420p")[0]
    chroma = cv2.resize(mask, (48, 32), interpolation=cv2.INTER_AREA).reshape(16, 96)
    assert np.array_equal(planes["kept"], np.where(np.vstack([mask, chroma, chroma]), planes["noisy"], planes["all"]))


def test_protect_follows_the_picture_as_it_is_shown(tmp_path):
    clip = ffmpeg(
        "-i", make(tmp_path / "a.mp4", 1, "libx264"), "-c", "copy", "-metadata:s:v", "rotate=90", tmp_path / "in.mp4"
    )
    run(clip, tmp_path / "out.png", ["mean:size=9,protect=[0,0,20,90]"], output={"view": "removed"}, color="gray")
    changed = pixels(tmp_path / "out.png", "gray")[0] > 0
    assert changed.shape == (96, 64) and not changed[:90, :20].any() and changed[:, 20:].mean() > 0.5


def test_protect_on_arrays():
    image = sf.noise.uniform(scene(1)[0], seed=1)
    mask = np.arange(96) < np.arange(64)[:, None]
    expected = np.where(mask[..., None], image, sf.filters.median(image))
    assert np.array_equal(sf.filters.median(image, protect=mask), expected)
    with pytest.raises(sf.PipelineError, match="outside the 96×64 picture"):
        sf.filters.median(image, protect=[100, 0, 5, 5])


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
    ("name", "levels"),
    [("impulse", {*range(10), *range(246, 256)}), ("salt_pepper", {0, 255}), ("uniform", set(range(256)) - {128})],
)
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_impulses(name, levels, dtype):
    unit = np.iinfo(dtype).max // 255
    image, noise = np.full((200, 200, 3), 128 * unit, dtype), getattr(sf.noise, name)
    noisy = noise(image, density=0.2, seed=1)
    hit = noisy != image
    assert set(noisy[hit] / unit) == levels and noisy[hit].mean() / unit == pytest.approx(127.5, abs=2)
    assert hit.mean() == pytest.approx(0.2, abs=0.005) and hit.all(-1).mean() == pytest.approx(0.008, abs=0.002)
    assert np.array_equal(noisy, noise(image, density="20%", seed=1))
    assert not any(np.array_equal(noisy, noise(image, density=0.2, **other)) for other in ({}, {"seed": 1, "frame": 1}))


def test_impulses_in_limited_range_sit_at_its_black_and_white(tmp_path):
    run(make(tmp_path / "in.mkv", 1), tmp_path / "out.mkv", [], noise=["salt_pepper:density=1"])
    planes = pixels(tmp_path / "out.mkv", "yuv420p")[0]
    assert set(planes[:64].flat) == {16, 235} and set(planes[64:].flat) == {16, 240}


def test_gaussian():
    image = np.full((200, 200, 3), 128 * 257, np.uint16)
    apart, together = (sf.noise.gaussian(image, sigma=10, luma_only=only, seed=1) / 257 for only in (False, True))
    assert (apart.mean(), apart.std(), together.std()) == pytest.approx((128, 10, 10), abs=0.15)
    assert np.ptp(together, axis=-1).max() == 0 < np.ptp(apart, axis=-1).mean()
