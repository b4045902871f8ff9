"""The pictures of one chosen frame, each within a budget of bytes."""

from __future__ import annotations

import base64
from dataclasses import dataclass

import cv2
import numpy as np

from ..core.frame import Frame, Plane
from ..core.frame_in_flight import Item
from ..media.frame_conversion import to_display
from ..media.write.views import REMOVED_GAIN, removed
from ..metrics.measures import quality_maps

_LARGE, _SMALL = (1280, 280_000), (720, 110_000)
"""The longest side and the most bytes, for the slider and for the pictures beside it."""
_DETAIL_HEIGHT, _DETAIL_WIDTH = 80, 160
_HEAT = cv2.applyColorMap(np.arange(256, dtype=np.uint8), cv2.COLORMAP_INFERNO).reshape(256, 3)[:, ::-1]
HEAT_STOPS = [f"#{colour.tobytes().hex()}" for colour in _HEAT[::-51]]
"""The quality map's colours, from an index of 0 to 1."""


@dataclass(frozen=True)
class Pictures:
    """Each is a `data:` address."""

    width: int
    height: int
    left: str
    right: str
    difference: str
    gain: int
    quality: str
    details: list[str]
    """Where the result is furthest from the reference (or else the input): left, right and any other reference."""
    detail_at: tuple[int, int]


def against_reference(item: Item) -> bool:
    """Where no filter ran, the thing to compare with is the reference."""
    return item.before is item.frame and item.reference is not None


def draw(item: Item) -> Pictures:
    other = item.reference if item.reference and against_reference(item) else item.before
    frames = [other, item.frame, *([item.reference] if item.reference and item.reference is not other else [])]
    shown = [to_display(frame) for frame in frames]
    difference = to_display(removed(other, item.frame))
    height, width = shown[0].shape[:2]
    x, y = _busiest(cv2.absdiff(shown[1], shown[2]) if len(shown) > 2 else difference)
    # A gentle filter's work would be too dark to see.
    brightest = np.quantile(difference[::2, ::2], 0.999)
    boost = next((factor for factor in (8, 4, 2) if 0 < factor * brightest <= 255), 1)
    small = max(width, height) <= 2 * _DETAIL_WIDTH  # the slider already enlarges it
    details = [] if small else [_embed(p[y : y + _DETAIL_HEIGHT, x : x + _DETAIL_WIDTH], *_SMALL) for p in shown]
    return Pictures(
        width,
        height,
        _embed(shown[0], *_LARGE),
        _embed(shown[1], *_LARGE),
        _embed(cv2.convertScaleAbs(difference, alpha=boost), *_SMALL),
        REMOVED_GAIN * boost,
        _embed(_quality(item.reference or item.before, item.frame), *_SMALL),
        details,
        (x, y),
    )


def _busiest(difference: Plane) -> tuple[int, int]:
    grey = cv2.cvtColor(difference, cv2.COLOR_RGB2GRAY)
    height, width = min(_DETAIL_HEIGHT, grey.shape[0]), min(_DETAIL_WIDTH, grey.shape[1])
    sums = cv2.boxFilter(grey, cv2.CV_32S, (width, height), anchor=(0, 0), normalize=False)
    inside = sums[: grey.shape[0] - height + 1, : grey.shape[1] - width + 1]
    y, x = divmod(int(inside.argmax()), inside.shape[1])
    return x, y


def _quality(reference: Frame, frame: Frame) -> Plane:
    """The quality index of the luma, or of R, G and B together, in the frame's shape and turned as it is."""
    count = 3 if frame.format.model == "rgb" else 1
    index = np.mean(quality_maps(*(f.with_planes(f.planes[:count]) for f in (reference, frame))), axis=0)
    levels = np.rint(255 * (1 - index.clip(0, 1))).astype(np.uint8)
    missing = frame.height - levels.shape[0], frame.width - levels.shape[1]
    levels = np.pad(levels, [(n // 2, n - n // 2) for n in missing], "edge")
    return _HEAT[shrink(np.rot90(levels, round(frame.rotation / 90)), _SMALL[0])]


def shrink(picture: Plane, side: int) -> Plane:
    scale = side / max(picture.shape[:2])
    if scale >= 1:
        return picture
    size = [max(1, round(n * scale)) for n in picture.shape[1::-1]]
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


def _embed(rgb: Plane, side: int, budget: int) -> str:
    """Lossless if that fits, and otherwise the best JPEG that does."""
    bgr = cv2.cvtColor(shrink(rgb, side), cv2.COLOR_RGB2BGR)
    kind, data = "png", cv2.imencode(".png", bgr)[1]
    for quality in (92, 85, 75, 60):
        if data.size > budget:
            full_chroma = cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444
            kind, data = "jpeg", cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, quality, *full_chroma])[1]
    if data.size > budget:
        return _embed(rgb, max(bgr.shape) * 3 // 4, budget)
    return f"data:image/{kind};base64,{base64.b64encode(data.tobytes()).decode()}"
