"""Only the pixels may change."""

import re
import subprocess

import av
import numpy as np
import pytest
from rigs.clips import (
    COMMAND,
    PICTURE,
    SOUND,
    ffmpeg,
    make,
    pictures,
    pixels,
    probe,
    raw,
    run,
    scene,
    sound,
    sound_lag,
    sound_packets,
    times,
)

import streamfilt as sf
from streamfilt.core.frame import Format, Frame
from streamfilt.media.remux.passthrough_muxer import later_timecode

SUBTITLES = "1\n00:00:00,200 --> 00:00:01,000\nHello\n\n2\n00:00:01,200 --> 00:00:01,800\nWorld\n"
CHAPTERS = ";FFMETADATA1\ntitle=Evening\nstation=Nine\n" + "".join(
    f"[CHAPTER]\nTIMEBASE=1/1000\nSTART={start}\nEND={start + 1000}\ntitle=Part {start}\n" for start in (0, 1000)
)
HDR10 = "master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50):max-cll=1000,400"


def video_of(path):
    return next(s for s in probe(path)["streams"] if s["codec_type"] == "video")


def first_frame(path):
    return probe(path, "-select_streams", "v", "-show_frames")["frames"][0]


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
    converted, lost = run(rich, out).warnings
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


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("prores.mov", "-c:v prores_ks -profile:v 3 -c:a pcm_s24le -timecode 10:00:00:00"),
        ("mpeg2.mxf", "-c:v mpeg2video -pix_fmt yuv422p -c:a pcm_s16le -timecode 01:02:03:04"),
        ("mpeg2.ts", "-c:v mpeg2video"),
        ("mpeg2.mpg", "-c:v mpeg2video"),
        ("mjpeg.avi", "-c:v mjpeg -c:a pcm_s16le"),
        ("mpeg4.avi", "-c:v mpeg4 -bf 2 -c:a libmp3lame"),
        ("vp9.webm", "-c:v libvpx-vp9 -cpu-used 8 -vf setsar=4/3"),
        ("ffv1.mkv", "-c:v ffv1 -vf setsar=16/11 -pix_fmt yuv422p10le"),
        (
            "full.mp4",
            "-pix_fmt yuvj422p -vf setsar=1/2 -colorspace bt470bg -color_trc smpte170m -color_primaries bt709",
        ),
    ],
)
def test_auto_keeps_the_codec_and_its_tags(tmp_path, name, settings):
    clip = ffmpeg(f"{PICTURE} {SOUND} {settings}", tmp_path / name)
    out = tmp_path / f"out-{name}"
    assert run(clip, out, ["none"]).warnings == []
    before, after = video_of(clip), video_of(out)
    for key in ("codec_name", "pix_fmt", "sample_aspect_ratio", "color_space", "color_transfer", "color_primaries"):
        assert after.get(key) == before.get(key), key
    assert re.findall(r"'timecode': '(.*?)'", str(probe(out)))[:1] == re.findall(r"-timecode (\S+)", settings)
    assert sound_packets(out) == sound_packets(clip)
    assert sound(out)[1] == pytest.approx(sound(clip)[1], abs=0.002)
    assert sf.metrics.psnr(*(np.vstack(pixels(path, "gray")) for path in (clip, out))) > 38


@pytest.mark.parametrize(
    "form",
    [
        "yuv420p",
        "yuvj420p",
        "yuvj422p",
        "yuv422p10le",
        "yuv444p",
        "yuv420p10le",
        "yuva444p12le",
        "yuva420p",
        "yuv411p",
        "nv12",
        "uyvy422",
        "gray",
        "gray16be",
        "ya8",
        "rgb24",
        "bgra",
        "rgb48be",
        "rgba64be",
        "gbrp10le",
        "pal8",
    ],
)
@pytest.mark.parametrize("filters", [["none"], ["fuzzy_median:t1=255,t2=255"]], ids=["unfiltered", "copied"])
def test_ffv1_is_bit_exact(tmp_path, form, filters):
    clip, out = tmp_path / "in.nut", tmp_path / "out.mkv"
    random = np.random.default_rng(3)
    with av.open(str(clip), "w") as output:
        codec = "mjpeg" if form.startswith("yuvj") else "rawvideo"
        stream = output.add_stream(codec, 25, width=50, height=34, pix_fmt=form)
        for _ in range(2):
            picture = av.VideoFrame(50, 34, form)
            for plane in picture.planes:
                depth = picture.format.components[0].bits
                samples = np.frombuffer(plane, np.uint8 if depth <= 8 else np.uint16)
                samples[:] = random.integers(0, 1 << depth, samples.shape)
            output.mux(stream.encode(picture))
    run(clip, out, filters, output={"codec": "ffv1"})
    for before, after in zip(pictures(clip), pictures(out), strict=True):
        common = before.format.name if form != "pal8" else "bgra"
        if form.startswith("yuvj"):
            assert after.color_range == 2 and raw(after) == raw(before)
        else:
            assert raw(after.reformat(format=common)) == raw(before.reformat(format=common))


@pytest.mark.parametrize(("name", "settings"), [("a.mov", "-c:v qtrle"), ("a.mkv", "-c:v ffv1")])
def test_alpha_is_not_filtered(tmp_path, name, settings):
    clip = ffmpeg(f"{PICTURE} -t 0.2 -vf format=rgba,geq=r=r(X\\,Y):a=255*random(1) {settings}", tmp_path / name)
    run(clip, out := tmp_path / f"out-{name}")
    before, after = pixels(clip, "rgba"), pixels(out, "rgba")
    assert np.array_equal(before[..., 3], after[..., 3]) and not np.array_equal(before, after)
    assert "alpha" in run(clip, tmp_path / "out.mp4").warnings[0]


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
    assert "HDR10" in run(clip, tmp_path / "out.mkv", output={"codec": "ffv1"}).warnings[0]


@pytest.mark.parametrize("codec", ["auto", "h264", "hevc"])
def test_closed_captions(tmp_path, codec):
    stream = ffmpeg(f"{PICTURE} -t 0.4 -c:v mpeg2video", tmp_path / "plain.m2v").read_bytes().split(b"\0\0\1\1")
    notes = [b"\xfc" + bytes([0x41 + n, 0x61]) for n in range(10)]
    marked = b"".join(head + b"\0\0\1\xb2GA94\3\x41\xff" + note + b"\xff\0\0\1\1" for head, note in zip(stream, notes))
    (tmp_path / "in.m2v").write_bytes(marked + stream[-1])
    run(tmp_path / "in.m2v", tmp_path / "out.ts", output={"codec": codec})
    assert [bytes(p.side_data["A53_CC"]) for p in pictures(tmp_path / "out.ts")] == notes
    assert "closed captions" in run(tmp_path / "in.m2v", tmp_path / "out.webm").warnings[0]


@pytest.fixture(params=["tff", "bff"])
def combed(request, tmp_path):
    """Each field is flat, and the two differ: a 3×3 median over the frame would swap them."""
    lines = f"-vf geq=lum=60+120*mod(Y\\,2):cb=128:cr=128,setfield={request.param}"
    top = int(request.param == "tff")
    return ffmpeg(f"{PICTURE} -t 0.4 {lines} -flags +ildct+ilme -top {top} -crf 1", tmp_path / "in.mp4"), top


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mp4", "auto"), ("a.ts", "mpeg2video"), ("a.mov", "prores"), ("a.mkv", "ffv1")]
)
def test_fields_are_filtered_apart_and_stay_fields(combed, tmp_path, name, codec):
    clip, top = combed
    run(clip, tmp_path / name, output={"codec": codec})
    frame = first_frame(tmp_path / name)
    assert (frame["interlaced_frame"], frame["top_field_first"]) == (1, top)
    assert np.abs(pixels(tmp_path / name, "gray").astype(int) - pixels(clip, "gray")).max() < 8


def test_deinterlace(combed, tmp_path):
    clip, _ = combed
    run(clip, tmp_path / "out.mkv", ["none"], deinterlace=True, output={"codec": "ffv1"})
    theirs = ffmpeg("-i", clip, "-vf", "bwdif=send_frame", "-c:v", "ffv1", tmp_path / "theirs.mkv")
    assert first_frame(tmp_path / "out.mkv")["interlaced_frame"] == 0
    assert times(tmp_path / "out.mkv") == times(clip)
    assert np.array_equal(pixels(tmp_path / "out.mkv")[1:-1], pixels(theirs)[1:-1])


@pytest.mark.parametrize("view", ["result", "side_by_side"])
def test_odd_sizes(tmp_path, view):
    clip = make(tmp_path / "in.mkv", scene(3, 51, 33))
    [warning] = run(clip, tmp_path / "out.mp4", output={"view": view}).warnings
    assert "chroma format" in warning
    assert pixels(tmp_path / "out.mp4").shape == (3, 33, 51 if view == "result" else 102, 3)


@pytest.mark.parametrize("codec", ["h264", "hevc"])
@pytest.mark.parametrize("size", [(96, 411), (411, 96)])
def test_either_odd_side_gives_444(tmp_path, codec, size):
    run(make(tmp_path / "in.mkv", scene(2, *size)), tmp_path / "out.mp4", ["none"], output={"codec": codec})
    assert video_of(tmp_path / "out.mp4")["pix_fmt"] == "yuv444p"


@pytest.mark.parametrize("height", range(484, 488))
@pytest.mark.parametrize("parity", [0, 1])
def test_a_fields_chroma_stays_under_its_luma(height, parity):
    chroma = np.arange((height + 1) // 2, dtype=np.uint8)[:, None].repeat(4, 1)
    field = Frame((np.zeros((height, 8), np.uint8), chroma, chroma), Format("yuv"), interlaced=True).field(parity)
    own = chroma[parity::2]
    assert len(field.planes[1]) == (field.height + 1) // 2
    assert np.array_equal(field.planes[1][: len(own)], own) and np.array_equal(field.planes[1][-1], own[-1])


def test_486_interlaced_rows_are_woven_back(tmp_path):
    clip = ffmpeg(
        "-f lavfi -i testsrc2=s=64x486:d=0.12 -vf setfield=tff -field_order tt -c:v ffv1", tmp_path / "in.mkv"
    )

    @sf.register_filter
    def unchanged(plane):
        return plane.copy()

    assert pictures(clip)[0].interlaced_frame
    run(clip, tmp_path / "out.mkv", ["unchanged"])
    assert [raw(picture) for picture in pictures(tmp_path / "out.mkv")] == [raw(picture) for picture in pictures(clip)]


def test_a_change_of_size_in_a_raw_stream(tmp_path):
    parts = [make(tmp_path / f"{width}.h264", scene(5, width, 48), "libx264") for width in (64, 96)]
    (tmp_path / "in.264").write_bytes(b"".join(part.read_bytes() for part in parts))
    [warning] = run(tmp_path / "in.264", tmp_path / "out.mp4", ["weather"], input={"rate": 10}).warnings
    assert "scaled to 64×48" in warning
    assert times(tmp_path / "out.mp4") == [i / 10 for i in range(10)]


def test_gif_keeps_its_colours_and_times(tmp_path):
    palette = "split[a][b];[a]palettegen[p];[b][p]paletteuse"
    clip = ffmpeg(
        "-i",
        make(tmp_path / "a.mkv", 4, stamps=[0, 100, 150, 400]),
        "-vf",
        palette,
        "-vsync",
        "vfr",
        tmp_path / "in.gif",
    )
    run(clip, tmp_path / "out.gif", ["none"])
    assert times(tmp_path / "out.gif") == times(clip)
    assert np.array_equal(pixels(tmp_path / "out.gif"), pixels(clip))


@pytest.mark.parametrize("ending", [".mp4", ".mkv"])
def test_cover_art_is_kept_and_is_not_the_video(tmp_path, ending):
    cover = ffmpeg(f"{PICTURE} -s 200x200 -frames:v 1", tmp_path / "cover.jpg")
    clip = ffmpeg(f"-i {cover} {PICTURE} -map 0 -map 1 -c:v:0 copy -disposition:v:0 attached_pic", tmp_path / "in.mp4")
    out = tmp_path / f"out{ending}"
    assert run(clip, out).frames == 50
    with av.open(str(out)) as container:
        assert bytes(next(container.demux(video=1))) == cover.read_bytes()


def test_y4m_pipes(tmp_path):
    clip = ffmpeg(f"{PICTURE} -t 0.4 -pix_fmt yuv422p10le -c:v ffv1", tmp_path / "in.mkv")
    first = subprocess.Popen(
        ["ffmpeg", "-v", "error", "-i", clip, "-strict", "-1", "-f", "yuv4mpegpipe", "-"], stdout=-1
    )
    ours = subprocess.Popen([*COMMAND, "clean", "-", "-o", "-", "-f", "none"], stdin=first.stdout, stdout=-1)
    subprocess.run(
        ["ffmpeg", "-v", "error", "-i", "-", "-c:v", "ffv1", tmp_path / "out.mkv"], stdin=ours.stdout, check=True
    )
    assert first.wait() == ours.wait() == 0
    assert list(map(raw, pictures(tmp_path / "out.mkv"))) == list(map(raw, pictures(clip)))


@pytest.mark.parametrize("name", ["a b.mkv", "12:30 news.mkv", "100%d%s.mkv", "новости 雨.mkv", "[x]*.mkv", "-f.mkv"])
def test_awkward_names(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    make(tmp_path / name, 2)
    assert run(name, f"out {name}", metrics=f"{name}.csv").frames == len(pictures(tmp_path / f"out {name}")) == 2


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


def test_a_cut_moves_chapters_and_subtitles(rich, tmp_path):
    run(rich, out := tmp_path / "out.mkv", input={"start": 0.6, "duration": 1})
    spans = [float(c[key]) for c in probe(out)["chapters"] for key in ("start_time", "end_time")]
    assert spans == pytest.approx([0, 0.4, 0.4, 1], abs=0.02)
    assert [text[:10] for text in subtitles(out)] == ["00:00:00,0", "00:00:00,6"]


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


def test_encoder_options_pass_through(tmp_path):
    clip = make(tmp_path / "in.mkv")
    run(clip, tmp_path / "out.mp4", output={"options": {"g": 5, "sc_threshold": 0}, "pixel_format": "yuv444p"})
    assert [p.key_frame for p in pictures(tmp_path / "out.mp4")] == [i % 5 == 0 for i in range(20)]
    assert pictures(tmp_path / "out.mp4")[0].format.name == "yuv444p"
    with pytest.raises(sf.PipelineError, match="no option 'gop'"):
        run(clip, tmp_path / "bad.mp4", output={"options": {"gop": 5}})


@pytest.mark.parametrize("color", ["rgb", "gray"])
@pytest.mark.parametrize("tags", ["-colorspace bt709", "-colorspace bt2020nc -color_range pc", ""])
def test_working_in_rgb_or_grey_shifts_nothing(tmp_path, color, tags):
    clip = ffmpeg("-i", make(tmp_path / "a.mkv", 2), *tags.split(), "-c:v", "ffv1", tmp_path / "in.mkv")
    run(clip, tmp_path / "out.mkv", ["none"], color=color)
    before, after = pictures(clip)[0], pictures(tmp_path / "out.mkv")[0]
    assert (after.colorspace, after.color_range) == (before.colorspace, before.color_range)
    rows = slice(64 if color == "gray" else None)
    error = after.to_ndarray()[rows].astype(int) - before.to_ndarray()[rows]
    assert abs(error.mean()) < 0.3 and np.abs(error).mean() < 1
