"""The offered codecs go into the containers that hold them, on a long shot and at the broadcast sizes."""

import av
import numpy as np
import pytest
from rigs.clips import PICTURE, ffmpeg, frame_kinds, pictures, pixels, probe, run, said

import streamfilt as sf


def bars(folder, size, rate, form, scan="prog"):
    words = f"-f lavfi -i smptebars=s={size}:r={rate} -frames:v 2 -pix_fmt {form} -vf setfield={scan}"
    return ffmpeg(f"{words} -c:v ffv1 -level 3", folder / f"{scan}.mkv")


def test_a_long_shot_in_h264_goes_into_mxf(tmp_path):
    clip = ffmpeg("-f lavfi -i color=s=64x48:d=11", tmp_path / "in.mp4")
    run(clip, tmp_path / "out.mxf", ["none"])
    kinds = frame_kinds(tmp_path / "out.mxf")
    assert len(kinds) == 275 and "B" in kinds


@pytest.mark.parametrize(
    ("size", "rate", "form", "scan", "codec", "name", "wanted"),
    [
        ("1440x1080", "25", "yuv420p", "tff", "dnxhd", "a.mov", "dnxhd yuv422p"),
        ("1440x1080", "30000/1001", "yuv422p10le", "tff", "dnxhd", "a.mxf", "dnxhd yuv422p"),
        ("1920x1080", "25", "yuv422p10le", "tff", "dnxhd", "a.mxf", "dnxhd yuv422p10le"),
        ("1920x1080", "25", "yuv444p", "tff", "dnxhd", "a.mkv", "dnxhd yuv422p"),
        ("720x480", "30000/1001", "yuv420p", "bff", "auto", "a.dv", "dvvideo yuv411p"),
        ("720x576", "25", "yuv422p10le", "bff", "dvvideo", "a.mxf", "dvvideo yuv422p"),
        ("1440x1080", "25", "yuv420p", "tff", "dvvideo", "a.mov", "dvvideo yuv422p"),
        ("720x486", "30000/1001", "yuv420p", "bff", "rawvideo", "a.mov", "rawvideo uyvy422"),
        ("720x486", "30000/1001", "yuv422p10le", "bff", "v210", "a.mkv", "v210 yuv422p10le"),
        ("720x576", "25", "yuv420p", "tff", "ffv1", "a.mov", "ffv1 yuv420p"),
        ("720x576", "25", "yuv420p", "tff", "ffv1", "a.mxf", "ffv1 yuv420p"),
    ],
)
def test_broadcast_sizes(tmp_path, size, rate, form, scan, codec, name, wanted):
    clip = bars(tmp_path, size, rate, form, scan)
    out = tmp_path / name
    assert "field order" not in said(run(clip, out, ["none"], output={"codec": codec}))
    with av.open(str(out)) as container:
        frames = list(container.decode(video=0))
        assert f"{container.streams.video[0].name} {frames[0].format.name}" == wanted
    assert [frame.interlaced_frame for frame in frames] == [scan != "prog"] * 2
    meant = pictures(bars(tmp_path, size, rate, form))[1]  # av 19 cannot convert every interlaced picture
    luma = (picture.to_ndarray(format="yuv444p")[0] for picture in (meant, frames[1]))
    assert sf.metrics.psnr(*luma) > 40


@pytest.mark.parametrize("codec", ["huffyuv", "utvideo"])
def test_a_lossless_capture_in_matroska_stays_in_its_codec(tmp_path, codec):
    clip = ffmpeg(f"{PICTURE} -t 0.2 -pix_fmt yuv422p -vf setsar=4/3 -c:v {codec}", tmp_path / "in.mkv")
    out = tmp_path / "out.mkv"
    assert run(clip, out, ["none"]).warnings == []
    video = probe(out)["streams"][0]
    assert (video["codec_name"], video["sample_aspect_ratio"], video["r_frame_rate"]) == (codec, "4:3", "25/1")
    assert np.array_equal(pixels(out), pixels(clip))


@pytest.mark.parametrize(
    ("width", "ending", "codec"),
    [(96, "ogv", "vp8"), (96, "flv", "h264"), (96, "mxf", "mpeg2video"), (4096, "mxf", "h264")],
)
def test_auto_leaves_a_codec_that_cannot_serve(tmp_path, width, ending, codec):
    clip = ffmpeg(f"{PICTURE} -t 0.2 -s {width}x64 -c:v mpeg4", tmp_path / "in.avi")
    run(clip, tmp_path / f"out.{ending}", ["none"])
    assert probe(tmp_path / f"out.{ending}")["streams"][0]["codec_name"] == codec


@pytest.mark.parametrize(
    ("size", "scan", "name", "output", "words"),
    [
        ("96x64", "prog", "out.ts", {"codec": "prores"}, "cannot hold prores. It takes h264"),
        ("96x64", "prog", "out.mpg", {"codec": "vp9"}, "cannot hold vp9"),
        ("720x486", "bff", "out.dv", {}, "DV is 720×576"),
        ("1440x1080", "tff", "out.mov", {"codec": "dnxhd", "bitrate": "220M"}, "Choose from 120M, 145M"),
    ],
)
def test_what_cannot_be_written_is_refused_with_the_remedy(tmp_path, size, scan, name, output, words):
    with pytest.raises(sf.PipelineError, match=words):
        run(bars(tmp_path, size, 25, "yuv420p", scan), tmp_path / name, ["none"], output=output)
    assert not (tmp_path / name).exists()


def test_an_output_decodes_or_the_job_fails(tmp_path):
    """FFmpeg's CineForm encoder writes frames of this size that its decoder refuses."""
    out = tmp_path / "out.mov"
    try:
        run(bars(tmp_path, "720x486", 25, "yuv422p10le"), out, ["none"], output={"codec": "cfhd"})
    except sf.OutputError as error:
        assert "does not decode" in str(error) and not out.exists()
    else:
        assert len(pictures(out)) == 2
