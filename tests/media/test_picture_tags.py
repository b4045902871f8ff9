"""Colours, field order and timecode are kept, whether the container or the codec states them."""

import re
import struct

import numpy as np
import pytest
from rigs.clips import PICTURE, ffmpeg, pictures, pixels, probe, run, said, video_packets

SHORT = f"{PICTURE} -t 0.2"
PQ = "-colorspace bt2020nc -color_trc smpte2084 -color_primaries bt2020"


def atom(path, kind, length):
    return path.read_bytes().rpartition(b"moov")[2].partition(kind)[2][:length]


def colours(picture):
    return picture.color_primaries, picture.color_trc, picture.colorspace


def prores_saying(path, in_frames):
    """Its `colr` atom says PQ."""
    data = ffmpeg(f"{SHORT} -c:v prores_ks {PQ}", path).read_bytes()
    path.write_bytes(re.sub(rb"(?s)(?<=icpf.{14})...", bytes(in_frames), data))
    return path


@pytest.mark.parametrize(("name", "codec"), [("a.mov", "auto"), ("a.ts", "h264"), ("a.mkv", "ffv1")])
def test_colours_that_only_the_container_states(tmp_path, name, codec):
    clip = prores_saying(tmp_path / "in.mov", [2, 2, 2])
    assert "Not kept" not in said(run(clip, tmp_path / name, output={"codec": codec}))
    assert colours(pictures(tmp_path / name)[0]) == (9, 16, 9)


def test_a_container_and_a_codec_that_disagree_are_both_kept(tmp_path):
    clip = prores_saying(tmp_path / "in.mov", [1, 1, 1])
    out = tmp_path / "out.mov"
    assert run(clip, out).warnings == []
    assert atom(out, b"colr", 10) == b"nclc" + struct.pack(">3H", 9, 16, 9)
    assert colours(pictures(out)[0]) == (1, 1, 1)
    assert "the transfer curve" in said(run(clip, tmp_path / "out.ts"))


def test_a_colr_atom_that_states_only_some_colours(tmp_path):
    clip = prores_saying(tmp_path / "in.mov", [2, 2, 2])
    partly = b"nclc" + struct.pack(">3H", 1, 2, 1)  # as DaVinci Resolve tags gamma 2.4
    clip.write_bytes(clip.read_bytes().replace(atom(clip, b"colr", 10), partly))
    run(clip, tmp_path / "out.mov")
    assert atom(tmp_path / "out.mov", b"colr", 10) == partly


def test_colours_that_an_output_has_no_place_for_are_named(tmp_path):
    clip = ffmpeg(f"{SHORT} -c:v ffv1 {PQ} -color_range pc", tmp_path / "in.mkv")
    words = said(run(clip, tmp_path / "out.avi"))
    assert all(loss in words for loss in ("primaries", "transfer curve", "colour matrix", "full range"))


@pytest.mark.parametrize(
    ("name", "coding", "codec", "fiel"),
    [
        ("in.mov", "-vf setfield=tff -c:v v210", "auto", 9),
        ("in.mov", "-vf setfield=bff -c:v prores_ks -flags +ildct", "auto", 14),
        ("in.mov", "-field_order tt -c:v v210", "auto", 1),
        ("in.mov", "-field_order bt -c:v prores_ks", "auto", 14),
        ("in.mov", "-field_order tb -c:v png", "auto", 9),
        ("in.ts", "-vf setfield=tff -flags +ildct", "v210", 9),
    ],
)
def test_the_fiel_atom(tmp_path, name, coding, codec, fiel):
    clip = ffmpeg(f"{SHORT} {coding}", tmp_path / name)
    assert "field order" not in said(run(clip, tmp_path / "out.mov", output={"codec": codec}))
    assert atom(tmp_path / "out.mov", b"fiel", 2) == bytes([2, fiel])


@pytest.mark.parametrize("codec", ["ffvhuff", "ffv1"])
def test_fields_that_only_the_container_states_are_filtered_apart(tmp_path, codec):
    """Each field is flat, and the two differ: a 3×3 median over the frame would swap them."""
    lines = r"-vf geq=lum=60+120*mod(Y\,2):cb=128:cr=128"
    clip = ffmpeg(f"{SHORT} {lines} -c:v {codec} -field_order bb", tmp_path / "in.mkv")
    out = tmp_path / "out.mkv"
    assert run(clip, out).warnings == []
    video = probe(out)["streams"][0]
    assert (video["codec_name"], video["field_order"]) == (codec, "bb") and np.array_equal(pixels(out), pixels(clip))
    run(clip, tmp_path / "whole.mkv", deinterlace=True)
    assert probe(tmp_path / "whole.mkv")["streams"][0]["field_order"] == "progressive"


def gop_timecodes(path):
    frames = probe(path, "-select_streams", "v", "-show_frames")["frames"]
    return [data["timecode"] for frame in frames for data in frame.get("side_data_list", []) if "timecode" in data]


@pytest.mark.parametrize(
    ("rate", "first", "start", "wanted"),
    [
        ("25", "10:00:00:00", 0, ["10:00:00:00", "10:00:00:10", "10:00:00:22"]),
        ("25", "10:00:00:00", 0.2, ["10:00:00:05", "10:00:00:15", "10:00:01:02"]),
        ("30000/1001", "00:00:59;10", 0, ["00:00:59;10", "00:00:59;23", "00:01:00;10"]),
    ],
)
def test_xdcams_gop_headers_count_on_from_the_timecode(tmp_path, rate, first, start, wanted):
    """A header names the first frame that is shown, which in an open GOP is two before the I-frame."""
    clip = ffmpeg(f"-f lavfi -i testsrc2=s=256x128:r={rate}:d=1.3 -timecode {first}", tmp_path / "in.mov")
    run(clip, tmp_path / "out.mxf", ["none"], input={"start": start}, output={"codec": "xdcam"})
    assert gop_timecodes(tmp_path / "out.mxf") == wanted


def test_a_timecode_that_only_the_codec_states(tmp_path):
    clip = ffmpeg(f"{PICTURE} -t 0.6 -gop_timecode 09:58:00:00", tmp_path / "in.ts")
    assert "timecode" not in said(run(clip, tmp_path / "out.ts"))
    assert gop_timecodes(tmp_path / "out.ts") == gop_timecodes(clip) == ["09:58:00:00", "09:58:00:12"]
    run(clip, tmp_path / "out.mov", input={"start": 0.2}, output={"codec": "prores"})
    assert probe(tmp_path / "out.mov")["streams"][0]["tags"]["timecode"] == "09:58:00:05"
    assert "the timecode" in said(run(clip, tmp_path / "out.flv"))


def film_scan(folder, form):
    """Three DPX frames with the industry header that FFmpeg leaves out, from 01:00:00:00 on."""
    folder.mkdir()
    ffmpeg(f"{PICTURE} -frames:v 3 -pix_fmt {form}", folder / "%d.dpx")
    for number, path in enumerate(sorted(folder.iterdir())):
        plain = path.read_bytes()
        order = ">" if plain.startswith(b"SDPX") else "<"
        data = bytearray(plain[:1664] + b"\xff" * 384 + plain[1664:])
        for place, value in ((4, 2048), (808, 2048), (16, len(data)), (28, 384), (1920, 0x01000000 + number)):
            struct.pack_into(f"{order}I", data, place, value)
        path.write_bytes(data)
    return folder


@pytest.mark.parametrize("form", ["gbrp10be", "gbrp10le", "gbrp12be", "rgb48be", "rgb24", "gray16be"])
def test_dpx_keeps_its_header(tmp_path, form):
    scan = film_scan(tmp_path / "scan", form)
    assert run(scan, f"{tmp_path}/out/").warnings == []
    run(scan, tmp_path / "meant.nut", output={"codec": "rawvideo"})
    for number, meant in enumerate(pixels(tmp_path / "meant.nut"), 1):
        old, new = (video_packets(tmp_path / folder / f"{number}.dpx")[0] for folder in ("scan", "out"))
        assert new[:2048] == old[:2048] and new != old
        assert np.array_equal(pixels(tmp_path / "out" / f"{number}.dpx")[0], meant)


def test_a_scans_timecode_goes_into_a_video_or_is_named(tmp_path):
    scan = film_scan(tmp_path / "scan", "gbrp10be")
    run(scan, tmp_path / "out.mov", input={"start": 0.04}, output={"codec": "prores"})
    assert probe(tmp_path / "out.mov")["streams"][0]["tags"]["timecode"] == "01:00:00:01"
    assert "timecode" in said(run(scan, tmp_path / "%d.png"))
    assert "timecode" in said(run(scan, tmp_path / "%d.dpx", output={"view": "side_by_side"}))
