"""What every source offers."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from ...core.frame import Frame
from ...core.timecode import Timecode
from ..remux.passthrough_queue import Passthrough
from .timetable import Timetable


class FrameSize(NamedTuple):
    width: int
    height: int
    bytes_per_pixel: float

    @classmethod
    def of(cls, video: Any) -> "FrameSize | None":
        """Of a track, if its header tells."""
        context = video.codec_context
        return cls(context.width, context.height, context.format.padded_bits_per_pixel / 8) if context.format else None


class Source:
    """Frames in order, from one thread. Each carries an `Origin`, and their times rise strictly."""

    live = False
    """Whether it runs on by itself, and so drops frames rather than wait."""

    by_arrival = False
    """Whether its frames have no times of their own, and take that at which they are read."""

    rate_stated = False
    """Whether `rate` is the one that a video states, and no measurement or default."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.rate = Fraction(25)
        self.time_base = Fraction(1, 25)
        self.aspect: Fraction | None = None
        """The width of a pixel over its height, where that is stated."""
        self.expected: int | None = None
        """About how many frames will come, where that is known."""
        self.passthrough: Passthrough | None = None
        """All that the input holds besides the pictures."""
        self.context = 0, 0
        """How many frames before and after a cut to give too, marked as `Frame.context`. Set it before `frames`."""
        self.dropped = 0
        self.damaged = 0
        self.warnings: list[str] = []

    @property
    def timecode(self) -> Timecode:
        return Timecode(self.rate, self.passthrough.timecode if self.passthrough else None)

    def frame_size(self) -> FrameSize | None:
        """That of the first frame, if it is known before `frames`."""
        return FrameSize.of(self.passthrough.video) if self.passthrough else None

    def timetable(self) -> Timetable | None:
        """The times of all the input's frames, whatever the cut, if any of them can be sought."""
        return None

    def frames(self) -> Iterator[Frame]:
        raise NotImplementedError

    def stop(self) -> None:
        """Make `frames` end soon, if it could wait for ever. Any thread may call it."""

    def close(self) -> None:
        """Free the input, once `frames` is no longer running."""


def context_of(index: int, first: int, end: int) -> int:
    """`Frame.context` for a frame's number, if those from `first` up to `end` are wanted."""
    return min(0, index - first) + max(0, index - end + 1)


def exact_rate(rate: float) -> Fraction:
    """A typed frame rate as a fraction: 29.97 means 30000/1001."""
    ntsc = Fraction(round(rate * 1.001) * 1000, 1001)
    return ntsc if rate != int(rate) and ntsc and abs(ntsc - rate) < 0.005 else Fraction(rate).limit_denominator(1000)
