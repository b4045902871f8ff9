"""What `dehaze` costs on 1080p clips, and how it scores on folders of NAME_hazy.* and NAME_clear.* pictures.

Without either, it is timed on a pan across a photograph under drawn haze.
"""

import argparse
import tempfile
from pathlib import Path

import cv2
import numpy as np
from footage import OUR_X264, X264, looped, table
from skimage import data
from timing import FFMPEG, STREAMFILT, command

import streamfilt as sf

BEST = 45  # dB; an untouched picture would score infinity


def scores(folder: Path) -> list[float]:
    rows = []
    for path in sorted(folder.glob("*_hazy.*")):
        partner = path.with_name(path.name.replace("_hazy.", "_clear."))
        if not partner.exists():
            raise SystemExit(f"{path} has no {partner.name} beside it.")
        hazy, clear = (cv2.imread(str(each))[..., ::-1] for each in (path, partner))
        results = hazy, sf.filters.dehaze(hazy), sf.filters.dehaze(clear)
        rows.append([min(sf.metrics.psnr(clear, result), BEST) for result in results])
    if not rows:
        raise SystemExit(f"{folder} has no pictures named NAME_hazy.*")
    return np.mean(rows, axis=0).tolist()


def drawn(folder: Path) -> Path:
    scene, clip = folder / "scene.png", folder / "haze.mp4"
    cv2.imwrite(str(scene), data.stereo_motorcycle()[0][..., ::-1] // 2 + 105)
    pan = "scale=2400:1400,crop=1920:1080:5*n:2*n,noise=alls=3:allf=t,format=yuv420p"
    command(*FFMPEG, "-loop", 1, "-i", scene, "-frames:v", 60, "-vf", pan, *X264, clip)
    return clip


def speed(clip: Path, folder: Path, frames: int) -> None:
    source, result = looped(clip, frames, folder), folder / "out.mp4"
    ours = [*STREAMFILT, "clean", source, "-o", result, "-yq", "-f", "dehaze", *OUR_X264]
    command(*ours, "--frames", 2)  # compiles the kernel
    wall, processor, memory = command(*ours)
    peer_wall, peer_processor, _ = command(*FFMPEG, "-i", source, *X264, result)
    ratios = f"{wall / peer_wall:.2f}× ffmpeg's wall time, {processor / peer_processor:.2f}× its processor time"
    print(f"{clip.name}: {ratios} ({wall:.1f} s against {peer_wall:.1f}); peak {memory:.0f} MB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, metavar="CLIP_OR_FOLDER")
    parser.add_argument("--frames", type=int, default=600)
    given = parser.parse_args()
    if folders := [path for path in given.paths if path.is_dir()]:
        columns = ["hazy", "after `dehaze`", "clear, after `dehaze`"]
        table("RGB PSNR", columns, [(folder.name, scores(folder)) for folder in folders])
    with tempfile.TemporaryDirectory() as name:
        for path in given.paths or [drawn(Path(name))]:
            if not path.is_dir():
                speed(path, Path(name), given.frames)


if __name__ == "__main__":
    main()
