"""Noise that replaces single samples. Its levels lie between the frame's own black and white."""

from typing import Annotated

import numpy as np

from ..core.frame import Frame
from ..core.parameters import Param
from ..core.stage import noise_stage

Density = Annotated[float, Param("The chance that each sample is hit.", share=True)]


def _scatter(frame: Frame, seed: int, density: float, levels: list[int]) -> Frame:
    """Replace a share of the samples by one of the 8-bit `levels`, each as likely as the next."""
    random = np.random.default_rng([seed, frame.index])
    planes = []
    for number, plane in enumerate(frame.planes):
        black, white = frame.format.extremes(number)
        values = np.rint(black + np.array(levels) * (white - black) / 255).astype(plane.dtype)
        hit = np.flatnonzero(random.random(plane.size, np.float32) < density)
        noisy = plane.copy()
        noisy.reshape(-1)[hit] = values[random.integers(len(values), size=len(hit), dtype=np.uint16)]
        planes.append(noisy)
    return frame.with_planes(planes)


@noise_stage
def impulse(frame: Frame, seed: int, *, density: Density = 0.1) -> Frame:
    """Samples turn nearly black (0-9) or nearly white (246-255).

    This is Tamaru and Onizawa's model of rain and snow on television.
    """
    return _scatter(frame, seed, density, [*range(10), *range(246, 256)])


@noise_stage
def uniform(frame: Frame, seed: int, *, density: Density = 0.1) -> Frame:
    """Samples take any value from black to white."""
    return _scatter(frame, seed, density, list(range(256)))


@noise_stage
def salt_pepper(frame: Frame, seed: int, *, density: Density = 0.1) -> Frame:
    """Samples turn exactly black or white."""
    return _scatter(frame, seed, density, [0, 255])
