"""Toh and Isa's noise adaptive fuzzy switching median (NAFSM)."""

import numpy as np

from ...core.frame import Frame, Plane
from ...core.stage import frame_filter
from .._shared.impulse_levels import lone_histogram, outer_peak
from .._shared.suspect_masks import NOTHING, STEEPEST, mark, output_for, pad
from .._shared.switching_medians import RAMP, REACH, growing_median
from .._shared.switching_parameters import FoundHigh, FoundLow, RampEnd, RampStart, check_order, down_to, up_to


@frame_filter(check=check_order)
def nafsm(frame: Frame, *, t1: RampStart = 10, t2: RampEnd = 30, low: FoundLow = None, high: FoundHigh = None) -> Frame:
    """Fuzzy switching median that finds the levels of the salt and pepper itself.

    The two levels are the histogram's outermost peaks, and a plane without such peaks is left alone. A sample at
    either moves towards the median of the clean samples in the smallest window, up to 7×7, that holds one. For
    `impulse` noise, which has no single level, set low=9 and high=246. In a noisy frame, true black or white areas
    count as noise, and their edges are smeared.

    Toh and Isa's filter, as given by Katircioglu, BAJECE, 2018.
    """
    planes, unit = list(frame.planes), frame.format.unit
    for number, plane in enumerate(frame.planes):
        if marked := salt_and_pepper(frame, number, low, high):
            planes[number] = output_for(plane)
            width = np.float32(max((t2 - t1) * unit, STEEPEST))
            growing_median(*marked, planes[number], RAMP, np.float32(t1 * unit), width)
    return frame.with_planes(planes)


def salt_and_pepper(frame: Frame, number: int, low: float | None, high: float | None) -> tuple[Plane, Plane] | None:
    """One plane padded for `growing_median`, and its holes; or None if it shows no such noise."""
    format, plane = frame.format, frame.planes[number]
    black, white = format.extremes(number)
    peak = format.peak
    values = pad(plane, REACH)
    dark = NOTHING if low is None else up_to(low, format)
    bright = NOTHING if high is None else down_to(high, format)
    if low is None or high is None:
        counts = lone_histogram(values, REACH, format)
        if low is None and (level := outer_peak(counts, black, plane.size)) is not None:
            dark = level, level
        if high is None and (level := outer_peak(counts[::-1], peak - white, plane.size)) is not None:
            bright = peak - level, peak - level
    return None if dark == bright == NOTHING else (values, mark(values, dark, bright, REACH))
