"""Frames through the threads, queues and windows of a run."""

import itertools
import threading
import time

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from rigs.clips import make, pixels, rows, run, sound_packets, times

from streamfilt.pipeline.bounded_queue import Channel
from streamfilt.pipeline.chain import windows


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
