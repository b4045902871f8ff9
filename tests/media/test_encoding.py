"""Codecs, pixel formats and sizes."""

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
    sound_packets,
    times,
)

import streamfilt as sf


def video_of(path):
    return next(s for s in probe(path)["streams"] if s["codec_type"] == "video")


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
