"""`protect`: rectangles and masks that a filter leaves alone."""

import cv2
import numpy as np
import pytest
from rigs.clips import ffmpeg, make, pixels, run, scene

import streamfilt as sf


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
