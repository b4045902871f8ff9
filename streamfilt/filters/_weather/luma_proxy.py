"""The small 8-bit luma on which weather is decided, so that a large frame costs little more than a small one."""

import cv2
import numpy as np

from ...core.frame import Frame, Plane
from ...motion.pyramid import MOST_PIXELS, brightness, reduced
from ...simd.jit import kernel

_LARGE_FRAME_PIXELS = 300_000


def shrinkage(frame: Frame) -> int:
    """How many times smaller than the frame its proxy is: 1 up to 540p, 2 at 720p and 3 at 1080p."""
    pixels = frame.height * frame.width
    return 1 if pixels <= MOST_PIXELS else int(np.ceil(np.sqrt(pixels / _LARGE_FRAME_PIXELS)))


@kernel
def _shrink(plane: Plane, factor: int, out: Plane) -> None:
    height, width = plane.shape
    sums, boxes = np.empty(out.shape[1] * factor, np.uint32), np.empty(out.shape[1] * factor, np.uint32)
    share = np.float32(1 / factor**2)
    for y in range(len(out)):
        sums[:] = 0
        for line in range(factor):
            row = plane[min(y * factor + line, height - 1)]
            for x in range(width):
                sums[x] += row[x]
        sums[width:] = sums[width - 1]
        boxes[:] = 0
        for shift in range(factor):
            part = sums[shift:]
            for x in range(len(part)):
                boxes[x] += part[x]
        target = out[y]
        for x in range(len(target)):
            target[x] = np.uint8(np.float32(boxes[np.uint64(x * factor)]) * share + np.float32(0.5))


def proxy(frame: Frame) -> Plane:
    """Box means of the luma, extended to a height that is a multiple of 8 and a width that is one of 16."""

    def compute() -> Plane:
        factor = shrinkage(frame)
        small, scale = reduced(frame)
        if scale != factor:
            small = np.empty((-(-frame.height // factor), -(-frame.width // factor)), np.uint8)
            _shrink(brightness(frame), factor, small)
        below, beside = -small.shape[0] % 8, -small.shape[1] % 16
        return cv2.copyMakeBorder(small, 0, below, 0, beside, cv2.BORDER_REPLICATE) if below or beside else small

    return frame.memo("weather.proxy", compute)
