"""What every source offers."""

from collections.abc import Iterator
from fractions import Fraction

from ...core.frame import Frame
from ..remux.passthrough_queue import Passthrough


class Source:
    """Frames in order, from one thread. Each carries an `Origin`, and their times rise strictly."""

    live = False
    """Whether it runs on by itself, and so drops frames rather than wait."""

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
        self.dropped = 0
        self.damaged = 0
        self.warnings: list[str] = []

    def frames(self) -> Iterator[Frame]:
        raise NotImplementedError

    def stop(self) -> None:
        """Make `frames` end soon, if it could wait for ever. Any thread may call it."""

    def close(self) -> None:
        """Free the input, once `frames` is no longer running."""


def exact_rate(rate: float) -> Fraction:
    """A typed frame rate as a fraction: 29.97 means 30000/1001."""
    ntsc = Fraction(round(rate * 1.001) * 1000, 1001)
    return ntsc if rate != int(rate) and ntsc and abs(ntsc - rate) < 0.005 else Fraction(rate).limit_denominator(1000)
