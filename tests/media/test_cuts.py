"""`start` and `duration` cut on the exact frame."""

import numpy as np
import pytest
from rigs.clips import make, pixels, run, sound, sound_lag, times

from streamfilt.media.remux.passthrough_muxer import later_timecode


@pytest.mark.parametrize(
    ("name", "codec", "options", "audio"),
    [
        ("a.mov", "libx264", {"g": "30"}, "pcm_s16le"),
        ("a.mp4", "libx264", {"g": "20", "x264-params": "open-gop=1:scenecut=0:b-adapt=0"}, "aac"),
        ("a.mkv", "libx265", {"g": "20", "x265-params": "log-level=0"}, "flac"),
        ("a.ts", "libx264", {"g": "30"}, "mp2"),
    ],
)
@pytest.mark.parametrize("start", [0.52, 3.2, 4.04])
def test_cuts_are_exact(tmp_path, name, codec, options, audio, start):
    clip = make(tmp_path / name, 140, codec, sound=audio, options=options)
    out = tmp_path / ("out.mov" if name.endswith((".mov", ".mp4")) else "out.mkv")
    run(
        clip,
        out,
        ["none"],
        input={"start": start, "duration": "0:01", "strict": True},
        output={"codec": "h264", "crf": 0},
    )
    first = round(start * 25)
    assert np.array_equal(pixels(out), pixels(clip)[first : first + 25])
    assert times(out)[0] == 0 and abs(sound_lag(clip, out, start)) < 0.002
    samples, begins = sound(out)
    slack = 0 if audio == "pcm_s16le" else 0.1  # compressed sound is copied in whole packets
    assert abs(begins) <= slack and abs(begins + len(samples) / 48000 - 1) <= slack


@pytest.mark.parametrize(
    ("timecode", "frames", "rate", "later"),
    [
        ("09:59:59:24", 1, 25, "10:00:00:00"),
        ("00:00:59;29", 1, 29.97, "00:01:00;02"),
        ("00:09:59;29", 1, 29.97, "00:10:00;00"),
        ("01:00:00;00", 107892, 29.97, "02:00:00;00"),
    ],
)
def test_a_cut_advances_the_timecode(timecode, frames, rate, later):
    assert later_timecode(timecode, frames, rate) == later
