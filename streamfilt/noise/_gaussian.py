"""Sensor noise."""

from typing import Annotated

import numpy as np

from ..core.array_types import FloatPlane
from ..core.frame import Frame, Plane
from ..core.parameters import Param
from ..core.stage import noise_stage


@noise_stage
def gaussian(
    frame: Frame,
    seed: int,
    *,
    sigma: Annotated[float, Param("The standard deviation, in 8-bit levels.", 0, 128)] = 10,
    luma_only: Annotated[bool, Param("Change brightness only: one value for R, G and B, or none for chroma.")] = False,
) -> Frame:
    """Every sample gains normal noise, as from a sensor in poor light."""
    random = np.random.default_rng([seed, frame.index])

    def draw(plane: Plane) -> FloatPlane:
        return random.standard_normal(plane.shape, np.float32) * np.float32(sigma * frame.format.unit)

    shared = draw(frame.planes[0]) if luma_only else None
    planes = []
    for number, plane in enumerate(frame.planes):
        if luma_only and frame.format.is_chroma(number):
            planes.append(plane)
        else:
            noisy = plane + (draw(plane) if shared is None else shared)
            np.rint(noisy, out=noisy)
            np.clip(noisy, 0, frame.format.peak, out=noisy)
            planes.append(noisy.astype(plane.dtype))
    return frame.with_planes(planes)
