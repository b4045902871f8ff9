"""Makes all the shipped weights from nothing: python -m training FOLDER_OF_DRY_CLIPS

A run that is stopped goes on from its checkpoints in the work folder, which needs about 50 GB.
"""

import argparse
from pathlib import Path

import cv2
import numpy as np
import torch

from streamfilt.core.frame import Plane
from streamfilt.filters._kernel_prediction.convolution import WEIGHTS

from . import despeckle, detection, restoration, samples
from .networks import Detector, Restorer

SCENES = {
    "first": {"bright": 60, "dry": 24},
    "validation": {"bright": 24},
    "second": {"dry": 36},
    "cluttered": {"bright": 36, "dry": 12},
    "sparse": {"bright": 16},
    "layered": {"bright": 28},
    "mixed": {"dry": 64, "bright": 48, "dark": 10, "dirt": 44},
    "mixed validation": {"dry": 36, "bright": 36, "dark": 9, "dirt": 36},
    "drips": {"bright": 8},
}
"""How many scenes of each label are drawn from each clip, for each set of samples."""
COURSES = {
    "base": restoration.Course("", 60_000, 0.008, 0.4, 1),
    "weather": restoration.Course("base", 14_000, 0.003, 0, 0.6),
    "dirt": restoration.Course("weather", 30_000, 0.006, 0.3, 0.6),
}
"""For the U-Net. `base` is not shipped."""
DETECTOR_STEPS, DETECTOR_RATE = 68_000, 0.008
PARTS = ("weather", "dirt", "detector", "despeckle")
_HELD_OUT = np.s_[4::8]
"""The clips, in the order of their names, that are set aside for choosing checkpoints."""


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    parser.add_argument("folder", type=Path, help="of five or more clips without weather or dirt, each of one shot")
    parser.add_argument("--work", type=Path, default=Path("out/training"), help="for samples and checkpoints")
    parser.add_argument("--output", type=Path, help="a folder for the weights, in place of the package's own")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--scale", type=float, default=1, help="times the usual scenes and steps, but for despeckle")
    arguments = parser.parse_args()
    arguments.clips = sorted(p for p in arguments.folder.glob("*") if p.suffix.lower() in (".mp4", ".mkv", ".mov"))
    if not arguments.clips[_HELD_OUT]:
        parser.error(f"{arguments.folder} holds {len(arguments.clips)} MP4, MKV or MOV clips. Five or more are needed.")
    return arguments


def main() -> None:
    arguments = _arguments()
    seed, work, output = arguments.seed, arguments.work, arguments.output
    held_out = arguments.clips[_HELD_OUT]
    clips = [clip for clip in arguments.clips if clip not in held_out]
    cv2.setNumThreads(1)
    torch.set_num_threads(1)  # with more, the sums come in another order
    torch.set_flush_denormal(True)

    def pool(label: str, *names: str) -> list[Plane]:
        found = []
        for name in (name for name in names if label in SCENES[name]):
            count = {label: scaled(SCENES[name][label])}
            sources = held_out if "validation" in name else clips
            samples.write(sources, count, seed + list(SCENES).index(name), work / name, style=name.split()[0])
            found += samples.read(work / name, label)
        return found[::3] if "validation" in names[0] else found

    def scaled(steps: int) -> int:
        return max(round(steps * arguments.scale), 1)

    def restorer(part: str) -> Restorer:
        course = COURSES[part]
        if course.start:
            network = restorer(course.start)
        else:
            torch.manual_seed(seed)
            network = Restorer()
        label = "dirt" if part == "dirt" else "bright"
        if part == "base":
            pools = pool(label, "first"), pool(label, "cluttered"), pool("dry", "first"), pool(label, "validation")
        elif part == "weather":
            plain = pool(label, "layered") + pool(label, "first", "sparse")[::4]
            dry = pool("dry", "first", "second", "cluttered")
            pools = plain, pool(label, "cluttered"), dry, pool(label, "validation")
        else:
            pools = pool(label, "mixed"), pool(label, "mixed"), pool("dry", "mixed"), pool(label, "mixed validation")
        restoration.fit(network, *pools, course._replace(steps=scaled(course.steps)), seed, work / f"{part}.pt")
        return network

    def detector() -> Detector:
        torch.manual_seed(seed)
        pools = ({label: pool(label, name) for label in samples.LABELS} for name in ("mixed", "mixed validation"))
        run = scaled(DETECTOR_STEPS), DETECTOR_RATE, seed, work / "detector.pt"
        detection.fit(network := Detector(), *pools, pool("bright", "drips"), *run)
        return network

    for part in (part for part in PARTS if part in arguments.only):
        target = (output or WEIGHTS) / f"{part}.npz"
        target.parent.mkdir(parents=True, exist_ok=True)
        if part == "despeckle":
            np.savez(target if output else despeckle.WEIGHTS, **despeckle.train(clips, held_out, seed, work / part))
        else:
            network = detector() if part == "detector" else restorer(part)
            np.savez(target, **{name: value.contiguous().numpy() for name, value in network.state_dict().items()})


if __name__ == "__main__":
    main()
