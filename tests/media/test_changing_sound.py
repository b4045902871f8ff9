"""Sound that changes its rate or channels in mid-file, or has a gap, keeps its pitch and its place."""

import av
import numpy as np
import pytest
from rigs.clips import cli, ffmpeg, pictures, recording, run, said, sound_packets

BEEP = "aevalsrc=0.8*sin(6000*t)*between(t\\,3\\,3.1):d=4:s=48000"


def played(path):
    """The first track's loudest channel as a player gives it, sample after sample whatever the times say, at 48 kHz."""
    with av.open(str(path)) as container:
        pieces = list(container.decode(audio=0))
    parts = []
    for piece in pieces:
        rows = av.AudioResampler("fltp").resample(piece)[0].to_ndarray()
        row = rows[np.abs(rows).max(axis=1).argmax()]
        parts.append(np.interp(np.arange(0, len(row), piece.sample_rate / 48000), np.arange(len(row)), row))
    return np.concatenate(parts)


def pitches(samples):
    """One for each half second."""
    halves = samples[: len(samples) // 24000 * 24000].reshape(-1, 24000)
    return 2 * np.abs(np.fft.rfft(halves)).argmax(axis=1)


@pytest.mark.parametrize("ending", ["mp4", "mkv", "flv"])
@pytest.mark.parametrize(
    ("outer", "middle", "kept"), [("-ac 2", "-ac 6", 1), ("-ac 6", "-ac 2", 2), ("-ac 2", "-ac 2 -ar 32000", 2)]
)
def test_aac_plays_on_through_a_change_and_its_fullest_part_is_copied(tmp_path, outer, middle, kept, ending):
    clip = recording(tmp_path, *((2, True, f"-c:a aac {options}") for options in (outer, middle, outer)))
    out = tmp_path / f"out.{ending}"
    words = said(run(clip, out, ["none"]))
    assert pitches(played(out)) == pytest.approx([440] * 12, abs=10)
    assert len(played(out)) / 48000 == pytest.approx(6, abs=0.1)
    assert "differ from the rest" in words and "Not kept" not in words
    copied = b"".join(packet[7:] for packet in sound_packets(tmp_path / f"{kept}.ts"))
    assert copied in b"".join(sound_packets(out))


@pytest.mark.parametrize("ending", ["ts", "mp4", "avi", "webm"])
@pytest.mark.parametrize("seconds", [1, 8])  # within and beyond what FFmpeg reads on opening
@pytest.mark.parametrize(("first", "other"), [("mp2", "ac3"), ("aac", "mp2"), ("mp2", "aac"), ("ac3", "ac3 -ar 32000")])
def test_sound_plays_on_through_a_change_of_codec_or_rate(tmp_path, first, other, seconds, ending):
    clip = recording(tmp_path, (seconds, True, f"-c:a {first}"), (2.1, True, f"-c:a {other}"))
    out = tmp_path / f"out.{ending}"
    run(clip, out, ["none"])
    assert pitches(played(out)) == pytest.approx([440] * (2 * seconds + 4), abs=10)
    with av.open(str(out)) as container:
        first, *_, last = container.decode(audio=0)
    assert last.time + last.samples / last.sample_rate - first.time == pytest.approx(seconds + 2.1, abs=0.08)


def test_a_transport_stream_keeps_the_change(tmp_path):
    clip = recording(tmp_path, (2, True, "-c:a aac -ac 2"), (2, True, "-c:a aac -ac 6"))
    assert "audio" not in said(run(clip, tmp_path / "out.ts", ["none"]))
    assert sound_packets(tmp_path / "out.ts") == sound_packets(clip)


@pytest.mark.parametrize("ending", ["mp4", "mkv"])
def test_a_cut_after_the_change_keeps_the_later_sound(tmp_path, ending):
    clip = recording(tmp_path, (8, True, "-c:a aac -ac 2"), (3, True, "-c:a aac -ac 6 -ar 44100"))
    out = tmp_path / f"out.{ending}"
    assert "audio" not in said(run(clip, out, ["none"], input={"start": 8.9}))
    assert pitches(played(out)) == pytest.approx([440] * 4, abs=10)
    with av.open(str(out)) as container:
        assert {(piece.sample_rate, piece.layout.name) for piece in container.decode(audio=0)} == {(44100, "5.1")}


def channels(path):
    with av.open(str(path)) as container:
        return {piece.layout.nb_channels for piece in container.decode(audio=0)}


@pytest.mark.parametrize(("codec", "ending"), [("ac3", "webm"), ("aac", "mp4")])
def test_later_surround_sound_is_kept_from_a_file_and_mixed_down_from_a_pipe(tmp_path, codec, ending):
    clip = recording(tmp_path, *((seconds, True, f"-c:a {codec} -ac {n}") for seconds, n in ((8, 2), (1, 6), (1, 2))))
    whole, piped = tmp_path / f"whole.{ending}", tmp_path / f"piped.{ending}"
    assert "Not kept" not in said(run(clip, whole, ["none"])) and channels(whole) == {6}
    with clip.open("rb") as file:
        told = cli("clean", "-", "-o", piped, "-f", "none", stdin=file).stderr
    assert "change to 6 channels" in " ".join(told.split()) and channels(piped) == {2}
    for out in (whole, piped):
        assert pitches(played(out))[:19] == pytest.approx([440] * 19, abs=10)


def as_32_khz(dv):
    """Each source pack of the sound (IEC 61834-4) now says 1280 samples at 32 kHz, so 660 Hz plays as 440."""
    blocks = np.frombuffer(dv, np.uint8).reshape(-1, 80).copy()
    packs = (blocks[:, 0] >> 5 == 3) & (blocks[:, 3] == 0x50)
    blocks[packs, 4] = blocks[packs, 4] & 0xC0 | 16
    blocks[packs, 7] = blocks[packs, 7] & 0xC7 | 16
    return blocks.tobytes()


@pytest.mark.parametrize(("ending", "order"), [("mov", 1), ("avi", -1), ("mkv", -1), ("dv", 1)])
def test_dv_sound_keeps_its_pitch_when_its_rate_changes(tmp_path, ending, order):
    inputs = "-f lavfi -i color=s=720x576:d=1.04 -f lavfi -i sine=d=1.04:r=48000:f={} -ac 2"
    at_48, at_32 = (ffmpeg(inputs.format(pitch), tmp_path / f"{pitch}.dv").read_bytes() for pitch in (440, 660))
    clip = tmp_path / "in.dv"
    clip.write_bytes(b"".join([at_48, as_32_khz(at_32)][::order]))
    out = tmp_path / f"out.{ending}"
    assert "Hz parts of audio track" in said(run(clip, out, ["none"], output={"codec": "dvvideo"}))
    assert pitches(played(out)) == pytest.approx([440] * 4, abs=10)
    assert len(played(out)) / 48000 == pytest.approx(len(pictures(out)) / 25, abs=0.01)


@pytest.mark.parametrize("missing", [r"between(pts*tb\,1\,2)", r"lt(pts*tb\,1)"])
@pytest.mark.parametrize(
    ("codec", "ending"),
    [("pcm_s16le", "mov"), ("pcm_u8", "mov"), ("pcm_s24le", "avi"), ("ac3", "avi"), ("mp3", "avi"), ("aac", "avi")],
)
def test_a_gap_becomes_silence_where_sound_has_no_times(tmp_path, codec, ending, missing):
    inputs = f"-f lavfi -i color=s=32x32:d=4 -f lavfi -i {BEEP} -c:v mpeg4"
    whole = ffmpeg(f"{inputs} -c:a {codec}", tmp_path / "whole.mkv")
    clip = ffmpeg(f"-i {whole} -c copy -bsf:a noise=drop={missing}", tmp_path / "in.mkv")
    assert len(sound_packets(clip)) < 0.8 * len(sound_packets(whole))
    out = tmp_path / f"out.{ending}"
    assert "audio" not in said(run(clip, out, ["none"]))
    with av.open(str(out)) as container:
        begins = next(container.decode(audio=0)).time
    assert begins + np.argmax(np.abs(played(out)) > 0.3) / 48000 == pytest.approx(3, abs=0.05)
