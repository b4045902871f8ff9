"""`protect`: the parts of a picture that a filter must not touch."""

from __future__ import annotations

import numbers
import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import PipelineError
from .frame import MAX_SIDE, Frame, Plane
from .parameters import show

_GEOMETRY = re.compile(r"(\d{1,6})x(\d{1,6})\+(\d{1,6})\+(\d{1,6})")
_KEYS = ("x", "y", "width", "height")
HELP = "Rectangles [x, y, width, height] or WIDTHxHEIGHT+X+Y in pixels, or a mask picture whose white is kept."

Rectangle = tuple[int, int, int, int]


@dataclass(frozen=True, eq=False)
class Protection:
    """Rectangles and masks, in the picture's orientation as a player shows it.

    `files` are mask pictures still to be read: the pipeline turns them into `masks`, as filters open no files.
    """

    rectangles: tuple[Rectangle, ...] = ()
    files: tuple[Path, ...] = ()
    masks: tuple[Plane, ...] = ()
    _drawn: dict[Any, list[Plane]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def parse(cls, value: Any) -> Protection | None:
        if value is None or isinstance(value, Protection):
            return value
        several = isinstance(value, list | tuple) and not (value and isinstance(value[0], numbers.Real))
        rectangles, files, masks = [], [], []
        for item in value if several else [value]:
            if isinstance(item, np.ndarray) and item.ndim == 2 and item.size:
                masks.append(item != 0)
            elif isinstance(item, os.PathLike) or (isinstance(item, str) and re.search(r"\.[A-Za-z]\w+$", item)):
                files.append(Path(item))
            else:
                rectangles.append(parse_rectangle(item))
        return cls(tuple(rectangles), tuple(files), tuple(masks))

    def with_masks(self, masks: list[Plane]) -> Protection:
        """This protection once its `files` have been read."""
        return replace(self, masks=(*self.masks, *masks), files=())

    def restore(self, original: Frame, filtered: Frame) -> Frame:
        """`filtered`, with the protected samples taken from `original`."""
        key = (original.rotation, *(plane.shape for plane in original.planes))
        kept = self._drawn.get(key) or self._drawn.setdefault(key, self._draw(original))
        return filtered.with_planes(
            new if new is old else np.where(mask, old, new)
            for mask, old, new in zip(kept, original.planes, filtered.planes)
        )

    def _draw(self, frame: Frame) -> list[Plane]:
        if self.files:
            raise PipelineError(f"protect names the file {self.files[0]}. Read it, and pass the mask as an H×W array.")
        turns = round(frame.rotation / 90) % 4
        height, width = (frame.width, frame.height) if turns % 2 else (frame.height, frame.width)
        shown = np.zeros((height, width), bool)
        for x, y, w, h in self.rectangles:
            if x >= width or y >= height:
                raise PipelineError(
                    f"protect: the rectangle [{x}, {y}, {w}, {h}] lies outside the {width}×{height} picture. "
                    "Give x, y, width and height in pixels from the top left."
                )
            shown[y : y + h, x : x + w] = True
        for mask in self.masks:
            shown |= _fit(mask, height, width)
        stored = np.rot90(shown, -turns)
        return [_fit(stored, *plane.shape) for plane in frame.planes]


def _fit(mask: Plane, height: int, width: int) -> Plane:
    """The mask at another size. A sample is kept if any that it covers is."""
    for axis, size in enumerate((height, width)):
        have = mask.shape[axis]
        factor = -(-have // size)
        subsampled = -(-have // factor) == size
        starts = np.arange(size) * factor if subsampled else np.arange(size) * have // size
        mask = np.logical_or.reduceat(mask, starts, axis)
    return mask


def parse_rectangle(item: Any) -> Rectangle:
    sides = item
    if isinstance(item, str) and (match := _GEOMETRY.fullmatch(item.strip())):
        sides = [int(match[group]) for group in (3, 4, 1, 2)]
    elif isinstance(item, dict) and set(item) == set(_KEYS):
        sides = [item[key] for key in _KEYS]
    if isinstance(sides, list | tuple) and len(sides) == 4:
        whole = [int(v) for v in sides if isinstance(v, numbers.Integral) and 0 <= int(v) <= MAX_SIDE]
        if len(whole) == 4 and whole[2] and whole[3]:
            return whole[0], whole[1], whole[2], whole[3]
    raise PipelineError(f"protect cannot be {show(item)}. It takes: {HELP}")
