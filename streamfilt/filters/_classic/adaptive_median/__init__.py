"""Hwang and Haddad's adaptive median."""

from ....core.frame import Frame
from ....core.stage import frame_filter
from ..._shared.switching_parameters import MaxSize


@frame_filter()
def adaptive_median(frame: Frame, *, max_size: MaxSize = 15) -> Frame:
    """Median whose window grows with the noise, for impulses of any level.

    The window grows until its median is neither its least nor its greatest sample. The centre becomes that median
    if it is one of those two, and otherwise stays. So it also flattens every true peak and dip, and fine texture
    with them. Flat areas are slowest, as the window grows to max_size there.

    Hwang and Haddad's filter, a baseline in the salt and pepper papers.
    """
    from .kernel import adaptive_median as apply

    return frame.with_planes(apply(plane, max_size // 2, frame.format.depth) for plane in frame.planes)
