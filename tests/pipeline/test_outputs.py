"""The log and the views that a run writes."""

import json

import numpy as np
import pytest
from rigs.clips import make, pixels, rows, run, scene

import streamfilt as sf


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
