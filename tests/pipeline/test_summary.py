"""The summary that closes a run."""

import json
import os
import re
import time

import pytest
from rigs.clips import cli, make, run, scene

import streamfilt as sf
from streamfilt.pipeline.timing import bottleneck


def test_compiling_counts_neither_for_the_speed_nor_for_a_stage(tmp_path):
    make(tmp_path / "in.mkv")
    words = "clean in.mkv -o out.mkv -f fuzzy_median --metrics log.jsonl --json".split()
    done = cli(*words, cwd=tmp_path, env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "empty")})
    summary = json.loads(done.stdout)
    assert 0 < summary["compile_seconds"] < summary["seconds"] and "s of compiling" in done.stderr
    assert done.stderr.startswith("Compiling for this processor")
    working = summary["seconds"] - summary["compile_seconds"]
    assert summary["fps"] == pytest.approx(20 / working, rel=0.02)
    first = json.loads((tmp_path / "log.jsonl").read_text().splitlines()[0])
    assert first["filter_ms"] / 1000 <= working


@pytest.mark.parametrize(
    ("times", "threads", "part"),
    [
        ({"decode": 2, "weather": 30, "measure": 1, "encode": 20}, 1, "weather"),
        ({"decode": 2, "weather": 30, "measure": 1, "encode": 20}, 4, "encode"),
        ({"decode": 9, "median": 12, "measure": 1}, 2, "decode"),
        ({"decode": 2, "despeckle": 15, "weather": 18, "denoise": 17, "encode": 20}, 2, "weather"),
    ],
)
def test_the_bottleneck_is_the_part_whose_threads_are_busiest(times, threads, part):
    assert bottleneck(times, threads) == part


def test_a_filter_that_is_slow_on_the_first_frames_is_the_bottleneck(tmp_path, monkeypatch):
    monkeypatch.setattr("streamfilt.core.registry._added", {})

    @sf.register_filter
    def ponder(plane):
        time.sleep(2 * (plane[0, 0] == 0))
        return plane

    frames = [frame[..., 0] for frame in scene(20)]
    frames[0][0, 0] = 0
    source = make(tmp_path / "in.mkv", frames, pixel_format="gray")
    assert run(source, tmp_path / "out.mkv", ["ponder"], threads=1).bottleneck == "ponder"


def test_it_leads_with_what_was_found_and_changed_and_where_the_output_is(tmp_path):
    make(tmp_path / "in.mkv", 6)
    (tmp_path / "pipelines").mkdir()
    (tmp_path / "pipelines/p.yaml").write_text("{input: ../in.mkv, filters: [despeckle], output: ../out/a.mkv}")

    def rows(*words):
        return re.findall(r"^  (\w+) +(.*)", cli("run", "pipelines/p.yaml", "-y", *words, cwd=tmp_path).stderr, re.M)

    *lead, (last, _) = rows()
    assert lead == [("found", "nothing to remove"), ("changed", "no frame"), ("output", os.path.join("out", "a.mkv"))]
    assert last == "bottleneck"
    noisy = rows("--noise", "impulse", "--measures", "psnr,sharpness")
    assert [name for name, _ in noisy] == ["found", "changed", "span", "output", "psnr", "sharpness", "bottleneck"]
    assert noisy[0][1].startswith("impulses") and noisy[1][1].startswith("6 of 6 frames")
    assert dict(noisy)["sharpness"].endswith("so removing it lowers this)")


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links")
def test_a_path_through_a_link_is_not_shortened_to_another_file(tmp_path):
    (tmp_path / "real/pipelines").mkdir(parents=True)
    (tmp_path / "link").symlink_to("real/pipelines")
    make(tmp_path / "real/in.mkv", 2)
    (tmp_path / "link/p.yaml").write_text("{input: ../in.mkv, output: ../out.mkv}")
    assert os.path.samefile(sf.run(tmp_path / "link/p.yaml").output, tmp_path / "real/out.mkv")
