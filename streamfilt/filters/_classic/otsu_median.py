"""Luo, Liu and Li's switching median, whose noise ranges come from Otsu's thresholds."""

from typing import Annotated, Literal

import numpy as np

from ...core.frame import Frame, Plane
from ...core.parameters import Param
from ...core.stage import frame_filter
from .._shared.impulse_levels import lone_histogram, otsu_thresholds, spike_edge
from .._shared.suspect_masks import NOTHING, Span, mark, output_for, pad, unpad
from .._shared.switching_medians import fixed_median
from .._shared.switching_parameters import FoundHigh, FoundLow, check_order, down_to, up_to

_HEAVY = 0.45  # the share of suspects from which the window is 5×5; the paper gives none


@frame_filter(check=check_order)
def otsu_median(
    frame: Frame,
    *,
    ranges: Annotated[
        Literal["refined", "otsu"],
        Param("The noise ranges. The paper prints otsu, which calls half of a picture noise."),
    ] = "refined",
    t3: Annotated[float, Param("A suspect changes only if it is further than this from the median.", 0, 255)] = 10,
    size: Annotated[Literal[3, 5] | None, Param("The window's side. Unset, it is 5 if over 45% are suspect.")] = None,
    low: FoundLow = None,
    high: FoundHigh = None,
) -> Frame:
    """Switching median that finds a dark and a bright range of noise, for salt and pepper or `impulse`.

    Otsu's method splits the histogram in three, and each outer class is narrowed to the spike of noise in it. A plane
    without spikes is left alone. A sample in either range becomes the median of the clean samples in its window.
    Above about 70% noise some windows hold none, and specks remain. True black or white areas lose their outer edge.

    Luo, Liu and Li, "An improved median filter image denoising method".
    """
    format, planes = frame.format, list(frame.planes)
    for number, plane in enumerate(frame.planes):
        values = pad(plane, 2)
        found = _noise_ranges(frame, number, values, ranges == "refined") if None in (low, high) else (NOTHING, NOTHING)
        dark = found[0] if low is None else up_to(low, format)
        bright = found[1] if high is None else down_to(high, format)
        if not dark == bright == NOTHING:
            holes = mark(values, dark, bright)
            large = size == 5 if size else bool(np.count_nonzero(unpad(holes, 2)) > _HEAVY * plane.size)
            planes[number] = output_for(plane)
            fixed_median(values, holes, planes[number], large, np.float32(t3 * format.unit))
    return frame.with_planes(planes)


def _noise_ranges(frame: Frame, number: int, values: Plane, refine: bool) -> tuple[Span, Span]:
    format, plane = frame.format, frame.planes[number]
    black, white = format.extremes(number)
    peak = format.peak
    step = 1 << (format.depth - 8)
    t1, t2 = otsu_thresholds(plane, format)
    # The last 8-bit level of each range, counted from its own end of the scale.
    dark: int | None = t1
    bright: int | None = 255 - t2
    if refine:
        counts = lone_histogram(values, 2, format)
        dark = spike_edge(counts, black, t1, plane.size)
        bright = spike_edge(counts[::-1], peak - white, 255 - t2, plane.size)
    return (
        NOTHING if dark is None else (0, (dark + 1) * step - 1),
        NOTHING if bright is None else ((255 - bright) * step, peak),
    )
