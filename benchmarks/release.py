"""The speed of denoise and despeckle beside another checkout: python benchmarks/release.py FOLDER

FOLDER holds the other version, as `git worktree add FOLDER 95dd03c` makes it. The two take turns on the same noisy
1080p video, on one thread. Each figure is the least processor time of a filter, less that of reading the video.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from footage import SAMPLE
from timing import FFMPEG, STREAMFILT, command

CASES = {
    "denoise": ("denoise", "gaussian:sigma=20", "yuv420p", 1),
    "despeckle": ("despeckle", "uniform:density=0.1", "yuv420p", 1),
    "despeckle_picture": ("despeckle", "uniform:density=0.1", "gray", 0),
}
"""The filter, its noise, the pixel format, and whether it is video."""

WORKER = """
import sys, time, cv2, streamfilt
cv2.setNumThreads(1)
for line in sys.stdin:
    name, path = line.rstrip("\\n").split(" ", 1)
    began = time.process_time()
    streamfilt.run({"input": path, "filters": [name] if name != "none" else [], "threads": 1})
    print(time.process_time() - began, flush=True)
"""
"""It uses only what every release offers."""


def seconds(worker: subprocess.Popen, name: str, path: Path) -> float:
    assert worker.stdin and worker.stdout
    print(name, path, file=worker.stdin, flush=True)
    return float(worker.stdout.readline() or sys.exit(f"{name} failed"))


def noisy_clip(folder: Path, noise: str, pixels: str, frames: int) -> Path:
    clean, noisy = folder / "clean.y4m", folder / "noisy.y4m"
    command(*FFMPEG, "-i", SAMPLE, "-frames:v", frames, "-s", "1920x1080", "-pix_fmt", pixels, clean)
    command(*STREAMFILT, "clean", clean, "-o", noisy, "-yq", "--noise", noise, "--seed", 1, "-f", "none")
    return noisy


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--frames", type=int, default=30)
    parser.add_argument("--rounds", type=int, default=4, help="the first also loads or compiles the kernels")
    arguments = parser.parse_args()
    if not (arguments.folder / "streamfilt").is_dir():
        parser.error(f"{arguments.folder} is no checkout of streamfilt")
    trees = Path(__file__).resolve().parents[1], arguments.folder.resolve()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    workers = [
        subprocess.Popen([sys.executable, "-c", WORKER], cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)}, **pipes)
        for tree in trees
    ]
    with tempfile.TemporaryDirectory() as folder, workers[0], workers[1]:
        for case in arguments.only:
            name, noise, pixels, video = CASES[case]
            frames = arguments.frames if video else 1
            path = noisy_clip(Path(folder), noise, pixels, frames)
            turns = [
                [(seconds(w, name, path), seconds(w, "none", path)) for w in workers] for _ in range(arguments.rounds)
            ]
            ours, theirs = ((min(t[0] for t in side) - min(t[1] for t in side)) * 1000 / frames for side in zip(*turns))
            print(f"{case}, {noise}: {theirs / ours:.2f}× as fast ({ours:.0f} ms a frame against {theirs:.0f})")


if __name__ == "__main__":
    main()
