"""The `dirt` filter: blotch detection and removal for film and tape, by `weather`'s method with weights of its own."""

from typing import Annotated

from ..core.frame import Frame, Window
from ..core.parameters import Param
from ..core.stage import window_filter
from ..motion.field_order import both_fields
from ._kernel_prediction import Effort, Force, Lookahead, detector, reach
from ._kernel_prediction.repair import repair

_RADIUS = 5
"""Frames compared on each side, as in training."""


@window_filter(reach, needs_clip=True, fields=both_fields)
def dirt(
    window: Window,
    *,
    strength: Annotated[
        float, Param("Under 1, the share of the dirt that is taken out. Over 1, fainter marks count as dirt.", 0, 2)
    ] = 1,
    lookahead: Lookahead = None,
    effort: Effort = "best",
    force: Force = False,
) -> Frame:
    """Removes film dirt and tape drop-outs, and leaves clean shots untouched.

    Light and dark blotches, hairs and streaks along a line that last one frame are filled in from the aligned frames
    around them. It copes with grain, flicker, an unsteady picture and repeated frames, and keeps what has a track, such
    as a ball or a bird. Scratches that stay in place remain. It needs a clip: a single picture is left as it is.
    """
    found = detector.detect(window)
    if (region := found.region(detector.DIRT, strength, force)) is None:
        return window.frame.noting(dirt=0.0)
    frame = repair("dirt", window, region, radius=_RADIUS, best=effort == "best", strength=strength)
    return frame.noting(dirt=found.amount(detector.DIRT))
