"""The other frames of a shot, each of which can be aligned to the one that is being filtered.

    for neighbour in motion.neighbours(window, 3, 3):
        luma = neighbour.plane(0)       # or neighbour.planes() for all of them

A filter that asks for `before` and `after` frames declares that same reach. Motion is found on luma, block by block
and to a fraction of a pixel, and is memoised on the frames. Weather, sensor noise and sparse impulses do not mislead
it. No block is vouched for: where something was hidden, or moved in a way that blocks cannot follow, the aligned
plane is simply wrong, so compare it with the centre frame before you trust it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.frame import Frame, Plane, Window
from .block_matching import Field
from .compensation import fill_unseen, warp
from .pyramid import pyramid
from .vectors_and_cuts import block_side, change, is_cut, track

Shrunk = int | tuple[int, int]  # one factor for both sides, or one across and one down

# Mean squared differences between adjacent frames. Set by hand, on clips that a lossy codec had been through.
_IDENTICAL = 0.005  # under this, a frame always repeats the last
_REPEAT_SHARE = 0.04  # so does one with under this share of the differences around it: only the codec has changed it
_REPEAT_MOST = 6  # but no codec changes a repeat by more than this


class _Side:
    """The neighbours on one side of a frame, which are tracked together."""

    def __init__(self, centre: Frame, forwards: bool, fine: bool) -> None:
        self.centre = centre
        self.forwards = forwards
        self.fine = fine
        self.path: list[Frame] = []
        self._fields: list[Field] = []

    def fields(self) -> list[Field]:
        if not self._fields:
            self._fields = track(self.centre, self.path, self.forwards, self.fine)
        return self._fields


@dataclass(frozen=True, eq=False)
class Neighbour:
    """Another frame of the same shot. Its motion is found when first needed."""

    offset: int
    """Its place in the window: negative before the centre."""
    frame: Frame
    """As it stands, not aligned."""
    centre: Frame
    _side: _Side
    _rank: int

    @property
    def field(self) -> Field:
        return self._side.fields()[self._rank]

    def plane(self, number: int) -> Plane:
        """One of its planes, aligned to the centre frame: a new array of the same shape and type."""
        return self.align(self.frame.planes[number])

    def planes(self) -> tuple[Plane, ...]:
        """All its planes, aligned to the centre frame."""
        return tuple(map(self.align, self.frame.planes))

    def align(self, picture: Plane, shrunk: Shrunk = 0, out: Plane | None = None) -> Plane:
        """Any C-contiguous uint8 or uint16 picture of this neighbour, aligned to the centre frame.

        It is `shrunk` times smaller than the frame; by default that follows from its size. What this neighbour did
        not see, beyond its border, repeats that border.
        """
        peak = 255 if picture.dtype == np.uint8 else self.frame.format.peak
        out = np.empty_like(picture) if out is None else out
        return warp(picture, self.field, *self._grid(picture, shrunk), peak, out)

    def fill_unseen(self, aligned: Plane, stand_in: Plane, shrunk: Shrunk = 0) -> None:
        """Copy `stand_in` into a result of `align`, wherever that lay beyond this neighbour's border."""
        fill_unseen(self.field, *self._grid(aligned, shrunk), stand_in, aligned)

    def _grid(self, picture: Plane, shrunk: Shrunk) -> tuple[int, tuple[float, float]]:
        """The side of the field's blocks, and the (x, y) samples of `picture` to each of their pixels."""
        scale = pyramid(self.centre).scale
        across, down = shrunk if isinstance(shrunk, tuple) else (shrunk, shrunk)
        across = across or -(-self.centre.width // picture.shape[1])
        down = down or -(-self.centre.height // picture.shape[0])
        return block_side(self.centre, self._side.fine), (scale / across, scale / down)


def neighbours(window: Window, before: int, after: int, most: int | None = None, fine: bool = False) -> list[Neighbour]:
    """The frames within `before` and `after` of the centre that show its scene at another moment, nearest first.

    The list stops at a cut, steps over a one-frame flash, and leaves out frames that only repeat another.
    It holds at `most` so many from each side, and may be empty. With `fine`, they are tracked more closely.
    """
    window = window.around(0, before, after)
    repeats = _repeats(window)
    found = _walk(window, repeats, -1, most, fine) + _walk(window, repeats, 1, most, fine)
    return sorted(found, key=lambda neighbour: abs(neighbour.offset))


def shot(window: Window) -> range:
    """The offsets of the window's frames that belong to the centre's shot."""
    offsets = [0, *(neighbour.offset for neighbour in neighbours(window, window.before, window.after))]
    return range(min(offsets), max(offsets) + 1)


def _repeats(window: Window) -> list[bool]:
    """For each frame but the last, whether the next one repeats it."""
    changes = [change(later, earlier) for earlier, later in zip(window.frames, window.frames[1:])]

    def is_repeat(i: int) -> bool:
        sides = changes[max(i - 2, 0) : i], changes[i + 1 : i + 3]
        usual = min((max(side) for side in sides if side), default=0)
        return changes[i] < max(_IDENTICAL, _REPEAT_SHARE * usual)

    return [amount < _REPEAT_MOST and is_repeat(i) for i, amount in enumerate(changes)]


def _walk(window: Window, repeats: list[bool], direction: int, most: int | None, fine: bool) -> list[Neighbour]:
    found: list[Neighbour] = []
    side = _Side(window.frame, direction > 0, fine)
    last = window.frame
    flash = None

    def cut(near: Frame, far: Frame) -> bool:
        return is_cut(near, far) if direction > 0 else is_cut(far, near)

    for offset in range(direction, direction * len(window.frames), direction):
        frame = window.get(offset)
        if frame is None or len(found) == most:
            break
        if repeats[window.centre + offset - (direction > 0)]:
            continue
        # A flash is unlike the frames on both its sides, which are like each other. Anything else is a new shot.
        if flash and (not cut(flash, frame) or cut(last, frame)):
            break
        if cut(last, frame):
            flash = frame
            continue
        found.append(Neighbour(offset, frame, window.frame, side, len(found)))
        side.path.append(frame)
        last, flash = frame, None
    return found
