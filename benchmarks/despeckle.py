"""despeckle's quality against the classic filters, and its speed against OpenCV's median.

python benchmarks/despeckle.py [FOLDER]

Every picture in FOLDER/images and every clip in FOLDER/clips is scored. Without a folder, only speed is measured.
"""

import argparse
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from footage import SAMPLE, read_clip, table
from timing import race, show

import streamfilt as sf
from streamfilt.core.frame import Frame, Window
from streamfilt.core.frame_in_flight import Item
from streamfilt.pipeline.chain import run_chain

filters, noise, psnr = sf.filters, sf.noise, sf.metrics.psnr


def read_picture(path: Path) -> np.ndarray:
    image = cv2.imread(str(path))[..., ::-1]
    return np.ascontiguousarray(image[..., 0] if np.all(image == image[..., :1]) else image)


def jpeg(image: np.ndarray) -> np.ndarray:
    flip = np.s_[..., ::-1] if image.ndim == 3 else np.s_[...]
    return cv2.imdecode(cv2.imencode(".jpg", image[flip], [cv2.IMWRITE_JPEG_QUALITY, 75])[1], -1)[flip]


def picture_table(pictures: dict[str, np.ndarray], kind: str, percents: Sequence[int], peer: str, packed: bool) -> None:
    menders = {peer: getattr(filters, peer), "fast": filters.despeckle}
    menders["best"] = lambda image: filters.despeckle(image, effort="best")

    def rows() -> Iterable[tuple[str, list[float]]]:
        for name, clean in pictures.items():
            noisy = [getattr(noise, kind)(clean, density=percent / 100, seed=1) for percent in percents]
            noisy = list(map(jpeg, noisy)) if packed else noisy
            for label, mend in menders.items():
                yield f"{name}, {label}", [psnr(clean, mend(image)) for image in noisy]

    table(kind + ", then JPEG 75" * packed, [f"{percent}%" for percent in percents], rows())


def clip_scores(clean: list[Frame], kind: str, percent: int) -> list[float]:
    """Luma PSNR of the middle frames: by themselves, with earlier frames, and with later ones too."""
    spoil = getattr(noise, kind).bind(density=percent / 100, seed=1)
    noisy = [spoil.apply(Window([frame])) for frame in clean]
    middle, scores = range(2, len(clean) - 2), []
    for before, after, effort in ((0, 0, "fast"), (2, 0, "fast"), (2, 2, "fast"), (2, 2, "best")):
        step = filters.despeckle.bind(effort=effort)
        results = [step.apply(Window(noisy[i - before : i + after + 1], before)).planes[0] for i in middle]
        scores.append(psnr(np.vstack([clean[i].planes[0] for i in middle]), np.vstack(results)))
    return scores


def speed(clip: Path) -> None:
    frames = read_clip(clip, 6, (1920, 1080))
    plane, step = frames[0].planes[0], filters.despeckle.bind()

    def report(what: str, ours: object, count: int = 1, rounds: int = 3) -> None:
        seconds, peer = race(ours, lambda: cv2.medianBlur(plane, 5), rounds)
        show(what, seconds / count, peer, "medianBlur(5) of one plane")

    print()
    report("4:2:0 frame without impulses", lambda: step.apply(Window([replace(frames[0])])), rounds=30)
    for kind in ("salt_pepper", "uniform"):
        spoil = getattr(noise, kind)
        noisy = spoil(plane, density=0.1, seed=1)
        report(f"plane, 10% {kind}, fast", lambda noisy=noisy: filters.despeckle(noisy), rounds=15)
        report(f"plane, 10% {kind}, best", lambda noisy=noisy: filters.despeckle(noisy, effort="best"))
        video = [spoil.bind(density=0.1, seed=1).apply(Window([frame])) for frame in frames]
        report(
            f"4:2:0 frame in video, 10% {kind}, fast",
            lambda video=video: list(run_chain([Item.of(replace(frame)) for frame in video], [step])),
            len(video),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?")
    folder = parser.parse_args().folder
    cv2.setNumThreads(1)
    if folder:
        pictures = {path.stem: read_picture(path) for path in sorted((folder / "images").iterdir())}
        picture_table(pictures, "salt_pepper", (10, 30, 50, 70, 90), "fbamf", packed=False)
        picture_table(pictures, "uniform", (1, 10, 20, 40, 60), "fuzzy_median", packed=False)
        picture_table(pictures, "salt_pepper", (1, 5, 10, 20), "fuzzy_median", packed=True)
        clips = {path.stem: read_clip(path, 10) for path in sorted((folder / "clips").iterdir())}
        cases = itertools.product(clips, (("salt_pepper", 50), ("uniform", 10)))
        rows = ((f"{name}, {case[1]}% {case[0]}", clip_scores(clips[name], *case)) for name, case in cases)
        table("luma", ["one frame", "lookahead 0", "fast", "best"], rows)
    speed(SAMPLE)


if __name__ == "__main__":
    main()
