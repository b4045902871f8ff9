"""Makes all the shipped weights from nothing: python -m training FOLDER_OF_DRY_CLIPS

A run that is stopped goes on from its checkpoints in the work folder, which needs about 40 GB.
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
    "validation": {"bright": 24, "dry": 24, "dark": 6, "dirt": 12},
    "second": {"dry": 36, "dark": 8, "dirt": 28},
    "cluttered": {"bright": 36, "dry": 12, "dirt": 6},
    "sparse": {"bright": 16, "dirt": 14},
    "layered": {"bright": 28},
}
"""How many scenes of each label are drawn from each clip, for each set of samples."""
COURSES = {
    "base": restoration.Course(60_000, 0.008, 0.4, 1),
    "weather": restoration.Course(14_000, 0.003, 0, 0.6),
    "dirt": restoration.Course(14_000, 0.006, 0.4, 1),
}
"""For the U-Net. `weather` and `dirt` both go on from `base`, which is not shipped."""
DETECTOR_STEPS, DETECTOR_RATE = 18_000, 0.008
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
            sources = held_out if name == "validation" else clips
            samples.write(sources, count, seed + list(SCENES).index(name), work / name, style=name)
            found += samples.read(work / name, label)
        return found[::3] if names == ("validation",) else found

    def scaled(steps: int) -> int:
        return max(round(steps * arguments.scale), 1)

    def restorer(part: str) -> Restorer:
        if part == "base":
            torch.manual_seed(seed)
            network, plain, cluttered = Restorer(), pool("bright", "first"), pool("bright", "cluttered")
        elif part == "weather":
            network, cluttered = restorer("base"), pool("bright", "cluttered")
            plain = pool("bright", "layered") + pool("bright", "first", "sparse")[::4]
        else:
            network = restorer("base")
            plain, cluttered = pool("dirt", "second", "sparse"), pool("dirt", "second", "cluttered")
        dry = pool("dry", "first") if part == "base" else pool("dry", "first", "second", "cluttered")
        validation = pool("dirt" if part == "dirt" else "bright", "validation")
        course = COURSES[part]._replace(steps=scaled(COURSES[part].steps))
        restoration.fit(network, plain, cluttered, dry, validation, course, seed, work / f"{part}.pt")
        return network

    def detector() -> Detector:
        torch.manual_seed(seed)
        sets = ("first", "second", "cluttered"), ("sparse",), ("validation",)
        usual, sparse, validation = ({label: pool(label, *names) for label in samples.LABELS} for names in sets)
        run = scaled(DETECTOR_STEPS), DETECTOR_RATE, seed, work / "detector.pt"
        detection.fit(network := Detector(), usual, sparse, validation, *run)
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
