"""A picture as the stages see it: planar, at its native depth and subsampling."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import PipelineError

Plane = NDArray[Any]
T = TypeVar("T")

MAX_SIDE = 16384


@dataclass(frozen=True)
class Format:
    """What the samples of a frame mean.

    The planes are Y, U, V for `yuv` (chroma may be smaller, by any factor, rounded up) and R, G, B for `rgb`.
    `gray` has one plane, or several unrelated ones when it comes from an array with 2, 4 or more channels.
    """

    model: Literal["yuv", "rgb", "gray"]
    depth: int = 8
    full_range: bool = True

    @property
    def peak(self) -> int:
        """The largest sample value."""
        return (1 << self.depth) - 1

    @property
    def unit(self) -> float:
        """One 8-bit level, in sample values."""
        return self.peak / 255 if self.full_range else float(1 << (self.depth - 8))

    def is_chroma(self, plane: int) -> bool:
        return self.model == "yuv" and plane > 0

    def extremes(self, plane: int) -> tuple[int, int]:
        """Black and white (for chroma, the two ends of its range) in sample values."""
        if self.full_range:
            return 0, self.peak
        shift = self.depth - 8
        return 16 << shift, (240 if self.is_chroma(plane) else 235) << shift


class _Memo:
    """Values computed once, by whichever thread asks first."""

    def __init__(self) -> None:
        self.locks: dict[Hashable, threading.Lock] = {}
        self.values: dict[Hashable, Any] = {}


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture. Its planes are C-contiguous uint8 or uint16 arrays that nobody writes into."""

    planes: tuple[Plane, ...]
    format: Format
    index: int = 0
    time: float = 0.0
    """Seconds. Like `index`, it counts from the input's first frame, wherever a cut begins."""
    interlaced: bool = False
    rotation: int = 0
    """Degrees that a player turns the picture, counter-clockwise."""
    notes: Mapping[str, float] = field(default_factory=dict)
    """What the stages so far have found in this frame, for the log and the summary."""
    origin: Any = None
    """What the source hands on to the sink: exact timestamps, alpha, side data. Stages leave it alone."""
    context: int = 0
    """For a frame that is read only to fill a window: how far it lies before (negative) or after the wanted ones."""
    hdr: bool = False
    """Whether its transfer curve is PQ or HLG."""
    _memo: _Memo = field(default_factory=_Memo, init=False, repr=False)

    @cached_property
    def _layout(self) -> tuple[Any, ...]:
        return *astuple(self.format), *(plane.shape for plane in self.planes)

    @property
    def height(self) -> int:
        return int(self.planes[0].shape[0])

    @property
    def width(self) -> int:
        return int(self.planes[0].shape[1])

    @property
    def found(self) -> dict[str, float]:
        """The notes of the noises that are there."""
        return {name: float(amount) for name, amount in self.notes.items() if amount}

    def with_planes(self, planes: Iterable[Plane]) -> Frame:
        return replace(self, planes=tuple(planes))

    def noting(self, **found: float) -> Frame:
        """The same picture with more notes. It shares this frame's by-products."""
        return self._alias(notes={**self.notes, **found})

    def bare(self) -> Frame:
        """The same picture and by-products, without its `origin`, which may hold the picture as it was decoded."""
        return self._alias(origin=None)

    def hollowed(self) -> Frame:
        """A stand-in that has this frame's shape and by-products, and lets its pixels go. Its own are all zero."""
        planes = tuple(np.broadcast_to(plane.dtype.type(0), plane.shape) for plane in self.planes)
        return self._alias(planes=planes, origin=None)

    def _alias(self, **changes: Any) -> Frame:
        alias = replace(self, **changes)
        object.__setattr__(alias, "_memo", self._memo)
        return alias

    def matches(self, other: Frame) -> bool:
        """Whether the two frames can be compared sample by sample."""
        return self._layout == other._layout

    def memo(self, key: Hashable, compute: Callable[[], T]) -> T:
        """A costly by-product of this frame, computed once and freed with it.

        The key must name all that the value depends on, so that the cache never changes a result.
        The value must not refer to another frame, or the whole clip stays in memory.
        """
        memo = self._memo
        if key not in memo.values:
            with memo.locks.setdefault(key, threading.Lock()):
                if key not in memo.values:
                    memo.values[key] = compute()
        return memo.values[key]

    def field(self, parity: int) -> Frame:
        """The even (0) or odd (1) rows, as a frame of their own."""
        height = len(self.planes[0][parity::2])

        def rows_of(plane: Plane) -> Plane:
            # 486 rows of 4:2:0 have 243 of chroma, which leaves the odd field one short. Its last is repeated.
            subsampling = -(-self.height // len(plane))
            rows = plane[parity::2]
            return rows.take(range(-(-height // subsampling)), axis=0, mode="clip")

        def cut() -> Frame:
            return replace(self, planes=tuple(map(rows_of, self.planes)), interlaced=False, notes={})

        return self.memo(("field", parity), cut).noting(**self.notes)

    @classmethod
    def from_array(cls, image: Any, index: int = 0) -> Frame:
        """A full-range frame from an H×W or H×W×C array of uint8 or uint16."""
        array = np.asarray(image)
        if array.dtype.kind != "u" or array.dtype.itemsize > 2:
            raise PipelineError(
                f"The image holds {array.dtype} samples; uint8 or uint16 is needed. "
                "Scale it to 0-255 or 0-65535 and convert it with astype()."
            )
        if array.ndim not in (2, 3) or array.size == 0:
            raise PipelineError(f"The image has shape {array.shape}; H×W or H×W×C, at least 1×1, is needed.")
        kind = np.uint8 if array.dtype.itemsize == 1 else np.uint16
        channels = [array] if array.ndim == 2 else [array[..., c] for c in range(array.shape[2])]
        # numba compiles a kernel anew for each layout and for read-only arrays, so there is only one.
        planes = tuple(
            c if c.flags.carray and c.dtype == kind else np.array(c, dtype=kind, order="C") for c in channels
        )
        return cls(planes, Format("rgb" if len(planes) == 3 else "gray", 8 * array.dtype.itemsize), index, index / 25)

    def to_array(self, like: Any) -> Plane:
        """The samples in the shape of the array `like`, sharing no memory with it."""
        if np.ndim(like) == 3:
            return np.stack(self.planes, axis=-1)
        return self.planes[0].copy() if np.may_share_memory(self.planes[0], like) else self.planes[0]


@dataclass(frozen=True)
class Window:
    """A frame and its neighbours in time, all of one size and format. It is shorter at the ends of a clip."""

    frames: Sequence[Frame]
    centre: int = 0

    @property
    def frame(self) -> Frame:
        return self.frames[self.centre]

    @property
    def before(self) -> int:
        return self.centre

    @property
    def after(self) -> int:
        return len(self.frames) - 1 - self.centre

    def get(self, offset: int) -> Frame | None:
        """The frame `offset` steps from the centre, if the window holds it."""
        return self.frames[self.centre + offset] if -self.before <= offset <= self.after else None

    def around(self, offset: int, before: int, after: int) -> Window:
        """The part of this window that reaches `before` and `after` from the frame at `offset`."""
        centre = self.centre + offset
        first = max(0, centre - before)
        return Window(self.frames[first : centre + after + 1], centre - first)
