"""Film dirt and tape drop-outs: blotches, hairs and streaks along a line, new in every frame."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

import cv2
import numpy as np
from numpy.typing import NDArray

from ..core.array_types import FloatPlane, Floats
from ..core.frame import Frame
from ..core.parameters import Param
from ..core.stage import noise_stage
from ._overlay import mark_scale, overlaid

_SHIFT = 3
"""Fractional bits of the points that OpenCV draws."""


@dataclass(frozen=True)
class Dirt:
    """A kind of dirt. Lengths are in pixels."""

    count: float
    """The mean number of marks in a million pixels."""
    radius: float = 4
    """Of a usual blotch. They range from a quarter of it to four times as much."""
    hairs: float = 0.15
    dropouts: float = 0.15
    """The shares of the marks that are hairs and drop-outs."""
    faintest: float = 0.4
    """The least opacity."""
    blur: float = 0.6

    def cover(self, shape: tuple[int, ...], random: np.random.Generator) -> FloatPlane:
        """How opaque the dirt is at each pixel of one frame, from 0 to 1."""
        ink = np.zeros(shape, np.uint8)
        for _ in range(random.poisson(self.count * ink.size / 1e6)):
            centre = random.uniform(0, shape[::-1])
            kind = random.random()
            radius = self.radius * 4 ** random.triangular(-1, 0, 1)
            opacity = 255 * random.uniform(self.faintest, 1)
            if kind < self.dropouts:
                x, y = centre.astype(int)
                lines = random.integers(1, 4)
                ink[y : y + lines, x : x + int(radius * random.uniform(3, 20))] = opacity
            elif kind < self.dropouts + self.hairs:
                steps = random.integers(3, 14)
                heading = random.uniform(0, 7) + random.normal(0, random.uniform(0.15, 1.2), steps).cumsum()
                path = centre + (_unit(heading) * random.uniform(0.5, 2) * self.radius).cumsum(axis=0)
                thickness = 1 + int(random.random() < self.radius / 20)
                cv2.polylines(ink, [_fixed(path)], False, (opacity,), thickness, cv2.LINE_AA, _SHIFT)
            else:
                corners = random.integers(4, 13)
                angles = random.uniform(0, 2 * np.pi, corners)
                if random.random() < 0.7:  # else the outline crosses itself, as a splinter's does
                    angles.sort()
                raggedness = random.uniform(random.uniform(0.2, 0.9), 1.3, (corners, 1))
                reach = radius * raggedness * random.uniform(0.6, 1.3, 2)
                cv2.fillPoly(ink, [_fixed(centre + _unit(angles) * reach)], (opacity,), cv2.LINE_AA, _SHIFT)
        return cv2.GaussianBlur(ink / np.float32(255), (0, 0), self.blur)


def _unit(angles: Floats) -> Floats:
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _fixed(points: Floats) -> NDArray[np.int32]:
    return np.rint(points * (1 << _SHIFT)).astype(np.int32)


@noise_stage
def dirt(
    frame: Frame,
    seed: int,
    *,
    count: Annotated[float, Param("The mean number of marks on each frame.", 0, 2000)] = 20,
    size: Annotated[float, Param("How large the marks are. They also grow with the picture.", 0.25, 8)] = 1,
    polarity: Annotated[
        Literal["both", "bright", "dark"], Param("Dirt on a negative is bright, on a print dark.")
    ] = "both",
) -> Frame:
    """Blotches and hairs as on film, and drop-outs along a line as on tape. Each lasts one frame."""
    random, shape = np.random.default_rng([seed, frame.index]), frame.planes[0].shape
    sides = {"both": (False, True), "bright": (True,), "dark": (False,)}[polarity]
    scale = size * mark_scale(frame)
    marks = Dirt(count / len(sides) * 1e6 / frame.planes[0].size, 4 * scale, blur=max(0.6 * scale, 0.5))
    for white in sides:
        frame = overlaid(frame, marks.cover(shape, random), white)
    return frame
