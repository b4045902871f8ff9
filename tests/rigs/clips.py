"""Real files for the tests, made and read back without the product's help."""

import contextlib
import csv
import json
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

import streamfilt as sf

ROOT = Path(__file__).resolve().parents[2]
SAMPLE = ROOT / "samples" / "street.mp4"
COMMAND = [sys.executable, "-m", "streamfilt"]
PICTURE = "-f lavfi -i testsrc2=s=96x64:r=25:d=2"
SOUND = "-f lavfi -i sine=d=2:r=48000"


def cli(*words, **options):
    """Run the command line in a process of its own. It must never show a traceback."""
    done = subprocess.run([*COMMAND, *map(str, words)], capture_output=True, text=True, timeout=600, **options)
    assert "Traceback" not in done.stderr and "not foreseen" not in done.stderr, done.stderr
    return done


def ffmpeg(words, *rest):
    """Run FFmpeg's own command, and return its last argument: the output."""
    if not shutil.which("ffmpeg"):
        pytest.skip("needs the ffmpeg command to make its input")
    subprocess.run(["ffmpeg", "-v", "error", "-y", *words.split(), *map(str, rest)], check=True, timeout=120)
    return rest[-1]


def probe(path, *words):
    shown = ["-show_streams", "-show_format", "-show_chapters", *words]
    return json.loads(subprocess.check_output(["ffprobe", "-v", "quiet", "-of", "json", *shown, f"file:{path}"]))


def run(source, target=None, filters=("median",), input=None, output=None, **rest):
    pipeline = {"input": {"path": source, **(input or {})}, "filters": list(filters), **rest}
    return sf.run(pipeline | ({"output": {"path": target, **(output or {})}} if target else {}))


def recording(folder, *parts, ending="ts"):
    """Parts on one clock at 10 frames a second, each (seconds, whether it has sound, FFmpeg's options)."""
    clock, data = 0, b""
    for number, (seconds, sounding, options) in enumerate(parts):
        inputs = f"-f lavfi -i testsrc2=s=96x64:r=10:d={seconds} " + f"-f lavfi -i sine=d={seconds}:r=48000" * sounding
        tables = f"-tables_version {number} -mpegts_flags initial_discontinuity" * (ending == "ts")
        words = f"{inputs} -c:v mpeg2video -q:v 1 -g 5 -bf 0 {options} {tables} -output_ts_offset {clock + 1}"
        clock, data = clock + seconds, data + ffmpeg(words, folder / f"{number}.{ending}").read_bytes()
    (path := folder / f"in.{ending}").write_bytes(data)
    return path


def scene(count, width=96, height=64):
    """A textured pan, as RGB arrays."""
    y, x = np.mgrid[:height, : width + count]
    waves = [np.sin(x / 5 + k) * 50 + np.cos(y / 7 * (k + 1)) * 40 + np.sin(x * y / 90) * 20 + 128 for k in range(3)]
    return [np.stack(waves, -1)[:, i : i + width].astype(np.uint8) for i in range(count)]


def make(path, frames=20, codec="ffv1", pixel_format="yuv420p", stamps=None, sound=None, options=None):
    """A clip of a number of `scene` frames, or of given arrays. `stamps` are in milliseconds; `sound` is a codec."""
    arrays = scene(frames) if isinstance(frames, int) else frames
    stamps = stamps or [40 * i for i in range(len(arrays))]
    with av.open(f"file:{path}", "w") as output:
        video = output.add_stream(codec, 25, options or {}, time_base=Fraction(1, 1000))
        context = video.codec_context
        context.height, context.width = arrays[0].shape[:2]
        context.pix_fmt = pixel_format
        audio = output.add_stream(sound, 48000, layout="mono") if sound else None
        packets = []
        for array, stamp in zip(arrays, stamps):
            picture = av.VideoFrame.from_ndarray(array, "rgb24" if array.ndim == 3 else "gray")
            picture.pts, picture.time_base = stamp, Fraction(1, 1000)
            packets += video.encode(picture)
        packets += video.encode()
        if audio:
            time = np.arange((stamps[-1] + 40) * 48) / 48000
            samples = (np.sin(2 * np.pi * (200 + 150 * time) * time) * 12000).astype(np.int16)  # never repeats
            for start in range(0, len(samples), 1024):
                piece = av.AudioFrame.from_ndarray(samples[None, start : start + 1024], "s16", "mono")
                piece.sample_rate, piece.pts, piece.time_base = 48000, start, Fraction(1, 48000)
                packets += audio.encode(piece)
            packets += audio.encode()
        output.mux(sorted(packets, key=lambda packet: (packet.dts or 0) * packet.time_base))
    return path


def pictures(path):
    with av.open(f"file:{path}", options={"pattern_type": "none"}) as container:
        return list(container.decode(video=0))


def pixels(path, form="rgb24"):
    return np.array([picture.to_ndarray(format=form) for picture in pictures(path)])


def raw(picture):
    """A picture's own bytes, without the padding of its rows."""
    context = av.CodecContext.create("rawvideo", "w")
    context.width, context.height, context.pix_fmt = picture.width, picture.height, picture.format.name
    picture.pts = None
    return bytes(context.encode(picture)[0])


def times(path):
    return [round(picture.time, 3) for picture in pictures(path)]


def sound_packets(path, track=0):
    with av.open(f"file:{path}") as container:
        return [bytes(packet) for packet in container.demux(audio=track) if packet.size]


def sound(path):
    """The first track's samples from -1 to 1, and when they begin, counted from the first frame."""
    with av.open(f"file:{path}") as container:
        pieces = []
        for packet in container.demux(audio=0):
            with contextlib.suppress(av.FFmpegError):
                pieces += packet.decode()
    convert = av.AudioResampler("flt", "mono", 48000)
    begins = pieces[0].time - pictures(path)[0].time
    return np.concatenate([out.to_ndarray()[0] for piece in pieces for out in convert.resample(piece)]), begins


def sound_lag(original, copy, start=0.0):
    """By how many seconds the copy's sound is late against its picture, which began at `start` in the original."""
    (whole, whole_begins), (part, part_begins) = sound(original), sound(copy)
    found = np.argmax(np.correlate(whole, part[4800:9600], "valid")) - 4800
    return (start + part_begins) - (whole_begins + found / 48000)


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def listing(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def video_packets(path):
    with av.open(f"file:{path}") as container:
        return [bytes(packet) for packet in container.demux(video=0) if packet.size]


def frame_kinds(path):
    """Such as IBBP, in the order in which they are shown."""
    return "".join(av.video.frame.PictureType(picture.pict_type).name for picture in pictures(path))


def said(summary):
    return " ".join(summary.warnings)
