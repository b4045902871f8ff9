"""What `weather` and `dirt` cost: python benchmarks/weather.py [1080P_CLIP ...] [--peer CHECKOUT] [-f FILTER]...

Each clip is looped to the same length and cleaned to H.264, beside an unfiltered ffmpeg transcode with the same
settings. Without a clip, snow is drawn over a pan across a photograph, and the same pan is also timed dry.
"""

import argparse
import os
import tempfile
from pathlib import Path

import cv2
from footage import OUR_X264, X264, looped
from skimage import data
from timing import FFMPEG, STREAMFILT, command

ROOT = Path(__file__).resolve().parents[1]
FILTERS = ["weather", "weather:effort=fast", "auto"]


def drawn(folder: Path) -> list[Path]:
    scene, dry, snow = (folder / name for name in ("scene.png", "dry.mp4", "snow.mp4"))
    cv2.imwrite(str(scene), data.stereo_motorcycle()[0][..., ::-1])
    pan = "scale=2400:1400,crop=1920:1080:5*n:2*n,noise=alls=3:allf=t,format=yuv420p"
    command(*FFMPEG, "-loop", 1, "-i", scene, "-frames:v", 60, "-vf", pan, *X264, dry)
    command(*STREAMFILT, "clean", dry, "-o", snow, "-q", "--noise", "snow", "-f", "none", "--seed", 1)
    return [snow, dry]


def transcode(clip: Path, folder: Path, frames: int, runs: list[tuple[Path, str]]) -> None:
    source, result = looped(clip, frames, folder), folder / "out.mp4"
    peer = min(command(*FFMPEG, "-i", source, *X264, result)[0] for _ in range(2))
    for checkout, name in runs:
        os.chdir(checkout)  # `python -m` looks here first
        ours = [*STREAMFILT, "clean", source, "-o", result, "-yq", "-f", name, *OUR_X264]
        command(*ours, "--frames", 24)  # compiles the kernels
        wall, _, memory = command(*ours)
        what, times = name if checkout == ROOT else f"{name} of {checkout.name}", f"{wall:.1f} s against {peer:.1f}"
        print(f"{clip.name}, {what}: {wall / peer:.2f}× ffmpeg ({times}); peak {memory:.0f} MB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", type=Path)
    parser.add_argument("--frames", type=int, default=240)
    parser.add_argument("--peer", type=Path, help="a checkout of another version, which is timed too")
    parser.add_argument("-f", "--filter", action="append", help=f"default: {' '.join(FILTERS)}")
    given = parser.parse_args()
    checkouts = [ROOT, given.peer.resolve()] if given.peer else [ROOT]
    runs = [(checkout, name) for name in given.filter or FILTERS for checkout in checkouts]
    with tempfile.TemporaryDirectory() as name:
        for clip in [clip.resolve() for clip in given.clips] or drawn(Path(name)):
            transcode(clip, Path(name), given.frames, runs)


if __name__ == "__main__":
    main()
