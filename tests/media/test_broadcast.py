"""Recordings that change in mid-file, multiplexes, and files with several videos."""

import av
import numpy as np
import pytest
from rigs.clips import (
    PICTURE,
    SOUND,
    ffmpeg,
    pictures,
    pixels,
    probe,
    recording,
    run,
    said,
    sound_packets,
    times,
    video_packets,
)

import streamfilt as sf


def kinds(path):
    return [stream["codec_type"] for stream in probe(path)["streams"]]


def sound_times(path):
    with av.open(str(path)) as container:
        return [float(packet.pts * packet.time_base) for packet in container.demux(audio=0) if packet.size]


@pytest.mark.parametrize(("ending", "codec"), [("ts", "mp2"), ("ts", "aac"), ("mpg", "ac3")])
def test_a_track_that_begins_late_is_kept(tmp_path, ending, codec):
    clip = recording(tmp_path, (10, False, ""), (2, True, f"-c:a {codec}"), (12, False, ""), ending=ending)
    with av.open(str(clip)) as container:
        assert not container.streams.audio
    summary = run(clip, out := tmp_path / "out.mkv", ["none"])
    assert summary.frames == 240 and "audio" not in said(summary) and av.logging.get_level() is None
    assert len(sound_packets(out)) == len(sound_packets(tmp_path / f"1.{ending}"))
    assert sound_times(out)[0] - times(out)[0] == pytest.approx(10, abs=0.05)


def test_a_track_that_begins_late_in_flv_is_kept(tmp_path):
    silent = ffmpeg("-f lavfi -i testsrc2=s=96x64:r=2:d=100 -flvflags no_duration_filesize", tmp_path / "a.flv")
    tone = ffmpeg(f"{SOUND} -c:a aac -output_ts_offset 100 -flvflags no_metadata", tmp_path / "b.flv")
    (clip := tmp_path / "in.flv").write_bytes(silent.read_bytes() + tone.read_bytes()[13:])  # without its header
    out = tmp_path / "out.mkv"
    assert run(clip, out, ["none"]).frames == 200
    assert sound_packets(out) == sound_packets(tone) and sound_times(out)[0] == pytest.approx(100, abs=0.05)


@pytest.mark.parametrize(
    ("before", "after", "first"),
    [("", "", 9), ("", "", 2), ("-c:v libx264 -q:v -1", "-c:v libx264 -q:v -1 -bf 2", 9), ("", "-c:v libx264", 9)],
)
def test_tracks_that_move_to_new_pids_stay_one_each(tmp_path, before, after, first):
    clip = recording(tmp_path, (first, True, before), (3, True, f"{after} -mpegts_start_pid 900"))
    summary = run(clip, out := tmp_path / "out.mkv", ["none"])
    assert kinds(out) == ["video", "audio"] and "track" not in said(summary)
    assert len(times(out)) == 10 * (first + 3) and np.diff(times(out)) == pytest.approx(0.1, abs=0.02)
    assert sound_packets(out) == sound_packets(tmp_path / "0.ts") + sound_packets(tmp_path / "1.ts")
    cut = run(clip, tmp_path / "cut.mkv", ["none"], input={"start": first + 0.95})
    assert cut.frames == 20


@pytest.mark.parametrize("codec", ["mpeg2video", "libx264"])
def test_a_change_of_aspect_is_kept_on_the_frame_or_named(tmp_path, codec):
    clip = recording(tmp_path, *((1, False, f"-c:v {codec} -aspect {shape}") for shape in ("4:3", "16:9", "4:3")))
    out = tmp_path / "out.ts"
    assert "aspect" not in said(run(clip, out, ["none"]))
    shown = probe(out, "-show_frames")["frames"]  # the decoder of FFmpeg 5 drops the frame before each change
    aspects = {((frame["pts"] - shown[0]["pts"]) // 90000, frame["sample_aspect_ratio"]) for frame in shown}
    assert aspects == {(0, "8:9"), (1, "32:27"), (2, "8:9")} and len(pictures(out)) == 30
    assert "change of aspect" in said(run(clip, tmp_path / "out.mkv", ["none"]))


@pytest.mark.parametrize(("first", "other"), [("mpeg2video", "libx264"), ("libx264", "mpeg2video")])
def test_the_video_may_change_its_codec_on_one_pid(tmp_path, first, other):
    clip = recording(tmp_path, (8, False, f"-c:v {first} -q:v -1"), (2, False, f"-c:v {other} -q:v -1"))
    run(clip, out := tmp_path / "out.mkv", ["none"], output={"codec": "ffv1"})
    assert np.array_equal(pixels(out)[-20:], pixels(tmp_path / "1.ts"))
    assert np.array_equal(pixels(out)[:78], pixels(tmp_path / "0.ts")[:78])  # FFmpeg's parser splits the last ones


SDR = "-c:v libx264 -q:v -1 -colorspace bt709 -color_trc bt709 -color_primaries bt709"
HLG = "-c:v libx264 -q:v -1 -colorspace bt2020nc -color_trc arib-std-b67 -color_primaries bt2020"


def described(picture):
    tags = picture.color_trc, picture.color_primaries, picture.colorspace
    return picture.width, picture.format.name, picture.interlaced_frame, *tags


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (HLG, "change of transfer curve"),
        (f"{HLG} -pix_fmt yuv420p10le", "bit depth"),
        (f"{SDR} -s 192x128", "change of size"),
        (f"{SDR} -vf setfield=tff -flags +ildct", "field order"),
    ],
)
def test_a_change_of_picture_is_followed_in_a_transport_stream_and_else_named(tmp_path, change, words):
    clip = recording(tmp_path, (1, False, SDR), (1, False, change))
    out = tmp_path / "out.ts"
    assert "Not kept" not in said(run(clip, out, ["median"]))
    assert [described(picture) for picture in pictures(out)] == [described(picture) for picture in pictures(clip)]
    assert np.diff(times(out)) == pytest.approx(0.1)
    assert words in said(run(clip, tmp_path / "out.mkv", ["median"]))


@pytest.fixture
def multiplex(tmp_path):
    """Programme 7 is 96 wide with MP2 sound, and 9 is 48 wide with AC-3. The name of 7 is in Latin-1."""
    tracks = "-map 0 -map 1 -map 0 -map 1 -c:v mpeg2video -s:v:1 48x32 -c:a:0 mp2 -c:a:1 ac3"
    programmes = ["-program", "program_num=7:title=T\udce9l\udce9:st=0:st=1"]
    programmes += ["-program", "program_num=9:title=Sport:st=2:st=3"]
    return ffmpeg(f"{PICTURE} {SOUND} {tracks}", *programmes, tmp_path / "in.ts")


def test_input_program_takes_one_programme_out_of_a_multiplex(multiplex, tmp_path):
    summary = run(multiplex, out := tmp_path / "out.ts", ["none"], input={"program": 9})
    [programme] = probe(out, "-show_programs")["programs"]
    assert (programme["program_num"], programme["tags"]["service_name"]) == (9, "Sport")
    assert [(s["codec_name"], s.get("width")) for s in programme["streams"]] == [("mpeg2video", 48), ("ac3", None)]
    assert "programme 7" in said(summary)
    with pytest.raises(sf.InputError, match=r"no programme 8\. Choose from 7 .*, 9 \(Sport\)"):
        run(multiplex, None, ["none"], input={"program": 8})


def test_a_whole_multiplex_keeps_its_tracks_and_names_its_programmes(multiplex, tmp_path):
    summary = run(multiplex, out := tmp_path / "out.ts", ["none"])
    assert sorted(kinds(out)) == ["audio", "audio", "video", "video"]
    assert "division into programmes" in said(summary) and "input.program" in said(summary)


@pytest.mark.parametrize("ending", ["mkv", "mov"])
def test_input_stream_chooses_the_video_and_the_other_is_copied(tmp_path, ending):
    clip = ffmpeg(f"{PICTURE} -t 0.4 -map 0 -map 0 -s:v:1 48x32 -c:v libx264", tmp_path / f"in.{ending}")
    assert "only track 0 is cleaned" in said(run(clip, tmp_path / f"a.{ending}"))
    summary = run(clip, out := tmp_path / f"b.{ending}", input={"stream": 1}, output={"codec": "mjpeg"})
    assert [(s["codec_name"], s["width"]) for s in probe(out)["streams"]] == [("h264", 96), ("mjpeg", 48)]
    assert video_packets(out) == video_packets(clip) and len(pictures(out)) == 10 and "track" not in said(summary)
    with pytest.raises(sf.InputError, match="Choose from: 0, 1"):
        run(clip, None, input={"stream": 2})
