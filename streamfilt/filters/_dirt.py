"""The `dirt` filter: blotch detection and removal for film and tape, by `weather`'s method with weights of its own."""

from typing import Annotated

from ..core.detection import Finding, NoiseKind
from ..core.frame import Frame, Plane, Window
from ..core.parameters import Param
from ..core.stage import detecting_filter
from ..motion.field_order import both_fields
from ._kernel_prediction import Effort, Lookahead, detector, reach
from ._kernel_prediction.repair import repair

_RADIUS = 5
"""Frames compared on each side, as in training."""
DIRT = NoiseKind("dirt", "Dirt", "dirt over {:.2%} of the picture", "#d9679b")


def _detect(window: Window, *, strength: float, force: bool) -> Finding[Plane | None]:
    found = detector.detect(window)
    region = found.region(detector.DIRT, strength, force)
    return Finding(0.0 if region is None else found.amount(detector.DIRT), region)


@detecting_filter(DIRT, _detect, reach, needs_clip=True, fields=both_fields)
def dirt(
    window: Window,
    finding: Finding[Plane | None],
    *,
    strength: Annotated[
        float, Param("Under 1, the share of the dirt that is taken out. Over 1, fainter marks count as dirt.", 0, 2)
    ] = 1,
    lookahead: Lookahead = None,
    effort: Effort = "best",
) -> Frame:
    """Removes film dirt and tape drop-outs, and leaves clean shots untouched.

    Light and dark blotches, hairs and streaks along a line that last one frame are filled in from the aligned frames
    around them. It copes with grain, flicker, an unsteady picture and repeated frames, and keeps what has a track, such
    as a ball or a bird. Scratches that stay in place remain. It needs a clip: a single picture is left as it is.
    """
    assert finding.details is not None
    return repair("dirt", window, finding.details, radius=_RADIUS, best=effort == "best", strength=strength)
