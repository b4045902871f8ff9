"""Interlaced video stays interlaced, or is deinterlaced on request."""

import numpy as np
import pytest
from rigs.clips import PICTURE, ffmpeg, pictures, pixels, probe, raw, run, times

import streamfilt as sf
from streamfilt.core.frame import Format, Frame


def first_frame(path):
    return probe(path, "-select_streams", "v", "-show_frames")["frames"][0]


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
