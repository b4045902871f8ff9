"""Takes a veil off a frame at full size, by inverting the scattering model I = J·t + A·(1 − t)."""

import cv2
import numpy as np
from numpy.typing import NDArray

from ...core.frame import Frame, Plane
from ...simd.jit import kernel
from .._shared.colour_matrix import weighted_sum
from .._shared.yuv import TO_RGB
from .cells import BLACK, LUMA, black_and_span, colour_planes
from .estimator import BLUE, Veil

Strips = NDArray[np.float32]  # gain, airlight and tint × rows of cells × columns of samples

KNEE = 0.04  # the gain fades in over about this far below the airlight, so that a sky's grain and colour stay
MOST_DARKENING = 0.85  # of a pixel's level; what is nearer and darker than its patch keeps some shading
_BLUE_AS_YUV = np.linalg.solve(TO_RGB, BLUE)


def recover(frame: Frame, veil: Veil, strength: float) -> Frame:
    planes = colour_planes(frame)
    is_rgb = len(planes) == 3 and frame.format.model != "yuv"
    luma = weighted_sum(planes, LUMA, 0, frame.format.peak, planes[0].dtype) if is_rgb else planes[0]
    gain = strength * veil.opacity / (1 - veil.opacity)
    blues = BLUE if is_rgb else (0, *_BLUE_AS_YUV[1:])
    luma_range = black_and_span(frame, 0)
    cleared = []
    for number, plane in enumerate(planes):
        height, width = plane.shape
        guide = luma if luma.shape == plane.shape else cv2.resize(luma, (width, height))
        zero, span = black_and_span(frame, number)
        tint = veil.airlight * veil.blueness * float(blues[number] * span)
        strips = np.stack([cv2.resize(grid, (width, len(grid))) for grid in (gain, veil.airlight, tint)])
        result = np.empty_like(plane)
        unveil(plane, guide, strips, *luma_range, frame.format.is_chroma(number), zero, frame.format.peak, result)
        cleared.append(result)
    return frame.with_planes([*cleared, *frame.planes[len(cleared) :]])


@kernel
def unveil(
    plane: Plane, luma: Plane, strips: Strips, black: int, span: int, is_chroma: bool, zero: int, peak: int, out: Plane
) -> None:
    """Luma moves away from the airlight by the gain, which is 1/t − 1. Colour loses the veil's tint, and deepens.

    `luma` has the plane's size, and runs from `black` over `span`. Chroma is grey at `zero`. The tint is in samples.
    """
    height, width = plane.shape
    last = strips.shape[1] - 1
    none = np.float32(0)  # a bare number would widen the loop to 64 bits
    one = np.float32(1)
    per_sample = np.float32(1 / span)
    for y in range(height):
        position = min(max((y + 0.5) * (last + 1) / height - 0.5, 0.0), last)
        above = int(position)
        below = min(above + 1, last)
        lower = np.float32(position - above)
        upper = one - lower
        for x in range(width):
            gain = upper * strips[0, above, x] + lower * strips[0, below, x]
            airlight = upper * strips[1, above, x] + lower * strips[1, below, x]
            tint = upper * strips[2, above, x] + lower * strips[2, below, x]
            level = (np.float32(luma[y, x]) - np.float32(black)) * per_sample
            depth = max(airlight - level, none)
            darkening = gain * depth * depth / (depth + np.float32(KNEE))
            darkening = min(darkening, np.float32(MOST_DARKENING) * max(level - np.float32(BLACK), none))
            opacity = darkening / (depth + darkening + np.float32(KNEE))
            grey = np.float32(zero) if is_chroma else np.float32(luma[y, x])
            # The model divides by 1 − opacity. This is its first-order part, which keeps colour noise down.
            colour = (np.float32(plane[y, x]) - grey - opacity * tint) * (one + opacity)
            value = grey + colour - (none if is_chroma else darkening * np.float32(span))
            out[y, x] = np.int32(min(max(value + np.float32(0.5), none), np.float32(peak)))
