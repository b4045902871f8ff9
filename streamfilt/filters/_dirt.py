"""The `dirt` filter: blotch detection and removal for film and tape, by `weather`'s method with weights of its own."""

from typing import Annotated

from ..core.detection import Finding, NoiseKind
from ..core.frame import Frame, Window
from ..core.parameters import Param
from ..core.stage import Distant, Values, detecting_filter
from ..motion.field_order import both_fields
from ._kernel_prediction import FULL_HD, Effort, Lookahead, alignment, detector
from ._kernel_prediction.detector import Verdict
from ._kernel_prediction.proxy import Reduction, is_small, only_proxies
from ._kernel_prediction.repair import Method, repair
from ._kernel_prediction.track_check import check_tracks

DIRT = NoiseKind("dirt", "Dirt", "dirt over {:.2%} of the picture", "#d9679b")
_BEFORE = 29  # frames. With those after, enough for four of the detector's readings
_AFTER = 10
_FAST_PIXELS = 300_000  # the most that `fast` looks at of a frame larger than 540p: blotches are large
_FAST_FACTOR = 3  # and the least that it divides its sides by
_DISTANT = Distant(beyond=lambda _: alignment.SLOTS, reduce=lambda frame, _: only_proxies(frame))


def _reach(values: Values) -> tuple[int, int]:
    return _BEFORE, _AFTER if values["lookahead"] is None else min(values["lookahead"], _AFTER)


def _detect(window: Window, *, strength: float, force: bool) -> Finding[Verdict]:
    verdict = detector.decide(window, detector.DIRT, strength, force)
    return Finding(verdict.amount, verdict)


@detecting_filter(DIRT, _detect, _reach, needs_clip=True, fields=both_fields, distant=_DISTANT)
def dirt(
    window: Window,
    finding: Finding[Verdict],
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
    frame = window.frame
    best = effort == "best"
    small = is_small(frame)
    reduction = Reduction.to(FULL_HD, frame) if best or small else Reduction.to(_FAST_PIXELS, frame, _FAST_FACTOR)
    method = Method("dirt", detector.RADIUS, reduction, fine=best, twice=best and small, check=check_tracks)
    return repair(window, finding.details, method, strength)
