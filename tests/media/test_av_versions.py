"""What differs between the versions of av, and the workarounds for their gaps."""

import re
import warnings

import pytest
from rigs.clips import PICTURE, SOUND, ffmpeg, make, probe, run
from rigs.live import served

import streamfilt as sf
from streamfilt.media.workarounds import late_tracks
from streamfilt.media.write import video_stream


@pytest.mark.parametrize("name", ["out.mkv", "out.webm", "%d.png"])
def test_av_warns_of_nothing(tmp_path, name):
    clip = make(tmp_path / "in.mp4", 3, "libx264", sound="aac")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert run(clip, tmp_path / name, ["none"]).frames == 3
    assert [str(warning.message) for warning in caught if warning.category is not ResourceWarning] == []


def test_a_tag_that_is_not_utf8_is_kept(tmp_path):
    clip = ffmpeg(f"{PICTURE} -t 0.2 -metadata title=cafe", tmp_path / "in.avi")
    clip.write_bytes(clip.read_bytes().replace(b"cafe", b"caf\xe9"))
    run(clip, tmp_path / "out.avi", ["none"])
    assert b"caf\xe9" in (tmp_path / "out.avi").read_bytes()


def test_an_unknown_encoder_option_is_an_error_and_no_more(tmp_path):
    with pytest.raises(sf.PipelineError, match="has no option 'tempo'"):
        run(make(tmp_path / "in.mkv", 2), tmp_path / "out.mp4", ["none"], output={"options": {"tempo": "1"}})


def test_the_pixel_aspect_in_matroska_is_kept_or_its_loss_is_told(tmp_path, monkeypatch):
    clip = ffmpeg(f"{PICTURE} -t 0.2 -vf setsar=4/3 -c:v ffv1", tmp_path / "in.mkv")
    assert not run(clip, tmp_path / "kept.mkv", ["none"]).warnings
    assert probe(tmp_path / "kept.mkv")["streams"][0]["sample_aspect_ratio"] == "4:3"
    monkeypatch.setattr(video_stream, "set_stream_aspect", lambda stream, aspect: False)
    assert "the pixel aspect" in run(clip, tmp_path / "lost.mkv", ["none"]).warnings[0]


def test_a_track_that_begins_late_in_a_live_stream_is_named(tmp_path):
    first = ffmpeg(f"{PICTURE} -c:v libx264", tmp_path / "a.ts")
    second = ffmpeg(f"{PICTURE} {SOUND} -c:v libx264 -output_ts_offset 2", tmp_path / "b.ts")
    with served(lambda connection: connection.sendall(first.read_bytes() + second.read_bytes())) as port:
        summary = run(f"tcp://127.0.0.1:{port}", tmp_path / "out.mkv", ["none"], input={"duration": 5})
    assert any("audio track 1 (mp2), which begins late" in warning for warning in summary.warnings)


def test_a_description_that_cannot_be_read_gives_a_warning(tmp_path, monkeypatch):
    clip = make(tmp_path / "in.ts", 3, "libx264")
    assert not run(clip, tmp_path / "a.mkv", ["none"]).warnings
    monkeypatch.setattr(late_tracks, "STREAM", re.compile("other words"))
    assert "does not tell" in run(clip, tmp_path / "b.mkv", ["none"]).warnings[0]
