"""Draws training samples: what the filters' own code shows their networks of a spoilt scene, and the clean picture."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from streamfilt.core.frame import Plane, Window
from streamfilt.filters._kernel_prediction import AHEAD, alignment, candidates
from streamfilt.filters._kernel_prediction.background_model import REACH, background
from streamfilt.filters._kernel_prediction.proxy import FULL_SIZE
from streamfilt.motion.pyramid import halve

from .scenes import Scene, draw, scenery
from .scenes.canvas import LENGTH, chance

HEIGHT, WIDTH = 144, 192
_PER_SCENE = {"dry": 3, "bright": 5, "dark": 3, "dirt": 4}  # more samples of one scene would be too much alike
_DRAWN_EVERY = 7  # clips for each drawn texture

Pools = Mapping[str, Sequence[Plane]]
"""Samples, by the name of their pool."""

TRUTH = candidates.PLANES
PRECIOUS = candidates.PLANES + 1
SAMPLE = np.dtype(
    [
        ("luma", np.uint8, (HEIGHT, WIDTH, candidates.PLANES + 2)),  # then `TRUTH`, and `PRECIOUS` plus 128
        ("chroma", np.uint8, (HEIGHT // 2, WIDTH // 2, 8)),  # the clean U and V last
        ("layout", np.float32, 2),
        ("marked", np.float32, (HEIGHT // 16, WIDTH // 16)),  # the mean square of the weather or dirt in each cell
    ]
)


def _samples(random: Generator, scene: Scene, label: str) -> Iterator[Plane]:
    frames = scene.frames()
    if chance(random, 0.35):  # the motion of a large frame is found at half its size
        for frame in frames:
            frame.memo("motion.reduced", lambda frame=frame: (halve(frame.planes[0]), 2))
    live = chance(random, 0.13)
    lookahead = int(random.choice([0, 0, 0, 1, 2])) if live else AHEAD
    for centre in random.choice(LENGTH, _PER_SCENE[label], replace=False):
        window = Window(frames, int(centre)).around(0, REACH - lookahead, lookahead)
        if chance(random, 0.05):  # a very short shot
            window = window.around(0, *random.integers(0, 5, 2))
        radius = 6 if scene.interlaced else 5 if chance(random, 0.92) else int(random.integers(1, 12))
        chosen = alignment.choose(window, radius)
        if not chosen:
            continue
        model = partial(background, window, lookahead, FULL_SIZE, False) if label in ("dry", "bright") else None
        inputs = candidates.gather(window.frame, chosen, FULL_SIZE, background=model)
        precious = np.uint8(np.clip(scene.precious[centre] + 128.5, 0, 255))
        sample = np.zeros((), SAMPLE)
        sample["luma"] = cv2.merge([*inputs.luma, scene.truth[0][centre], precious])
        sample["chroma"] = cv2.merge([*inputs.chroma, *scene.truth[1][centre]])
        sample["layout"] = inputs.layout
        sample["marked"] = np.square(scene.marks[centre]).reshape(HEIGHT // 16, 16, -1, 16).mean(axis=(1, 3))
        yield sample


def sources(clips: Sequence[Path]) -> list[Path | None]:
    """The clips, and None for each texture that is drawn besides."""
    return [*clips, *[None] * -(-len(clips) // _DRAWN_EVERY)]


def write(clip: Path | None, number: int, scenes: Mapping[str, int], seed: int, folder: Path) -> None:
    """Store the samples of so many `scenes` for each pool from one source. A file that is there already is kept.

    A pool is named by the theme and the label of its scenes, as `busy dry` is.
    """
    cv2.setNumThreads(1)
    folder.mkdir(parents=True, exist_ok=True)
    paths = {pool: folder / f"{pool}-{number:03}.npy" for pool in scenes}
    missing = {pool: path for pool, path in paths.items() if not path.exists()}
    if not missing:
        return
    footage = scenery.Footage.read(clip) if clip else scenery.Footage.dead_leaves(np.random.default_rng([seed, number]))
    for pool, path in missing.items():
        theme, label = pool.split()
        random = np.random.default_rng([seed, number, *pool.encode()])
        drawn = (draw(random, footage, label, theme, (HEIGHT, WIDTH)) for _ in range(scenes[pool]))
        found = [sample for scene in drawn for sample in _samples(random, scene, label)]
        unfinished = path.with_suffix(".part.npy")
        np.save(unfinished, np.array(found, SAMPLE))
        unfinished.replace(path)


def read(folder: Path, pool: str) -> list[Plane]:
    """The stored samples of one pool, which stay on disk until they are used."""
    return [sample for path in sorted(folder.glob(f"{pool}-???.npy")) for sample in np.load(path, "r")]
