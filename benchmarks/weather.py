"""What the weather filter costs: python benchmarks/weather.py [1080P_CLIP_WITH_WEATHER ...]

Each clip is looped to the same length and cleaned to H.264, beside an unfiltered ffmpeg transcode with the same
settings. Without a clip, snow is drawn over a pan across a photograph, and the same pan is also timed dry.
"""

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import cv2
from footage import OUR_X264, X264, looped, read_clip
from skimage import data
from timing import FFMPEG, STREAMFILT, command

import streamfilt as sf
from streamfilt.core.chain_item import Item
from streamfilt.pipeline.chain import run_chain


def drawn(folder: Path) -> list[Path]:
    scene, dry, snow = (folder / name for name in ("scene.png", "dry.mp4", "snow.mp4"))
    cv2.imwrite(str(scene), data.stereo_motorcycle()[0][..., ::-1])
    pan = "scale=2400:1400,crop=1920:1080:5*n:2*n,noise=alls=3:allf=t,format=yuv420p"
    command(*FFMPEG, "-loop", 1, "-i", scene, "-frames:v", 60, "-vf", pan, *X264, dry)
    command(*STREAMFILT, "clean", dry, "-o", snow, "-q", "--noise", "snow", "-f", "none", "--seed", 1)
    return [snow, dry]


def transcode(clip: Path, folder: Path, frames: int) -> None:
    source, result = looped(clip, frames, folder), folder / "out.mp4"
    peer = command(*FFMPEG, "-i", source, *X264, result)[0]
    for name in ("weather", "auto"):
        ours = [*STREAMFILT, "clean", source, "-o", result, "-yq", "-f", name, *OUR_X264]
        command(*ours, "--frames", 12)  # compiles the kernels
        wall, _, memory = command(*ours)
        times = f"{wall:.1f} s against {peer:.1f}"
        print(f"{clip.name}, {name}: {wall / peer:.2f}× ffmpeg ({times}); peak {memory:.0f} MB", flush=True)


def live_rate(clip: Path, threads: int) -> float:
    """Frames a second of the filter alone at 720p, on past frames only."""
    frames, rates = read_clip(clip, 90, (1280, 720)), []
    for _ in range(2):  # the first run loads the kernels
        began = time.perf_counter()
        items = (Item.of(replace(frame)) for frame in frames)
        done = sum(1 for _ in run_chain(items, [sf.filters.weather.bind(lookahead=0)], threads))
        rates.append(done / (time.perf_counter() - began))
    return max(rates)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", type=Path)
    parser.add_argument("--frames", type=int, default=450)
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as name:
        clips = arguments.clips or drawn(Path(name))
        for clip in clips:
            transcode(clip, Path(name), arguments.frames)
        for threads in (1, 2):
            print(f"{clips[0].name} at 720p, lookahead=0, threads={threads}: {live_rate(clips[0], threads):.0f} fps")


if __name__ == "__main__":
    main()
