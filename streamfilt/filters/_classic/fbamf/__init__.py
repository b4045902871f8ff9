"""The fuzzy based adaptive mean filter (FBAMF) of Patel, Jena, Majhi and Tripathy, 2012."""

from typing import Annotated

from ....core.frame import Frame
from ....core.parameters import Param
from ....core.stage import frame_filter
from ..._shared.switching_parameters import MaxSize, RampEnd, RampStart, check_order, down_to, up_to


@frame_filter(check=check_order)
def fbamf(
    frame: Frame,
    *,
    max_size: MaxSize = 15,
    t1: RampStart = 15,
    t2: RampEnd = 25,
    low: Annotated[float | None, Param("Samples at or below it are suspect. Unset, it is black.", 0, 255)] = None,
    high: Annotated[float | None, Param("Samples at or above it are suspect. Unset, it is white.", 0, 255)] = None,
) -> Frame:
    """Fuzzy adaptive mean, for salt and pepper up to 90%.

    Only black and white samples change. The window grows until it holds a sample that is neither, and the suspect
    moves towards the mean of those. For `impulse` noise, set low=9 and high=246. True black or white areas, such as
    letterbox bars, count as noise: their edges are smeared by up to half of max_size, and noise inside them turns grey.

    Patel, Jena, Majhi and Tripathy, IJCVSP, 2012.
    """
    from .kernel import adaptive_mean

    format, planes = frame.format, []
    for number, plane in enumerate(frame.planes):
        black, white = format.extremes(number)
        dark = (0, black) if low is None else up_to(low, format)
        bright = (white, format.peak) if high is None else down_to(high, format)
        planes.append(adaptive_mean(plane, dark, bright, max_size // 2, t1 * format.unit, t2 * format.unit))
    return frame.with_planes(planes)
