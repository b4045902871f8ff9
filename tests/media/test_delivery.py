"""Delivery formats, bit rates and muxer options, and the copying of untouched frames."""

from fractions import Fraction

import numpy as np
import pytest
from rigs.clips import (
    PICTURE,
    SOUND,
    ffmpeg,
    frame_kinds,
    make,
    pictures,
    pixels,
    probe,
    run,
    said,
    scene,
    sound,
    sound_packets,
    times,
    video_packets,
)
from rigs.weather_clips import pan

import streamfilt as sf

IMX = (
    "-c:v mpeg2video -pix_fmt yuv422p -g 1 -flags +ildct+low_delay -top 1 -dc 10 -intra_vlc 1 -non_linear_quant 1 "
    "-qmax 12 -qmin 1 -ps 1 -b:v {0} -minrate {0} -maxrate {0} -bufsize {1} -rc_init_occupancy {1}"
)


def moving(size, frames, rate=25):
    return f"-f lavfi -i testsrc2=s={size}:r={rate},trim=end_frame={frames}"


def video_of(path):
    return probe(path, "-select_streams", "v:0")["streams"][0]


def luma(path):
    return np.vstack([picture.to_ndarray(format="yuv444p")[0] for picture in pictures(path)])


def bit_rate(path, rate=25):
    return 8 * rate * np.mean([len(packet) for packet in video_packets(path)])


@pytest.mark.parametrize(("rate", "gop", "ending"), [("25", 12, "mxf"), ("30000/1001", 15, "mov")])
def test_xdcam_is_hd422_at_a_fixed_rate_and_gop(tmp_path, rate, gop, ending):
    fields = "-vf setfield=tff -flags +ildct -c:v mpeg2video -q:v 8 -g 100 -timecode 10:00:00:00"
    clip = ffmpeg(f"{moving('1920x1080', gop + 1, rate)} {SOUND} -shortest {fields}", tmp_path / "in.mkv")
    summary = run(clip, out := tmp_path / f"out.{ending}", ["none"], output={"codec": "xdcam"})
    video = video_of(out)
    assert [video[key] for key in ("codec_name", "profile", "level", "pix_fmt")] == [
        "mpeg2video",
        "4:2:2",
        2,
        "yuv422p",
    ]
    assert video["side_data_list"][0]["max_bitrate"] == 50_000_000 and video["r_frame_rate"].startswith(rate)
    assert frame_kinds(out) == "I" + "BBP" * (gop // 3 - 1) + "BBI" and video["field_order"] in ("tt", "tb")
    assert ending == "mxf" or video["codec_tag_string"] == "xd5b"
    assert "10:00:00:00" in str(probe(out)) and "Not kept" not in said(summary)


def test_an_xdcam_input_keeps_its_gop_and_rate(tmp_path):
    coding = "-c:v mpeg2video -pix_fmt yuv422p -g 15 -bf 2 -sc_threshold 1000000000"
    rates = "-b:v 8M -minrate 8M -maxrate 8M -bufsize 2M"
    clip = ffmpeg(f"{moving('320x192', 61)} {coding} {rates}", tmp_path / "in.mxf")
    out = tmp_path / "out.mxf"
    assert run(clip, out).warnings == []
    assert frame_kinds(out) == frame_kinds(clip) == "IBBPBBPBBPBBPBB" * 4 + "I"
    assert video_of(out)["bit_rate"] == "8000000" and bit_rate(out) == pytest.approx(8e6, rel=0.1)


def test_xdcam_at_another_size_is_written_with_a_warning(tmp_path):
    clip = make(tmp_path / "in.mkv", scene(60, 256, 128))
    summary = run(clip, out := tmp_path / "out.mxf", ["none"], output={"codec": "xdcam"})
    assert "1920×1080" in said(summary) and bit_rate(out) == pytest.approx(50e6, rel=0.1)


@pytest.mark.parametrize(
    ("size", "rate", "bits", "buffer", "muxer", "frame"),
    [("720x608", "25", "30M", 1200000, "mxf_d10", 150000), ("720x512", "30000/1001", "50M", 1668334, "mov", 208541)],
)
def test_imx_is_d10_and_its_untouched_frames_are_copied(tmp_path, size, rate, bits, buffer, muxer, frame):
    inputs = f"{moving(size, 5, rate)} -f lavfi -i sine=d=0.2:r=48000 -ac 4 -c:a pcm_s24le"
    clip = ffmpeg(f"{inputs} {IMX.format(bits, buffer)} -f {muxer}", tmp_path / f"in.{muxer[:3]}")
    summary = run(clip, out := tmp_path / "out.mxf", [{"median": {"during": "0.03-0.09"}}])
    pairs = zip(video_packets(clip), video_packets(out), strict=True)
    assert [old.rstrip(b"\0") == new.rstrip(b"\0") for old, new in pairs] == [True, False, False, True, True]
    assert {len(packet) for packet in video_packets(out)} == {frame} and frame_kinds(out) == "IIIII"
    assert summary.copied == 3 and (muxer == "mov" or summary.warnings == [])
    assert int(video_of(out)["bit_rate"]) == int(bits[:-1]) * 10**6
    assert b"".join(sound_packets(out))[:96000] == b"".join(sound_packets(clip))[:96000]
    assert bytes.fromhex("0d0103010201") in out.read_bytes()[:512]  # the label of the D-10 essence container


@pytest.mark.parametrize(
    ("codec", "profile", "ending", "shown", "form"),
    [
        ("dnxhr", None, "mxf", "DNXHR HQ", "yuv422p"),
        ("dnxhr", "lb", "mov", "DNXHR LB", "yuv422p"),
        ("dnxhr", "SQ", "mxf", "DNXHR SQ", "yuv422p"),
        ("dnxhr", "dnxhr_hqx", "mxf", "DNXHR HQX", "yuv422p10le"),
        ("dnxhr", "444", "mov", "DNXHR 444", "yuv444p10le"),
        ("prores", None, "mov", "HQ", "yuv422p10le"),
        ("prores", "proxy", "mov", "Proxy", "yuv422p10le"),
        ("prores", "lt", "mxf", "LT", "yuv422p10le"),
        ("prores", "422", "mkv", "Standard", "yuv422p10le"),
        ("prores", "4444", "mov", "4444", "yuv444p12le"),
        ("prores", "xq", "mov", "XQ", "yuv444p12le"),
        ("hevc", "main10", "mp4", "Main 10", "yuv420p10le"),
        ("mpeg2", "422", "ts", "4:2:2", "yuv422p"),
        ("h264", "baseline", "mp4", "Constrained Baseline", "yuv420p"),
        ("h264", "high422", "mxf", "High 4:2:2", "yuv422p10le"),
    ],
)
def test_profiles(tmp_path, codec, profile, ending, shown, form):
    clip = make(tmp_path / "in.mkv", scene(3, 256, 128))
    chosen = {"codec": codec} | ({"profile": profile} if profile else {})
    out = tmp_path / f"out.{ending}"
    assert run(clip, out, ["none"], output=chosen).warnings == []
    video = video_of(out)
    assert (video["profile"], video["pix_fmt"]) == (shown, form)
    assert codec not in ("dnxhr", "prores") or frame_kinds(out) == "III"
    # ProRes Proxy's coarse quantisers spend 1.7 bits a pixel on this texture. The ffmpeg command gets 33 dB too.
    assert sf.metrics.psnr(luma(clip), luma(out)) > (30 if profile == "proxy" else 35)
    assert ending != "mov" or codec != "dnxhr" or video["codec_tag_string"] == "AVdh"


@pytest.mark.parametrize(("codec", "ending"), [("dnxhr", "mov"), ("prores", "mov"), ("xdcam", "mxf")])
def test_a_cameras_full_range_bt601_keeps_its_colours(tmp_path, codec, ending):
    clip = ffmpeg("-f lavfi -i smptebars=s=256x128:d=0.1 -c:v mjpeg -q:v 1", tmp_path / "in.avi")
    run(clip, out := tmp_path / f"out.{ending}", ["none"], output={"codec": codec})
    assert np.median(np.abs(pixels(out).astype(int) - pixels(clip)).max(-1)) <= 3
    assert pictures(out)[0].color_range == 1


@pytest.mark.parametrize(
    ("output", "words"),
    [
        ({"codec": "prores", "profile": "hqq"}, "no profile 'hqq'.*hq"),
        ({"codec": "dnxhr"}, "256×120"),
        ({"codec": "xdcam"}, "too small"),
        ({"options": {"movflags": "+fastest"}}, "muxer refuses movflags"),
        ({"codec": "h264_rkmpp"}, "hardware encoder h264_rkmpp is not available"),
    ],
)
def test_wrong_settings_are_explained(tmp_path, output, words):
    with pytest.raises(sf.PipelineError, match=words):
        run(make(tmp_path / "in.mkv", 2), tmp_path / "out.mov", ["none"], output=output)
    assert not (tmp_path / "out.mov").exists()


@pytest.mark.parametrize("encoder", ["h264_nvenc", "hevc_amf", "h264_vaapi", "h264_v4l2m2m", "h264_videotoolbox"])
def test_a_hardware_encoder_works_or_is_said_to_be_absent(tmp_path, encoder):
    clip = make(tmp_path / "in.mkv", scene(2, 256, 256))
    try:
        run(clip, tmp_path / "out.mp4", ["none"], output={"codec": encoder})
    except sf.PipelineError as error:
        assert str(error).startswith(f"The hardware encoder {encoder} is not available on this machine")
    else:
        assert len(times(tmp_path / "out.mp4")) == 2


@pytest.fixture(scope="module")
def grainy(tmp_path_factory):
    """Six seconds at about 300 kbit/s."""
    words = f"{moving('160x96', 150)} -vf noise=alls=25:allf=t -c:v libx264 -preset superfast -b:v 300k"
    return ffmpeg(words, tmp_path_factory.mktemp("grainy") / "in.mkv")


@pytest.mark.parametrize(
    ("codec", "bitrate"), [("h264", "600k"), ("h264", "source"), ("mpeg2", "1M"), ("hevc", "source"), ("vp9", "400k")]
)
def test_a_bitrate_is_met(grainy, tmp_path, codec, bitrate):
    output = {"codec": codec, "bitrate": bitrate} | ({} if codec == "mpeg2" else {"preset": "ultrafast"})
    out = tmp_path / "out.mkv"
    assert run(grainy, out, ["none"], output=output).warnings == []
    wanted = {"600k": 6e5, "400k": 4e5, "1M": 1e6, "source": bit_rate(grainy)}[bitrate]
    assert bit_rate(out) == pytest.approx(wanted, rel=0.2)


def test_a_bitrate_that_cannot_apply_is_named(tmp_path):
    output = {"codec": "prores", "bitrate": "8M"}
    assert "no bitrate" in said(run(make(tmp_path / "in.mkv", 2), tmp_path / "out.mov", ["none"], output=output))


def test_a_much_larger_output_is_named_unless_its_quality_was_chosen(tmp_path):
    clip = ffmpeg(f"{moving('256x144', 50)} -c:v libx264 -preset superfast -crf 40", tmp_path / "in.mp4")
    assert "times the size" in said(run(clip, tmp_path / "a.mp4"))
    assert run(clip, tmp_path / "b.mp4", output={"crf": 10}).warnings == []


def test_options_go_to_the_encoder_or_the_muxer(tmp_path):
    options = {"profile": "main", "g": 5, "mpegts_service_id": 77}
    run(
        make(tmp_path / "in.mkv", 11),
        out := tmp_path / "out.ts",
        ["none"],
        output={"codec": "h264", "options": options},
    )
    assert video_of(out)["profile"] == "Main" and frame_kinds(out)[::5] == "III"
    assert probe(out, "-show_programs")["programs"][0]["program_num"] == 77
    output = {"codec": "prores", "options": {"profile": 4}}
    run(tmp_path / "in.mkv", out := tmp_path / "out.mov", ["none"], output=output)
    assert (video_of(out)["profile"], video_of(out)["pix_fmt"]) == ("4444", "yuv444p12le")
    with pytest.raises(sf.PipelineError, match="png has no option 'tempo'"):
        run(tmp_path / "in.mkv", tmp_path / "%d.png", ["none"], output={"options": {"tempo": 1}})


@pytest.mark.parametrize(
    ("name", "size", "coding"),
    [
        ("in.mov", "96x64", "-c:v prores_ks -profile:v 1"),
        ("in.mov", "96x64", "-c:v prores_ks -profile:v 4 -pix_fmt yuva444p10le"),
        ("in.mkv", "96x64", "-c:v prores_ks -profile:v 3 -vf setfield=tff -flags +ildct"),
        ("in.mxf", "96x64", "-c:v prores_aw -profile:v 2"),
        ("in.mxf", "256x128", "-c:v dnxhd -profile:v dnxhr_sq -pix_fmt yuv422p"),
        ("in.mov", "256x128", "-c:v dnxhd -profile:v dnxhr_hqx -pix_fmt yuv422p10le"),
        ("in.mxf", "1280x720", "-c:v dnxhd -b:v 60M -pix_fmt yuv422p"),
        ("in.mov", "1920x1080", "-c:v dnxhd -b:v 120M -pix_fmt yuv422p -vf setfield=tff -flags +ildct"),
        ("in.avi", "720x576", "-c:v dvvideo -pix_fmt yuv420p"),
        ("in.dv", "720x576", "-c:v dvvideo -pix_fmt yuv422p"),
        ("in.avi", "96x64", "-c:v mjpeg -pix_fmt yuvj422p"),
        ("in.mov", "96x64", "-c:v mjpeg"),
    ],
)
def test_untouched_frames_are_copied_between_the_encoded_ones(tmp_path, name, size, coding):
    clip = ffmpeg(f"{moving(size, 4)} {coding}", tmp_path / name)
    summary = run(clip, out := tmp_path / f"out-{name}", filters := [{"median": {"during": "0.07-0.11"}}])
    same = [old == new for old, new in zip(video_packets(clip), video_packets(out), strict=True)]
    assert same == [True, True, False, True] and summary.copied == 3 and times(out) == times(clip)
    assert video_of(out).get("profile") == video_of(clip).get("profile")
    assert "mjpeg" in coding or "prores" in coding or len({len(packet) for packet in video_packets(out)}) == 1
    run(clip, lossless := tmp_path / "lossless.mkv", filters, input={"frames": 3}, output={"codec": "ffv1"})
    before, after, meant = (np.split(luma(path), count)[2] for path, count in ((clip, 4), (out, 4), (lossless, 3)))
    assert sf.metrics.psnr(meant, after) > sf.metrics.psnr(meant, before) + 3


def test_a_long_untouched_run_does_not_wait_for_the_encoders_threads(tmp_path):
    clip = ffmpeg(f"{moving('96x64', 100)} {SOUND} -c:v prores_ks", tmp_path / "in.mov")
    summary = run(clip, out := tmp_path / "out.mov", [{"median": {"during": ["0-0.07", "3.6-3.7"]}}], threads=4)
    changed = [n for n, (old, new) in enumerate(zip(video_packets(clip), video_packets(out))) if old != new]
    assert changed == [0, 1, 90, 91, 92] and summary.copied == 95 and times(out) == times(clip)


@pytest.mark.parametrize(
    "change", [{"output": {"profile": "lt"}}, {"output": {"view": "side_by_side"}}, {"color": "gray"}]
)
def test_nothing_is_copied_into_another_kind_of_picture(tmp_path, change):
    clip = ffmpeg(f"{PICTURE} -t 0.1 -c:v prores_ks -profile:v 3", tmp_path / "in.mov")
    assert run(clip, tmp_path / "out.mov", ["none"], **change).copied == 0


def test_the_dry_half_of_a_prores_clip_comes_out_bit_for_bit(tmp_path):
    dry = make(tmp_path / "dry.mkv", pan(40), pixel_format="yuv422p10le")
    run(dry, snowy := tmp_path / "snowy.mkv", ["none"], noise=["snow"], seed=1)
    frames = [*pixels(dry)[:20], *pixels(snowy)[20:]]
    clip = make(tmp_path / "in.mov", frames, "prores_ks", "yuv422p10le", options={"profile": "3"})
    summary = run(clip, out := tmp_path / "out.mov", ["weather"])
    same = [old == new for old, new in zip(video_packets(clip), video_packets(out), strict=True)]
    assert all(same[:20]) and summary.copied == sum(same) < 25
    before, after = (sf.metrics.psnr(*(np.vstack(pixels(p)[20:]) for p in (dry, path))) for path in (clip, out))
    assert after > before + 2


@pytest.mark.parametrize(
    ("ending", "size", "seconds", "codec"),
    [("mxf", "96x64", 12, "pcm_s16le"), ("mxf", "96x64", 12, "flac"), ("dv", "720x576", 1, "pcm_s16le")],
)
def test_frames_without_sound_get_silence_in_mxf_and_dv(tmp_path, ending, size, seconds, codec):
    tone = f"-itsoffset 0.2 -f lavfi -i sine=d=0.4:r=48000 -ac 2 -c:a {codec}"
    clip = ffmpeg(f"-f lavfi -i color=s={size}:d={seconds} {tone} -c:v mpeg4", tmp_path / "in.mkv")
    summary = run(clip, out := tmp_path / f"out.{ending}", ["none"])
    loud = np.flatnonzero(sound(out)[0]) / 48000
    assert len(video_packets(out)) == 25 * seconds and "Not kept" not in said(summary)
    assert (loud[0], loud[-1]) == pytest.approx((0.2, 0.6), abs=0.002)


def test_sound_that_outlasts_the_picture_in_mxf_is_named(tmp_path):
    clip = ffmpeg(f"{moving('96x64', 5)} {SOUND} -c:a pcm_s16le", tmp_path / "in.mkv")
    assert "the sound after the last frame" in said(run(clip, tmp_path / "out.mxf", ["none"]))


@pytest.mark.parametrize(("codec", "name"), [("prores", "out.mxf"), ("xdcam", "out.mov"), ("dnxhd", "out.mxf")])
def test_an_editors_29_97_becomes_the_broadcast_rate(tmp_path, codec, name):
    fields = "-vf setfield=tff -flags +ildct -c:v prores_ks -video_track_timescale 2997"
    clip = ffmpeg(f"{moving('256x128', 6, '2997/100')} {SOUND} {fields}", tmp_path / "in.mov")
    summary = run(clip, out := tmp_path / name, ["none"], input={"frames": 4}, output={"codec": codec})
    assert float(Fraction(video_of(out)["r_frame_rate"])) == pytest.approx(29.97, abs=1e-3) and len(times(out)) == 4
    assert "frame rate" not in said(summary) and "sound after" not in said(summary)


def test_a_rate_that_mxf_lacks_is_explained(tmp_path):
    clip = ffmpeg(f"{moving('96x64', 3, 7)} {SOUND} -c:v prores", tmp_path / "in.mov")
    with pytest.raises(sf.OutputError, match=r"at 7 frames a second.*broadcast rates"):
        run(clip, tmp_path / "out.mxf", ["none"])
