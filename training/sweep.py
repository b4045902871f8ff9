"""Chooses the detector's thresholds, and counts its misses and false alarms: python -m training.sweep FOLDER

The shots are the folder's held-out clips, whole and at no more than 540p: as they are, and drawn into scenes as for
training. Each kind is scored on the dry shots and on its own, by the share of cells that the filters go by. With
`--all`, the other clips are also tried as they are, though the network has seen crops of them.
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np

from streamfilt.core.frame import Format, Frame, Plane, Window
from streamfilt.filters._kernel_prediction import detector

from . import clips
from .scenes import draw, scenery
from .scenes.canvas import LENGTH

_SHAPE = 288, 512  # of a drawn shot: enough cells for a share of one percent to mean something
_SCENES = {
    "plain dry": 6,
    "busy dry": 14,
    "plain bright": 8,
    "busy bright": 6,
    "plain dark": 4,
    "plain dirt": 3,
    "busy dirt": 3,
}
_VISIBLE = 1.0  # levels², 48 dB: a shot whose weather or dirt is fainter is left out, as nobody would miss the filter
_SHARES = (0.01, 0.02, 0.03, 0.04, 0.06, 0.09, 0.12, 0.18, 0.25, 0.35, 0.5)
_FALSE_ALARM = 3  # misses that one false alarm is worth: harm is worse than a flake left in
_RARITY = {"bright": 1, "dark": 10, "dirt": 2}  # a guess at the dry shots that a user has for each one of that kind

Shot = tuple[str, Plane]
"""What it holds, and the share of its cells that are sure of each kind."""


def _shares(frames: Sequence[Frame]) -> Plane:
    found = detector.readings(Window(frames, len(frames) // 2))
    return np.mean([reading.shares for reading in found] or [np.zeros(3)], axis=0)


def _as_filmed(footage: scenery.Footage) -> Shot:
    pictures = enumerate(footage.pictures[:LENGTH])
    return "filmed dry", _shares([Frame((y, *cv2.split(uv)), Format("yuv"), index) for index, (y, uv) in pictures])


def _drawn(footage: scenery.Footage, number: int) -> Iterator[Shot]:
    random = np.random.default_rng([0, number])
    for pool, count in _SCENES.items():
        theme, label = pool.split()
        for _ in range(count):
            scene = draw(random, footage, label, theme, _SHAPE)
            if label == "dry" or np.square(scene.marks).mean() > _VISIBLE:
                yield label, _shares(scene.frames())


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.sweep", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--all", action="store_true")
    given = parser.parse_args()
    others, held_out = clips.split(given.folder, parser)
    shots = [_as_filmed(scenery.Footage.read(clip)) for clip in [*held_out, *(others if given.all else ())]]
    for number, clip in enumerate(held_out):
        shots += _drawn(scenery.Footage.read(clip), number)

    print("| kind | least share | false alarms: filmed | drawn | misses | cost |\n" + "|---" * 6 + "|")
    for kind, (name, rarity) in enumerate(_RARITY.items()):
        filmed, dry, own = (
            np.array([s[kind] for label, s in shots if label == n]) for n in ("filmed dry", "dry", name)
        )
        for least in _SHARES:
            wrong = filmed > least, dry > least, own <= least
            cost = _FALSE_ALARM * rarity * np.concatenate(wrong[:2]).mean() + wrong[2].mean()
            counts = " | ".join(f"{each.sum()} of {len(each)}" for each in wrong)
            print(f"| {name} | {least} | {counts} | {cost:.3f} |")


if __name__ == "__main__":
    main()
