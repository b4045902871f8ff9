"""The recipe for the shipped weights: how many scenes are drawn, and how long each network is trained on which."""

import ctypes
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import torch

from streamfilt.core.frame import Plane
from streamfilt.filters._kernel_prediction.convolution import WEIGHTS

from . import despeckle, detection, restoration, samples
from .networks import LARGE, SMALL, Detector, Restorer
from .restoration import LENIENT, Strictness

SCENES = {
    "plain dry": 6,
    "cluttered dry": 4,
    "aliased dry": 7,
    "busy dry": 14,
    "plain bright": 28,
    "cluttered bright": 22,
    "aliased bright": 3,
    "busy bright": 8,
    "captioned bright": 8,
    "titled bright": 18,
    "sport bright": 3,
    "passing bright": 7,
    "still bright": 8,
    "overcast bright": 4,
    "dense bright": 15,
    "grainy bright": 4,
    "grainy dry": 3,
    "drifting bright": 12,
    "walkers bright": 12,
    "tickers bright": 8,
    "dancers bright": 4,
    "leafy bright": 10,
    "plain dark": 5,
    "plain dirt": 10,
    "busy dirt": 6,
    "captioned dirt": 2,
    "titled dirt": 4,
}
"""How many scenes are drawn from each clip, for each pool of samples. Validation has a third as many."""
# The shares of the crops that each pool gives. With look-alikes in most, the network learns to leave the weather too.
WET_MIX = {
    "plain bright": 0.25,
    "cluttered bright": 0.19,
    "dense bright": 0.14,
    "still bright": 0.07,
    "overcast bright": 0.03,
    "titled bright": 0.12,
    "captioned bright": 0.06,
    "busy bright": 0.05,
    "passing bright": 0.04,
    "sport bright": 0.025,
    "busy dry": 0.015,
    "cluttered dry": 0.01,
}
HARD_MIX = {  # more of what only the background model sees through, and of what that model smears
    "plain bright": 0.18,
    "cluttered bright": 0.26,
    "dense bright": 0.06,
    "walkers bright": 0.09,
    "drifting bright": 0.04,
    "still bright": 0.04,
    "overcast bright": 0.02,
    "grainy bright": 0.01,
    "leafy bright": 0.025,
    "titled bright": 0.12,
    "tickers bright": 0.035,
    "captioned bright": 0.025,
    "busy bright": 0.025,
    "passing bright": 0.035,
    "dancers bright": 0.015,
    "sport bright": 0.015,
    "busy dry": 0.005,
}
LAST_MIX = {  # more dense snow, and less of what is learnt by then
    **HARD_MIX,
    "plain bright": 0.17,
    "dense bright": 0.16,
    "walkers bright": 0.15,
    "drifting bright": 0.025,
    "leafy bright": 0.01,
    "titled bright": 0.055,
    "tickers bright": 0.01,
    "captioned bright": 0.015,
    "busy bright": 0.015,
    "passing bright": 0.025,
}
DIRTY_MIX = {
    "plain dirt": 0.52,
    "busy dirt": 0.22,
    "titled dirt": 0.12,
    "captioned dirt": 0.06,
    "busy dry": 0.04,
    "cluttered dry": 0.04,
}
DETECTOR_BATCH = (
    *("plain dry", "cluttered dry", "busy dry", "busy dry"),
    *("plain bright", "cluttered bright", "busy bright", "dense bright", "plain dark"),
    *("plain dirt", "busy dirt"),
)
HARD_BATCH = (
    *DETECTOR_BATCH,
    *("aliased dry", "aliased dry", "aliased bright", "dense bright", "grainy dry", "grainy bright"),
)


class Course(NamedTuple):
    """A stretch of training, in which the rate falls to zero."""

    name: str
    pools: Mapping[str, float] | tuple[str, ...]
    """A U-Net's mix, or the detector's batch."""
    steps: int
    rate: float = 0.006  # 0.002 and 0.025 were worse in short trials. A later course has less, to keep what was learnt
    strictness: Strictness = LENIENT


# A twentieth of a caption's contrast costs nearly 1 dB, and so do ten samples of chroma that are 20 levels off.
_STRICT = Strictness(fading=4, specks=0.1)
# A dark figure in dense snow looks like a gap in it, and so gets more care than bright things. With more, gaps stay.
_LAST = _STRICT._replace(fading=2.5, lightening=3.5)
_WEATHER = Course("weather", WET_MIX, 120_000)
COURSES = {
    "weather": (
        _WEATHER,
        Course("weather_hard", HARD_MIX, 150_000, 0.004, _STRICT),
        Course("weather_last", LAST_MIX, 9_000, 0.0005, _LAST),
    ),
    "weather_fast": (
        Course("weather_fast", WET_MIX, 60_000),
        Course("weather_fast_hard", HARD_MIX, 40_000, 0.004, _STRICT),
    ),
    "dirt": (_WEATHER, Course("dirt", DIRTY_MIX, 25_000), Course("dirt_hard", DIRTY_MIX, 16_000, 0.002, _STRICT)),
    "detector": (Course("detector", DETECTOR_BATCH, 60_000), Course("detector_hard", HARD_BATCH, 16_000, 0.002)),
}
PARTS = (*COURSES, "despeckle")


@dataclass(frozen=True)
class Run:
    clips: list[Path]
    held_out: list[Path]
    work: Path
    output: Path | None
    seed: int
    scale: float

    def scaled(self, count: float) -> int:
        return max(round(count * self.scale), 1)

    def drawing_tasks(self) -> list[tuple]:
        """The arguments of each call of `samples.write`."""
        tasks = []
        for name, sources, share, seed in ("training", self.clips, 1, 0), ("validation", self.held_out, 1 / 3, 1):
            scenes = {pool: self.scaled(share * count) for pool, count in SCENES.items()}
            for number, clip in enumerate(samples.sources(sources)):
                tasks.append((clip, number, scenes, 2 * self.seed + seed, self.work / name))
        return tasks

    def pools(self, name: str) -> dict[str, list[Plane]]:
        return {pool: samples.read(self.work / name, pool) for pool in SCENES}

    def network(self, part: str) -> Restorer | Detector:
        torch.manual_seed(self.seed)
        network = Detector() if part == "detector" else Restorer(SMALL if part == "weather_fast" else LARGE)
        training = self.pools("training")
        validation = {name: pool[::3] for name, pool in self.pools("validation").items()}
        for number, course in enumerate(COURSES[part]):
            schedule = self.scaled(course.steps), course.rate, self.seed, self.work / f"{course.name}.pt"
            if isinstance(network, Detector):
                detection.fit(network, tuple(course.pools), training, validation, *schedule)
            else:
                mix = dict(course.pools)
                restoration.fit(network, mix, training, validation, *schedule, not number, course.strictness)
        return network

    def train(self, parts: list[str]) -> None:
        for part in parts:
            target = (self.output or WEIGHTS) / f"{part}.npz"
            target.parent.mkdir(parents=True, exist_ok=True)
            if part == "despeckle":
                weights = despeckle.train(self.clips, self.held_out, self.seed, self.work / part)
                np.savez(target if self.output else despeckle.WEIGHTS, **weights)
                continue
            network = self.network(part)
            np.savez(target, **{name: value.contiguous().numpy() for name, value in network.state_dict().items()})


def prepare_worker() -> None:
    cv2.setNumThreads(1)
    torch.set_num_threads(1)  # with more, the sums come in another order
    torch.set_flush_denormal(True)
    if sys.platform == "linux":  # glibc gives each large tensor new pages, which takes a third of a step's time
        trim_threshold, mmap_threshold = -1, -3
        ctypes.CDLL(None).mallopt(trim_threshold, 1 << 30)
        ctypes.CDLL(None).mallopt(mmap_threshold, 1 << 25)
