"""Baker, Al-Zuky and Abdul-Sattar's iterated fuzzy filter for Gaussian noise."""

from typing import Annotated, Literal

import numpy as np

from ....core.frame import Frame, Plane
from ....core.parameters import Param
from ....core.stage import frame_filter
from ..._shared.colour_matrix import transform, weighted_sum
from ..._shared.yuv import LUMA_WEIGHTS
from .kernel import Channel

_YIQ = np.array([LUMA_WEIGHTS, [0.596, -0.274, -0.322], [0.211, -0.523, 0.312]])


@frame_filter()
def ifaf(
    frame: Frame,
    *,
    alpha: Annotated[float, Param("Strength: steps above alpha times the noise count as edges.", 0, 50)] = 5,
    iterations: Annotated[int, Param("How many passes. Each measures the remaining noise anew.", 1, 50)] = 4,
    planes: Annotated[Literal["luma", "all"], Param("With luma, as in the paper, colour noise stays.")] = "luma",
) -> Frame:
    """Iterated fuzzy smoothing that stops at edges, for Gaussian noise.

    Each pixel moves towards those of its eight neighbours that no edge parts it from. The noise is measured in the
    calmest 8×8 block, leaving out flat and clipped ones such as letterbox bars; a plane with no other block is left
    alone. Faint texture is smoothed away, most of all in a picture that has no calm area, and hard edges soften
    by a pixel or two.

    Baker, Al-Zuky and Abdul-Sattar, "Colour Image Noise Reduction Using Fuzzy Filtering".
    """
    if frame.format.model == "rgb":
        return frame.with_planes(_filter_rgb(frame, alpha, iterations, 3 if planes == "all" else 1))
    return frame.with_planes(
        plane if planes == "luma" and frame.format.is_chroma(number) else _filter(frame, number, alpha, iterations)
        for number, plane in enumerate(frame.planes)
    )


def _filter(frame: Frame, number: int, alpha: float, iterations: int) -> Plane:
    plane, format = frame.planes[number], frame.format
    channel = Channel(plane, iterations, format.unit)
    if not channel.smooth(channel.noisy_blocks(*format.extremes(number)), alpha):
        return plane
    return channel.rounded(plane.dtype, format.peak)


def _filter_rgb(frame: Frame, alpha: float, iterations: int, count: int) -> list[Plane]:
    """Filter the first `count` of Y, I and Q, and add what each gained back to R, G and B."""
    peak, dtype = frame.format.peak, frame.planes[0].dtype
    black, white = frame.format.extremes(0)
    gains = []
    for number in range(count):
        source = weighted_sum(frame.planes, _YIQ[number], 0, peak, np.float32)
        channel = Channel(source, iterations, frame.format.unit)
        if number == 0:
            blocks = channel.noisy_blocks(black + 0.25, white - 0.25)  # white's luma may be a little off white
        channel.smooth(blocks, alpha)
        gains.append(np.subtract(channel.picture, source, out=source))
    # R, G and B each gain just what Y does.
    rgb_gains = gains * 3 if count == 1 else transform(gains, np.linalg.inv(_YIQ), np.zeros(3), peak, np.float32)
    return [weighted_sum((old, gain, gain), (1, 1, 0), 0, peak, dtype) for old, gain in zip(frame.planes, rgb_gains)]
