"""Frames as programs hold them: interleaved RGB or BGR, as integers or as floats from 0 to 1."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ..errors import PipelineError
from .frame import Frame, Plane

Order = Literal["rgb", "bgr"]
_PEAK = 65535  # floats are filtered as 16-bit integers
_OVERSHOOT = 0.5  # how far past 0 and 1 a float may lie, as resampling and added noise leave it


class Given:
    """One caller's array, as a `frame` that shares no memory with it: a camera loop may fill the same buffer again."""

    def __init__(self, image: Any, index: int, rate: float, order: Order) -> None:
        if image is None:
            raise PipelineError("The frame is None, which is what cv2.VideoCapture.read gives at the end. Stop there.")
        array = np.asarray(image)
        self._floats = array.copy() if array.dtype.kind == "f" else None
        if self._floats is not None:
            array = _quantised(array)
        frame = Frame.from_array(array, index)
        self._flat = array.ndim == 2
        self._step = -1 if order == "bgr" and len(frame.planes) == 3 else 1
        planes = tuple(p.copy() if np.may_share_memory(p, image) else p for p in frame.planes[:: self._step])
        self.frame = replace(frame, planes=planes, time=index / rate)

    def like(self, result: Frame) -> Plane:
        """`result` as a new array of the caller's shape, type and order. A float that no filter changed stays exact."""
        pairs = list(zip(result.planes, self.frame.planes))[:: self._step]
        if self._floats is None:
            return pairs[0][0].copy() if self._flat else np.stack([new for new, _ in pairs], axis=-1)
        for channel, (new, old) in enumerate(pairs):
            if new is not old:
                target = self._floats if self._flat else self._floats[..., channel]
                np.copyto(target, new / np.float32(_PEAK), where=new != old)
        return self._floats


def _quantised(array: Plane) -> Plane:
    low, high = (array.min(), array.max()) if array.size else (0, 0)
    if not -_OVERSHOOT <= low <= high <= 1 + _OVERSHOOT:
        raise PipelineError(
            f"The frame's floats run from {low:g} to {high:g}, where 0 to 1 is needed. "
            "Divide it by its white level, such as 255, and replace any NaN."
        )
    scaled = np.multiply(array, _PEAK, dtype=np.float32)
    return np.rint(scaled.clip(0, _PEAK, out=scaled), out=scaled).astype(np.uint16)
