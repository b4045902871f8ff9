"""Only the pixels may change."""

import re

import av
import numpy as np
import pytest
from rigs.clips import (
    PICTURE,
    SOUND,
    ffmpeg,
    make,
    pictures,
    pixels,
    probe,
    run,
    sound,
    sound_lag,
    sound_packets,
    times,
)

import streamfilt as sf

SUBTITLES = "1\n00:00:00,200 --> 00:00:01,000\nHello\n\n2\n00:00:01,200 --> 00:00:01,800\nWorld\n"
CHAPTERS = ";FFMETADATA1\ntitle=Evening\nstation=Nine\n" + "".join(
    f"[CHAPTER]\nTIMEBASE=1/1000\nSTART={start}\nEND={start + 1000}\ntitle=Part {start}\n" for start in (0, 1000)
)
HDR10 = "master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50):max-cll=1000,400"


@pytest.fixture
def rich(tmp_path):
    (tmp_path / "s.srt").write_text(SUBTITLES)
    (tmp_path / "c.txt").write_text(CHAPTERS)
    return ffmpeg(
        f"{PICTURE} {SOUND} -i {tmp_path}/s.srt -i {tmp_path}/c.txt -map 0 -map 1 -map 1 -map 2 -map_metadata 3 "
        f"-map_chapters 3 -c:a:0 flac -c:a:1 ac3 -attach {tmp_path}/c.txt -metadata:s:t mimetype=text/plain "
        "-metadata:s:a:1 language=fra -disposition:a:0 0 -disposition:a:1 default+comment "
        "-metadata:s:s language=deu -disposition:s forced",
        tmp_path / "rich.mkv",
    )


def subtitles(path):
    return re.findall(r"\d\d:.*\n.*", ffmpeg("-i", path, path.with_suffix(".srt")).read_text())


def test_tracks_flags_chapters_attachments_and_tags(rich, tmp_path):
    out = tmp_path / "out.mkv"
    assert run(rich, out).warnings == []
    before, after = probe(rich), probe(out)

    def tracks(info):
        return [(s.get("codec_name"), s["disposition"], s["tags"].get("language")) for s in info["streams"]]

    assert tracks(after) == tracks(before)
    assert after["chapters"] == before["chapters"]
    assert after["format"]["tags"]["title"] == "Evening" and after["format"]["tags"]["STATION"] == "Nine"
    assert all(sound_packets(out, track) == sound_packets(rich, track) for track in (0, 1))
    assert subtitles(out) == subtitles(rich)
    with av.open(str(out)) as container:
        assert container.streams.attachments[0].data.decode() == CHAPTERS


def test_what_another_container_cannot_hold_is_converted_or_named(rich, tmp_path):
    out = tmp_path / "out.webm"
    converted, lost = run(rich, out, output={"crf": 30}).warnings
    assert "(ac3) to opus" in converted and "attachment c.txt" in lost
    assert [s["codec_name"] for s in probe(out)["streams"]] == ["vp9", "opus", "opus", "webvtt"]
    assert "World" in subtitles(out)[1]


def test_a_data_track_is_named(tmp_path):
    (tmp_path / "d.bin").write_bytes(b"\6\16\53\64" * 99)
    clip = ffmpeg(f"{PICTURE} -f data -i {tmp_path}/d.bin -map 0 -map 1 -c:d copy", tmp_path / "in.ts")
    [warning] = run(clip, tmp_path / "out.mkv").warnings
    assert "data track 1" in warning


@pytest.mark.parametrize("ending", [".mp4", ".mkv", ".mov", ".ts", ".webm"])
def test_variable_frame_times_and_sync(tmp_path, ending):
    stamps = list(np.cumsum([0, *np.random.default_rng(1).choice([17, 33, 40, 120], 29)]).tolist())
    clip = make(tmp_path / "in.mp4", 30, "libx264", stamps=stamps, sound="aac")
    out = tmp_path / f"out{ending}"
    run(clip, out)
    assert np.subtract(times(out), times(out)[0]) * 1000 == pytest.approx(stamps, abs=1)
    assert abs(sound_lag(clip, out)) < 0.002


@pytest.mark.parametrize("ending", [".mp4", ".mkv"])
def test_an_edit_list_hides_the_same(tmp_path, ending):
    whole = make(tmp_path / "whole.mp4", 50, "libx264", sound="aac")
    clip = ffmpeg("-ss 0.52 -i", whole, "-c", "copy", tmp_path / "in.mp4")
    out = tmp_path / f"out{ending}"
    run(clip, out)
    assert len(times(out)) == len(times(clip)) == 37
    assert abs(sound_lag(whole, out, 0.52)) < 0.002 and sound(out)[1] > -0.1


def test_a_reset_broadcast_clock_runs_on(tmp_path):
    once = make(tmp_path / "once.ts", 25, "libx264", sound="mp2")
    (tmp_path / "twice.ts").write_bytes(once.read_bytes() * 2)
    run(tmp_path / "twice.ts", tmp_path / "out.mkv")
    steps = np.diff(times(tmp_path / "out.mkv"))
    assert len(steps) == 49 and 0.03 < steps.min() <= steps.max() < 0.1


@pytest.mark.parametrize("turn", [90, 180, 270])
def test_rotation_is_kept_or_applied(tmp_path, turn):
    clip = ffmpeg(
        "-i",
        make(tmp_path / "a.mp4", 3, "libx264"),
        "-c",
        "copy",
        "-metadata:s:v",
        f"rotate={turn}",
        tmp_path / "in.mp4",
    )
    rotation = pictures(clip)[0].rotation
    assert rotation % 360 == turn
    run(clip, tmp_path / "out.mov")
    assert pictures(tmp_path / "out.mov")[0].rotation == rotation
    for name in ("out.avi", "out.png"):  # these cannot say it
        run(clip, tmp_path / name, ["none"], input={"frames": 1})
        assert sf.metrics.psnr(np.rot90(pixels(clip)[0], turn // 90), pixels(tmp_path / name)[0]) > 30


@pytest.mark.parametrize("codec", ["auto", "av1", "h264"])
def test_hdr10(tmp_path, codec):
    clip = ffmpeg(
        f"{PICTURE} -t 0.2 -c:v libx265 -pix_fmt yuv420p10le -x265-params log-level=0:{HDR10} "
        "-color_trc smpte2084 -colorspace bt2020nc -color_primaries bt2020",
        tmp_path / "in.mp4",
    )
    assert run(clip, tmp_path / "out.mp4", output={"codec": codec, "preset": "ultrafast"}).warnings == []
    before, after = pictures(clip)[0], pictures(tmp_path / "out.mp4")[0]
    assert (after.format.name, after.color_trc, after.colorspace, after.color_primaries) == ("yuv420p10le", 16, 9, 9)
    assert bytes(after.side_data["CONTENT_LIGHT_LEVEL"]) == bytes(before.side_data["CONTENT_LIGHT_LEVEL"])
    old, new = (np.frombuffer(bytes(p.side_data["MASTERING_DISPLAY_METADATA"]), np.int32) for p in (before, after))
    assert new[0:20:2] / new[1:20:2] == pytest.approx(old[0:20:2] / old[1:20:2], abs=1e-4)
    assert run(clip, tmp_path / "out.mkv", output={"codec": "ffv1"}).warnings == []
    assert "'max_content': 1000" in str(probe(tmp_path / "out.mkv"))
    assert "HDR10" in run(clip, tmp_path / "out.avi", output={"codec": "ffv1"}).warnings[0]


@pytest.mark.parametrize("codec", ["auto", "h264", "hevc"])
def test_closed_captions(tmp_path, codec):
    stream = ffmpeg(f"{PICTURE} -t 0.4 -c:v mpeg2video", tmp_path / "plain.m2v").read_bytes().split(b"\0\0\1\1")
    notes = [b"\xfc" + bytes([0x41 + n, 0x61]) for n in range(10)]
    marked = b"".join(head + b"\0\0\1\xb2GA94\3\x41\xff" + note + b"\xff\0\0\1\1" for head, note in zip(stream, notes))
    (tmp_path / "in.m2v").write_bytes(marked + stream[-1])
    run(tmp_path / "in.m2v", tmp_path / "out.ts", output={"codec": codec})
    assert [bytes(p.side_data["A53_CC"]) for p in pictures(tmp_path / "out.ts")] == notes
    assert "closed captions" in run(tmp_path / "in.m2v", tmp_path / "out.webm").warnings[0]


@pytest.mark.parametrize("ending", [".mp4", ".mkv"])
def test_cover_art_is_kept_and_is_not_the_video(tmp_path, ending):
    cover = ffmpeg(f"{PICTURE} -s 200x200 -frames:v 1", tmp_path / "cover.jpg")
    clip = ffmpeg(f"-i {cover} {PICTURE} -map 0 -map 1 -c:v:0 copy -disposition:v:0 attached_pic", tmp_path / "in.mp4")
    out = tmp_path / f"out{ending}"
    assert run(clip, out).frames == 50
    with av.open(str(out)) as container:
        assert bytes(next(container.demux(video=1))) == cover.read_bytes()


@pytest.mark.parametrize("name", ["a b.mkv", "12:30 news.mkv", "100%d%s.mkv", "новости 雨.mkv", "[x]*.mkv", "-f.mkv"])
def test_awkward_names(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    make(tmp_path / name, 2)
    assert run(name, f"out {name}", metrics=f"{name}.csv").frames == len(pictures(tmp_path / f"out {name}")) == 2


def test_a_cut_moves_chapters_and_subtitles(rich, tmp_path):
    run(rich, out := tmp_path / "out.mkv", input={"start": 0.6, "duration": 1})
    spans = [float(c[key]) for c in probe(out)["chapters"] for key in ("start_time", "end_time")]
    assert spans == pytest.approx([0, 0.4, 0.4, 1], abs=0.02)
    assert [text[:10] for text in subtitles(out)] == ["00:00:00,0", "00:00:00,6"]
