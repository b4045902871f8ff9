"""`start` and `duration` cut on the exact frame."""

import struct

import av
import numpy as np
import pytest
from rigs.clips import PICTURE, SOUND, ffmpeg, make, pixels, probe, run, said, sound, sound_lag, times

from streamfilt.media.remux.passthrough_queue import later_timecode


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


def test_a_seek_that_fails_reads_from_the_start(tmp_path):
    """As in VLC's files, the index does not list the first keyframe."""
    clip = make(tmp_path / "in.mp4", 150, "libx264", sound="aac", options={"g": "130", "sc_threshold": "0"})
    whole = pixels(clip)
    listed = b"stss" + struct.pack(">4I", 0, 2, 1, 131)
    clip.write_bytes(clip.read_bytes().replace(listed, b"stss" + struct.pack(">4I", 0, 1, 131, 0)))
    with av.open(str(clip)) as container, pytest.raises(av.FFmpegError):
        container.seek(3 * av.time_base)
    out = tmp_path / "out.mov"
    run(clip, out, ["none"], input={"start": 3, "frames": 25}, output={"crf": 0})
    assert np.array_equal(pixels(out), whole[75:100]) and abs(sound_lag(clip, out, 3)) < 0.002


@pytest.mark.parametrize(("ending", "codec"), [("mkv", "srt"), ("mkv", "ass"), ("mp4", "mov_text")])
def test_a_subtitle_on_screen_at_a_cut_is_kept_however_old(tmp_path, ending, codec):
    lines = [("00:01", "00:02", "Over"), ("00:03", "01:22", "Reel 3"), ("01:23", "01:24", "Later")]
    text = "".join(f"{n}\n00:{a},000 --> 00:{b},000\n{words}\n\n" for n, (a, b, words) in enumerate(lines, 1))
    (tmp_path / "in.srt").write_text(text)
    inputs = f"-f lavfi -i testsrc2=s=32x32:r=2:d=90 -i {tmp_path}/in.srt"
    clip = ffmpeg(f"{inputs} -g 4 -c:s {codec}", tmp_path / f"in.{ending}")
    out = tmp_path / f"out.{ending}"
    run(clip, out, ["none"], input={"start": 80})
    shown = ffmpeg("-i", out, tmp_path / "out.srt").read_text()
    assert shown == "1\n00:00:00,000 --> 00:00:02,000\nReel 3\n\n2\n00:00:03,000 --> 00:00:04,000\nLater\n\n"


def test_a_bitmap_subtitle_stays_across_a_cut_until_the_next(tmp_path):
    """Each display set of PGS here is an empty composition and its end, told apart by the composition's number."""

    def display_set(second):
        times = struct.pack(">2sII", b"PG", 90000 * second, 0)
        composition = struct.pack(">BHHHBHBBBB", 0x16, 11, 32, 32, 0x10, second, 0x80, 0, 0, 0)
        return times + composition + times + b"\x80\0\0"

    (tmp_path / "in.sup").write_bytes(b"".join(map(display_set, (0, 3, 83))))
    inputs = f"-f lavfi -i testsrc2=s=32x32:r=2:d=90 -i {tmp_path}/in.sup"
    clip = ffmpeg(f"{inputs} -g 4 -c:s copy", tmp_path / "in.mkv")
    run(clip, tmp_path / "out.mkv", ["none"], input={"start": 80})
    with av.open(str(tmp_path / "out.mkv")) as container:
        shown = [(packet.pts, bytes(packet)[9]) for packet in container.demux(subtitles=0) if packet.size]
    assert shown == [(0, 3), (3000, 83)]


def test_a_tracks_statistics_do_not_outlive_a_cut(tmp_path):
    tags = "-metadata:s:a NUMBER_OF_BYTES-eng=192000 -metadata:s:a DURATION-eng=00:00:02.0 -metadata:s:a title=Mix"
    clip = ffmpeg(f"{PICTURE} {SOUND} -c:a pcm_s16le {tags}", tmp_path / "in.mkv")
    assert run(clip, tmp_path / "out.mkv", ["none"], input={"duration": 1}).warnings == []
    found = probe(tmp_path / "out.mkv")["streams"][1]["tags"]
    assert found["title"] == "Mix" and found["DURATION"].startswith("00:00:01.0") and "eng" not in str(found)


def second_track(path):
    with av.open(str(path)) as container:
        return [(round(frame.time, 3), frame.to_ndarray().tobytes()) for frame in container.decode(video=1)]


@pytest.fixture
def two_videos(tmp_path):
    coding = "-c:v libx264 -x264-params b-adapt=0:keyint=20:scenecut=0"
    return ffmpeg(f"{PICTURE} -map 0 -map 0 -s:v:1 48x32 {coding}", tmp_path / "in.mkv")


@pytest.mark.parametrize("ending", ["mkv", "mp4", "mov"])
def test_a_second_video_with_b_frames_keeps_its_times(two_videos, tmp_path, ending):
    run(two_videos, tmp_path / f"out.{ending}", ["none"])
    assert second_track(tmp_path / f"out.{ending}") == second_track(two_videos)


@pytest.mark.parametrize(("ending", "first"), [("mp4", 25), ("mkv", 40)])
def test_a_second_video_is_cut_where_it_can_be_decoded(two_videos, tmp_path, ending, first):
    out = tmp_path / f"out.{ending}"
    summary = run(two_videos, out, ["none"], input={"start": 1, "frames": 18})
    wanted = [(round(time - 1, 3), picture) for time, picture in second_track(two_videos)[first:43]]
    assert second_track(out)[: len(wanted)] == wanted
    assert ("before its first keyframe" in said(summary)) == (first > 25)
