"""Inputs that state no frame rate, or a misleading one, and interlacing that is not flagged."""

from fractions import Fraction

import av
import numpy as np
import pytest
from rigs.clips import PICTURE, ffmpeg, make, pixels, probe, run, said, scene, times


def with_pulldown(folder):
    """48 film frames of MPEG-2, flagged to last three and two NTSC fields in turn."""
    path = ffmpeg("-f lavfi -i testsrc2=s=96x64:r=30000/1001 -frames:v 48 -c:v mpeg2video", folder / "in.m2v")
    head, *extensions = map(bytearray, path.read_bytes().split(b"\0\0\1\xb5"))
    top_first, repeat = True, True
    for extension in extensions:
        if extension[0] >> 4 == 1:
            extension[1] &= 0xF7  # the sequence is not progressive
        elif extension[0] >> 4 == 8:
            extension[3] = extension[3] & 0x7D | top_first << 7 | repeat << 1
            top_first, repeat = top_first ^ repeat, not repeat
    path.write_bytes(b"\0\0\1\xb5".join([head, *extensions]))
    return path


@pytest.mark.parametrize(("source", "target"), [("m2v", "mkv"), ("m2v", "m2v"), ("vob", "mxf"), ("ts", "mp4")])
def test_soft_telecine_is_film(tmp_path, source, target):
    clip = with_pulldown(tmp_path)
    if source != "m2v":
        clip = ffmpeg("-fflags +genpts -i", clip, "-c", "copy", tmp_path / f"in.{source}")
    summary = run(clip, out := tmp_path / f"out.{target}", ["none"])
    assert summary.frames == 48 and "frame rate" not in said(summary)
    if target in ("m2v", "mxf"):
        assert probe(out)["streams"][0]["r_frame_rate"] == "24000/1001"
    else:
        assert np.ptp(times(out)) == pytest.approx(47 * 1001 / 24000, abs=0.02)


@pytest.mark.parametrize("rate", [15, 30, 60])
def test_a_recording_with_no_stated_rate_gets_the_one_that_it_shows(tmp_path, rate):
    stamps = np.arange(60) * 1000 / rate + np.random.default_rng(rate).uniform(0, 300 / rate, 60)
    clip = make(tmp_path / "in.mkv", 60, stamps=(stamps - stamps[0]).astype(int).tolist())
    before, _, after = clip.read_bytes().partition(b"\x23\xe3\x83\x84")  # the track's DefaultDuration
    clip.write_bytes(before + b"\xec\x86" + bytes(6) + after[4:])
    run(clip, tmp_path / "out.y4m", ["none"])
    assert Fraction(probe(tmp_path / "out.y4m")["streams"][0]["r_frame_rate"]) == rate
    run(clip, tmp_path / "out.mkv", ["none"])
    assert times(tmp_path / "out.mkv") == times(clip)


@pytest.mark.parametrize("form", ["mjpeg", "mpjpeg", "h264", "image2pipe -c:v png"])
def test_input_rate_times_a_raw_stream(tmp_path, form):
    clip = ffmpeg(f"{PICTURE} -t 0.2 -f {form}", tmp_path / "in.dump")
    run(clip, tmp_path / "out.mkv", ["none"], input={"rate": 8})
    assert times(tmp_path / "out.mkv") == [0, 0.125, 0.25, 0.375, 0.5]


def combing(frames):
    return np.abs(np.diff(frames.astype(float), 2, axis=1)).mean()


@pytest.mark.parametrize("first", [0, 1])
def test_deinterlace_finds_combing_and_its_order_without_flags(tmp_path, first):
    fields = np.array(scene(96)[::3])
    woven = fields[::2].copy()
    woven[:, 1 - first :: 2] = fields[1::2, 1 - first :: 2]
    clip = make(tmp_path / "in.mkv", list(woven), pixel_format="yuv444p")
    out = tmp_path / "out.mkv"
    assert run(clip, out, ["none"], deinterlace=True).warnings == []
    assert combing(pixels(out)) < combing(woven) / 3
    earlier, later = (np.abs(pixels(out).astype(float) - fields[n::2]).mean() for n in (0, 1))
    assert earlier < later / 3


def test_deinterlace_leaves_progressive_video_alone_and_says_so(tmp_path):
    clip = make(tmp_path / "in.mkv", 14)
    assert "none was deinterlaced" in said(run(clip, tmp_path / "out.mkv", ["none"], deinterlace=True))
    assert np.array_equal(pixels(tmp_path / "out.mkv"), pixels(clip))


def steps(path):
    """The seconds from each frame to the next, as the file's index has them."""
    with av.open(str(path)) as container:
        stamps = sorted(packet.pts * packet.time_base for packet in container.demux(video=0) if packet.size)
    return list(np.diff(stamps))


@pytest.mark.parametrize(
    ("rate", "source", "target", "codec", "start"),
    [
        ("24000/1001", "mkv", "mov", "prores", 0),
        ("60000/1001", "mkv", "mp4", "h264", 0.31),
        ("30", "flv", "mp4", "h264", 0),
        ("120", "mkv", "mov", "mpeg4", 0),
        ("24000/1001", "ts", "mov", "mpeg2", 0.5),
    ],
)
def test_a_constant_rate_on_a_coarse_clock_stays_constant(tmp_path, rate, source, target, codec, start):
    clip = ffmpeg(f"-f lavfi -i testsrc2=s=32x32:r={rate}:d=2 -c:v libx264", tmp_path / f"in.{source}")
    assert len(set(steps(clip))) > 1
    out = tmp_path / f"out.{target}"
    run(clip, out, ["none"], input={"start": start}, output={"codec": codec})
    assert set(steps(out)) == {1 / Fraction(rate)}
    assert Fraction(probe(out)["streams"][0]["avg_frame_rate"]) == Fraction(rate)


def test_uneven_times_in_matroska_are_not_evened_out(tmp_path):
    words = (
        r"-f lavfi -i testsrc2=s=32x32:r=30:d=1 -vf settb=1/1000,setpts=PTS+7*gt(N\,9) -vsync 0 -enc_time_base 1/1000"
    )
    clip = ffmpeg(words, tmp_path / "in.mkv")
    run(clip, tmp_path / "out.mp4", ["none"])
    assert times(clip)[10] == 0.34 and times(tmp_path / "out.mp4") == pytest.approx(times(clip), abs=0.0011)


def test_a_rate_beyond_gifs_is_named(tmp_path):
    clip = ffmpeg("-f lavfi -i testsrc2=s=32x32:r=120:d=0.2", tmp_path / "in.mp4")
    assert "the speed" in said(run(clip, tmp_path / "out.gif", ["none"])) and len(times(tmp_path / "out.gif")) == 24
