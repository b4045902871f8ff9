"""What a container says of the picture and the sound is kept, or else named."""

import struct

import pytest
from PIL import Image
from rigs.clips import PICTURE, SOUND, ffmpeg, make, probe, run, said, video_packets

from streamfilt.media.headers import dv

SHORT = f"{PICTURE} -t 0.2"
_PARENTS = (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd")


def atom(kind, body):
    return struct.pack(">I4s", 8 + len(body), kind) + body


def with_atom(path, entry, extra):
    """Add an atom to each sample entry of one kind, in a QuickTime file whose index comes last."""

    def rebuilt(data):
        parts = []
        while data:
            size, kind = struct.unpack_from(">I4s", data)
            body, data, own = data[8:size], data[size:], 8 * (kind == b"stsd")
            body = body[:own] + rebuilt(body[own:]) if kind in _PARENTS else body + extra * (kind == entry)
            parts.append(atom(kind, body))
        return b"".join(parts)

    path.write_bytes(rebuilt(path.read_bytes()))
    return path


def side_data(path):
    return {item["side_data_type"]: item for item in probe(path)["streams"][0].get("side_data_list", [])}


POSE = atom(b"prhd", struct.pack(">4i", 0, 30 << 16, 0, 0))
SPHERE = atom(b"sv3d", atom(b"svhd", b"\0\0\0\0rig\0") + atom(b"proj", POSE + atom(b"equi", bytes(20))))
TOP_AND_BOTTOM = atom(b"st3d", b"\0\0\0\0\1")
APERTURE = atom(b"clap", struct.pack(">8i", 80, 1, 56, 1, 0, 1, 0, 1))


@pytest.mark.parametrize(("ending", "codec"), [("mp4", "auto"), ("mp4", "hevc"), ("mkv", "ffv1"), ("webm", "auto")])
def test_360_and_3d_are_kept(tmp_path, ending, codec):
    clip = with_atom(make(tmp_path / "in.mp4", 3, "libx264"), b"avc1", TOP_AND_BOTTOM + SPHERE)
    out = tmp_path / f"out.{ending}"
    assert run(clip, out, output={"codec": codec}).warnings == []
    found = side_data(out)
    assert (found["Spherical Mapping"]["yaw"], found["Stereo 3D"]["type"]) == (30, "top and bottom")
    assert probe(out)["streams"][0]["r_frame_rate"] == "25/1"


def test_3d_in_matroska_is_kept(tmp_path):
    clip = ffmpeg(f"{SHORT} -metadata:s:v stereo_mode=left_right", tmp_path / "in.mkv")
    for name in ("out.mkv", "out.mp4"):
        assert run(clip, tmp_path / name).warnings == []
        assert side_data(tmp_path / name)["Stereo 3D"]["type"] == "side by side"


@pytest.mark.parametrize(("name", "view"), [("out.ts", "result"), ("out.avi", "result"), ("out.mp4", "side_by_side")])
def test_geometry_that_is_lost_is_named(tmp_path, name, view):
    clip = with_atom(make(tmp_path / "in.mp4", 3, "libx264"), b"avc1", SPHERE + APERTURE)
    words = said(run(clip, tmp_path / name, output={"view": view}))
    assert "360°" in words and "crop" in words


def test_a_masters_clean_aperture_is_kept_with_its_timecode(tmp_path):
    clip = ffmpeg(f"{SHORT} -c:v prores_ks -profile:v 3 -timecode 10:00:00:00", tmp_path / "in.mov")
    between = tmp_path / "out.mkv"
    assert run(with_atom(clip, b"apch", APERTURE), between).warnings == []
    out = tmp_path / "out.mov"
    assert run(between, out).warnings == []
    shown = struct.unpack_from(">4i", out.read_bytes().partition(b"clap")[2])
    assert (shown[0] / shown[1], shown[2] / shown[3]) == (80, 56) and "10:00:00:00" in str(probe(out))


@pytest.mark.parametrize(
    ("name", "entry", "codec", "channels"),
    [("in.mp4", b"mp4a", "aac", 4), ("in.mp4", b"mp4a", "aac", 6), ("in.mov", b"sowt", "pcm_s16le", 4)],
)
def test_ambisonics_are_kept_in_mp4_and_named_elsewhere(tmp_path, name, entry, codec, channels):
    head_locked = 128 * (channels == 6)
    first_order = atom(
        b"SA3D", struct.pack(f">BBIBB{channels + 1}I", 0, head_locked, 1, 0, 0, channels, *range(channels))
    )
    clip = ffmpeg(f"{PICTURE} {SOUND} -t 0.2 -ac {channels} -c:a {codec}", tmp_path / name)
    summary = run(with_atom(clip, entry, first_order), out := tmp_path / "out.mp4")
    assert first_order in out.read_bytes() and "Not kept" not in said(summary)
    assert "ambisonic layout" in said(run(clip, tmp_path / "out.webm"))


def test_a_loss_needs_no_name_of_its_own(tmp_path):
    tags = "-metadata unheard_of=1234 -metadata creation_time=2019-03-04T05:06:07Z -disposition:a hearing_impaired"
    clip = ffmpeg(f"{PICTURE} {SOUND} -t 0.2 -c:a aac {tags}", tmp_path / "in.mkv")
    assert run(clip, tmp_path / "out.mkv").warnings == []
    words = said(run(clip, tmp_path / "out.avi"))
    assert all(loss in words for loss in ("unheard_of", "the recording date", "hearing impaired"))


@pytest.mark.parametrize("loop", [None, 0, 3])
def test_a_gif_repeats_as_often_as_before(tmp_path, loop):
    first, *rest = (Image.new("RGB", (32, 32), (60 * n, 0, 0)) for n in range(3))
    repeats = {} if loop is None else {"loop": loop}
    first.save(clip := tmp_path / "in.gif", save_all=True, append_images=rest, duration=80, **repeats)
    assert run(clip, tmp_path / "out.gif").warnings == []
    with Image.open(tmp_path / "out.gif") as out:
        assert out.info.get("loop") == loop
    assert ("looping" in said(run(clip, tmp_path / "out.mp4"))) == (loop is not None)


def test_the_date_in_dv_frames_is_kept(tmp_path):
    words = "-f lavfi -i testsrc2=s=720x576:d=0.12 -pix_fmt yuv420p -metadata creation_time=1999-12-31T23:58:07Z"
    clip = ffmpeg(words, tmp_path / "in.dv")
    for name in ("out.dv", "out.avi"):
        assert "recording date" not in said(run(clip, tmp_path / name))
        assert {str(dv.recorded(frame)) for frame in video_packets(tmp_path / name)} == {"1999-12-31 23:58:07"}
    run(tmp_path / "out.avi", tmp_path / "out.mp4", output={"preset": "ultrafast"})
    assert probe(tmp_path / "out.mp4")["format"]["tags"]["creation_time"].startswith("1999-12-31T23:58:07")


@pytest.mark.parametrize("front", [True, False])
@pytest.mark.parametrize(
    ("ending", "option", "index", "frames"),
    [
        ("mov", "-movflags +faststart", b"moov", b"mdat"),
        ("mkv", "-cues_to_front 1", b"\x1c\x53\xbb\x6b", b"\x1f\x43\xb6\x75"),
    ],
)
def test_the_index_stays_where_it_was(tmp_path, ending, option, index, frames, front):
    clip = ffmpeg(
        f"{SHORT} {option * front} -movflags +use_metadata_tags{'+faststart' * front}", tmp_path / f"in.{ending}"
    )
    run(clip, out := tmp_path / f"out.{ending}")
    assert (out.read_bytes().rindex(index) < out.read_bytes().index(frames)) == front


def test_the_date_in_avchd_frames_is_kept_or_named(tmp_path):
    user_data = bytes.fromhex("17ee8c60f84d11d98cd60800200c9a66") + b"MDPM" + bytes.fromhex("02 1802201208 1921174530")
    clip = make(tmp_path / "in.h264", 3, "libx264")
    keyframe, sei = b"\0\0\1\x65", b"\0\0\1\6\5" + bytes([len(user_data)]) + user_data + b"\x80"
    clip.write_bytes(clip.read_bytes().replace(keyframe, sei + keyframe, 1))
    assert run(clip, tmp_path / "out.mp4").warnings == []
    assert probe(tmp_path / "out.mp4")["format"]["tags"]["creation_time"].startswith("2012-08-21T17:45:30")
    assert "the recording date" in said(run(clip, tmp_path / "out.mts"))


def test_the_second_view_of_mv_hevc_is_named(tmp_path):
    clip = make(tmp_path / "in.mp4", 3, "libx265", options={"x265-params": "log-level=0", "preset": "ultrafast"})
    filler = bytes([38, 0, 1, 0, 8, 0x4C, 0x09, *[0xFF] * 5, 0x80])  # an array of one NAL unit, in layer 1
    with_atom(clip, b"hev1", atom(b"lhvC", bytes([1, 0xF0, 0, 0xFC, 0xCF, 1]) + filler))
    assert "second view" in said(run(clip, tmp_path / "out.mp4", output={"codec": "h264"}))
