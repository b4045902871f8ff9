"""A file that ends in mid-frame is noticed, whatever its container."""

import av
import pytest
from rigs.clips import PICTURE, SOUND, ffmpeg, run, said

import streamfilt as sf

HEVC = "-c:v libx265 -preset ultrafast -x265-params log-level=0"


@pytest.mark.parametrize("frame", [6, -1])
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("in.mkv", PICTURE),
        ("in.mkv", f"{PICTURE} {SOUND} -live 1"),
        ("in.webm", f"{PICTURE} -c:v libvpx -live 1"),
        ("in.mp4", f"{PICTURE} -g 5 -movflags frag_keyframe+empty_moov"),
        ("in.ts", f"{PICTURE} {HEVC}"),
        ("in.m2ts", f"{PICTURE} -c:v libx264"),
        ("in.hevc", f"{PICTURE} {HEVC}:keyint=1"),
        ("in.y4m", PICTURE),
        ("in.dv", f"{PICTURE} -s 720x576"),
        ("in.mjpeg", PICTURE),
        ("in.ogv", f"{PICTURE} -g 1"),
        ("in.gif", PICTURE),
    ],
)
def test_a_cut_off_file_is_named_and_fails_when_strict(tmp_path, name, words, frame):
    clip = ffmpeg(f"{words} -t 0.4", tmp_path / name)
    assert run(clip, None, ["none"], input={"strict": True}).frames == 10
    with av.open(str(clip)) as container:
        packet = [packet for packet in container.demux(video=0) if packet.size][frame]
    clip.write_bytes(clip.read_bytes()[: packet.pos + packet.size // 2])
    summary = run(clip, None, ["none"])
    assert "damaged" in said(summary) and summary.frames >= frame % 10 - 1
    with pytest.raises(sf.InputError, match="damaged"):
        run(clip, None, ["none"], input={"strict": True})


@pytest.mark.parametrize("name", ["in.mkv", "in.mp4", "in.ts", "in.gif", "in.ogv"])
@pytest.mark.parametrize("padding", [4, 1000])
def test_padding_after_the_end_is_no_cut(tmp_path, name, padding):
    clip = ffmpeg(f"{PICTURE} -t 0.4", tmp_path / name)
    clip.write_bytes(clip.read_bytes() + bytes(padding))
    assert "cut off" not in said(run(clip, None, ["none"]))
