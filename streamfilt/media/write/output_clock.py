"""The unit in which an output counts time, and each frame's time in it."""

from fractions import Fraction

from ..containers import FIXED_RATE, GAPLESS, QUICKTIME
from ..frame_conversion import Origin
from ..read.frame_rate import ntsc_if_near
from ..read.source import Source

COUNTING = ("mpeg1video", "mpeg2video")
"""These encoders take their time base for the frame rate, so they get frame numbers in place of times."""
_ROUNDING = Fraction(1, 1000)  # seconds: the tick of Matroska and FLV
_FINEST_IN_MPEG4 = 65535  # ticks a second


class OutputClock:
    """`first` is the time of the first frame, and `shift` what the output takes off every time."""

    def __init__(self, source: Source, container: str, encoder: str, first: Fraction, shift: Fraction) -> None:
        # Editors write 29.97 as 2997/100, but the broadcast formats know only 30000/1001.
        self.rate = ntsc_if_near(source.rate) if encoder in COUNTING or container in GAPLESS else source.rate
        self.tick = 1 / self.rate if container in FIXED_RATE else source.time_base
        # The input's clock could only round the times of a constant rate, and editors take that for a variable one.
        rounded = (1 / source.rate / source.time_base).denominator > 1
        from_quicktime = source.passthrough and source.passthrough.container.format.name.startswith("mov")
        self._steadies = container in QUICKTIME and rounded and source.rate_stated and not from_quicktime
        self._step = 1 / source.rate
        if self._steadies:
            numerator = source.rate.numerator
            self.tick = Fraction(1, numerator if numerator >= 1000 else 1000 * numerator)
        if self.tick.denominator > _FINEST_IN_MPEG4 and encoder == "mpeg4":
            self.tick = Fraction(1, 60000)
        elif container == "gif":
            self.tick = Fraction(1, 100)
        self._first, self._shift = first, shift
        self.first_pts = round((first - shift) / self.tick)

    def timing(self, origin: Origin) -> tuple[int, int]:
        """A frame's time and duration, in ticks."""
        if not self._steadies:
            return round((origin.time - self._shift) / self.tick), max(1, round(origin.duration / self.tick))
        return self.first_pts + self._steadied(origin.time - self._first), max(1, self._steadied(origin.duration))

    def _steadied(self, seconds: Fraction) -> int:
        whole_frames = round(seconds / self._step) * self._step
        return round((whole_frames if abs(whole_frames - seconds) <= _ROUNDING else seconds) / self.tick)
