"""Draws training samples: what the filters' own code shows their networks of a spoilt scene, and the clean picture."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator

from streamfilt.core.frame import Format, Frame, Plane, Window
from streamfilt.filters._kernel_prediction import candidates
from streamfilt.filters._kernel_prediction.background_model import background
from streamfilt.filters._kernel_prediction.network_inputs import prepare
from streamfilt.motion.pyramid import halve

from .scenes import HEIGHT, WIDTH, Scene, draw, scenery
from .scenes.canvas import LENGTH, chance

LABELS = ("dry", "bright", "dark", "dirt")
_PER_SCENE = {"dry": 3, "bright": 5, "dark": 3, "dirt": 5}
_REACHES = [(LENGTH, LENGTH)] * 13 + [(LENGTH, 0)] * 4 + [(0, LENGTH), (1, LENGTH), (LENGTH, 2), (2, 2), (3, 0), (1, 0)]
"""Frames before and after that a sample may see: mostly all, but also as in live work and at the ends of a shot."""
_DRAWN_EVERY = 7
"""One texture is drawn for every so many clips."""

SAMPLE = np.dtype(
    [
        ("luma", np.uint8, (HEIGHT, WIDTH, candidates.PLANES + 1)),  # the clean picture last
        ("chroma", np.uint8, (HEIGHT // 2, WIDTH // 2, 8)),  # and its U and V
        ("layout", np.float32, 2),
        ("marked", np.float32, (HEIGHT // 16, WIDTH // 16)),  # the mean square of the weather or dirt in each cell
    ]
)


def _samples(random: Generator, scene: Scene, count: int) -> Iterator[Plane]:
    frames = [Frame((luma, *chroma), Format("yuv"), index) for index, (luma, chroma) in enumerate(zip(*scene.given))]
    if chance(random, 0.35):  # the motion of a large frame is found at half its size
        for frame in frames:
            frame.memo("motion.reduced", lambda frame=frame: (halve(frame.planes[0]), 2))
    for centre in random.choice(np.arange(5, LENGTH - 5), count, replace=False):
        window = Window(frames, int(centre)).around(0, *_REACHES[random.integers(len(_REACHES))])
        radius = 6 if scene.interlaced else 5 if chance(random, 0.9) else int(random.integers(1, 12))
        if chosen := candidates.choose(window, radius):
            inputs, sample = prepare(window.frame, chosen, 1, background(window, 1, False)), np.zeros((), SAMPLE)
            sample["luma"] = np.dstack([*inputs.luma, scene.truth[0][centre]])
            sample["chroma"] = np.dstack([*inputs.chroma.reshape(6, HEIGHT // 2, -1), *scene.truth[1][centre]])
            sample["layout"] = inputs.layout
            sample["marked"] = np.square(scene.marks[centre]).reshape(HEIGHT // 16, 16, -1, 16).mean(axis=(1, 3))
            yield sample


def write(clips: Sequence[Path], scenes: dict[str, int], seed: int, folder: Path, style: str = "") -> None:
    """Store the samples of so many `scenes` of each label for each clip. A file that is there already is kept."""
    folder.mkdir(parents=True, exist_ok=True)
    for number, clip in enumerate([*clips, *[None] * -(-len(clips) // _DRAWN_EVERY)]):
        footage = None
        for label, count in scenes.items():
            if (path := folder / f"{label}-{number:03}.npy").exists():
                continue
            if footage is None:
                leaves = np.random.default_rng([seed, number])
                footage = scenery.Footage.read(clip) if clip else scenery.Footage.dead_leaves(leaves)
            random = np.random.default_rng([seed, number, LABELS.index(label)])
            drawn = (draw(random, footage, label, style) for _ in range(count))
            found = [sample for scene in drawn for sample in _samples(random, scene, _PER_SCENE[label])]
            np.save(partial := path.with_suffix(".part.npy"), np.array(found))
            partial.replace(path)


def read(folder: Path, label: str) -> list[Plane]:
    """The stored samples of one label, which stay on disk until they are used."""
    return [sample for path in sorted(folder.glob(f"{label}-???.npy")) for sample in np.load(path, "r")]
