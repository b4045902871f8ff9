"""A video's usual frame rate: the one that it states, or else the one that its first packets show."""

import itertools
import statistics
from fractions import Fraction
from typing import Any

FILM = Fraction(24000, 1001)
_NTSC_FIELD = Fraction(1001, 60000)  # seconds
_MOST_STATED = 480  # frames a second; FFmpeg gives its clock's tick, often 1000, for a video that states no rate
_USUAL = [Fraction(rate) for rate in (10, 12, 15, 20, 24, 25, 30, 48, 50, 60, 90, 100, 120, 240)]
_ROUNDED = 2e-4  # share; 23.98 is this near to 24000/1001, and 24 is five times as far
_APPROXIMATED = 5e-7  # share; FFmpeg reads Matroska's 59.94 as 19001/317, and an editor's 2997/100 is twice as far
_NEAR = 0.03  # share by which a second or two of uneven times may miss the rate that the camera was set to


def stated_rate(video: Any, timed: bool) -> Fraction | None:
    rates = [video.guessed_rate, video.average_rate] if timed else [video.codec_context.framerate]
    if timed and all(rates) and rates[0] > 1.5 * rates[1] and rates[0] > 60:  # the finest step of a variable rate
        rates.reverse()
    rate = next((Fraction(rate).limit_denominator(1001) for rate in rates if rate and rate <= _MOST_STATED), None)
    return rate and ntsc_if_near(rate, _APPROXIMATED)


def ntsc_if_near(rate: Fraction, share: float = _ROUNDED) -> Fraction:
    ntsc = Fraction(1000 * round(rate), 1001)
    return ntsc if abs(ntsc - rate) < share * rate else rate


def _steps(packets: list[Any]) -> list[Fraction]:
    """The seconds from each frame to the next, without the last few, whose neighbours may be yet to come."""
    if any(packet.pts is None for packet in packets):
        return [Fraction(packet.duration * packet.time_base) for packet in packets]
    times = sorted(Fraction(packet.pts * packet.time_base) for packet in packets)
    return [b - a for a, b in itertools.pairwise(times[:-4] if len(times) > 16 else times)]


def measured_rate(packets: list[Any]) -> Fraction | None:
    steps = [step for step in _steps(packets) if step > 0]
    if not steps:
        return None
    pause = 3 * statistics.median(steps)
    rate = 1 / statistics.mean(step for step in steps if step < pause)
    usual = min(_USUAL, key=lambda usual: abs(usual - rate))
    return (
        usual if abs(usual / rate - 1) < _NEAR else Fraction(round(rate)) if rate > 4 else rate.limit_denominator(100)
    )


def is_soft_telecine(packets: list[Any], timed: bool) -> bool:
    """Whether film frames are flagged to last two and three NTSC fields in turn (3:2 pulldown)."""
    for steps in ([packet.duration * packet.time_base for packet in packets], _steps(packets) if timed else []):
        fields = [float(step / _NTSC_FIELD) for step in steps]
        two_or_three = all(min(abs(count - 2), abs(count - 3)) < 0.1 for count in fields)
        if len(fields) >= 8 and two_or_three and abs(statistics.mean(fields) - 2.5) < 0.1:
            return True
    return False
