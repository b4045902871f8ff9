"""What the weather filter costs: python benchmarks/weather.py [1080P_CLIP_WITH_WEATHER ...]

Each clip is looped to the same length and cleaned to H.264, beside an unfiltered ffmpeg transcode with the same
settings. Without a clip, snow is drawn over a pan across a photograph, and the same pan is also timed dry.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
from skimage import data

from streamfilt.frame import Format, Frame
from streamfilt.pipeline.chain import Item, run_chain
from streamfilt.registry import find

FFMPEG = ["ffmpeg", "-v", "error", "-y"]
STREAMFILT = [sys.executable, "-m", "streamfilt", "clean", "-y", "--quiet"]
X264 = ["-c:v", "libx264", "-preset", "veryfast", "-crf", "18"]


def run(*command):
    """Wall seconds, processor seconds and peak megabytes."""
    began = time.perf_counter()
    process = subprocess.Popen([str(word) for word in command])
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{command[0]} failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, megabytes


def drawn(folder):
    cv2.imwrite(str(folder / "scene.png"), data.stereo_motorcycle()[0][..., ::-1])
    pan = "scale=2400:1400,crop=1920:1080:5*n:2*n,noise=alls=3:allf=t,format=yuv420p"
    run(*FFMPEG, "-loop", 1, "-i", folder / "scene.png", "-frames:v", 60, "-vf", pan, *X264, folder / "dry.mp4")
    run(*STREAMFILT, folder / "dry.mp4", "-o", folder / "snow.mp4", "--noise", "snow", "-f", "none", "--seed", 1)
    return [folder / "snow.mp4", folder / "dry.mp4"]


def transcode(clip, folder, frames):
    source, result = folder / "in.mkv", folder / "out.mp4"
    run(*FFMPEG, "-stream_loop", -1, "-i", clip, "-an", "-c", "copy", "-frames:v", frames, source)
    ours = [
        *STREAMFILT,
        source,
        "-o",
        result,
        "-f",
        "weather",
        "--codec",
        "libx264",
        "--preset",
        "veryfast",
        "--crf",
        18,
    ]
    run(*ours, "--frames", 12)  # compiles the kernels
    (peer, peer_cpu, _), (wall, cpu, memory) = run(*FFMPEG, "-i", source, *X264, result), run(*ours)
    print(
        f"{clip.name}: {wall / peer:.2f}× ffmpeg ({wall:.1f} s against {peer:.1f}); "
        f"processor time {cpu / peer_cpu:.2f}× ({cpu:.1f} s against {peer_cpu:.1f}); peak {memory:.0f} MB",
        flush=True,
    )


def live(clip, count=90):
    """The filter alone at 720p, on past frames only."""
    command = [*FFMPEG, "-i", clip, "-frames:v", count, "-s", "1280x720", "-pix_fmt", "yuv420p", "-f", "rawvideo", "-"]
    raw = subprocess.run([str(word) for word in command], capture_output=True, check=True).stdout
    pictures = np.frombuffer(raw, np.uint8).reshape(-1, 1080, 1280).copy()
    cv2.setNumThreads(1)
    for threads in (2, 1, 2):
        frames = (
            Frame((p[:720], *p[720:].reshape(2, 360, 640)), Format("yuv", 8, False), i) for i, p in enumerate(pictures)
        )
        began = time.perf_counter()
        done = sum(1 for _ in run_chain(map(Item.of, frames), [find("filter", "weather").bind(lookahead=0)], threads))
        yield threads, done / (time.perf_counter() - began)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", type=Path)
    parser.add_argument("--frames", type=int, default=450)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        clips = arguments.clips or drawn(Path(name))
        for clip in clips:
            transcode(clip, Path(name), arguments.frames)
        for threads, rate in list(live(clips[0]))[1:]:  # the first run loads the kernels
            print(f"{clips[0].name} at 720p, lookahead=0, {threads} thread(s): {rate:.0f} frames a second")


if __name__ == "__main__":
    main()
