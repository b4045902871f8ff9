"""The `weather` filter: motion-compensated kernel prediction by a small U-Net, where a detector finds weather."""

from typing import Annotated, Literal

from ..core.detection import Finding, NoiseKind
from ..core.frame import Frame, Window
from ..core.parameters import Param
from ..core.stage import Distant, Values, detecting_filter
from ..motion.field_order import both_fields
from ._kernel_prediction import AHEAD, FULL_HD, Effort, Lookahead, alignment, background_model, detector
from ._kernel_prediction.detector import Verdict
from ._kernel_prediction.proxy import Reduction, is_small, only_proxies
from ._kernel_prediction.repair import Method, repair

WEATHER = NoiseKind("weather", "Rain or snow", "rain or snow over {:.1%} of the picture", "#3d9bf0")
_POLARITIES = {"auto": None, "bright": detector.BRIGHT, "dark": detector.DARK}


def _ahead(lookahead: int | None) -> int:
    return AHEAD if lookahead is None else lookahead


def _reach(values: Values) -> tuple[int, int]:
    after = _ahead(values["lookahead"])
    return background_model.REACH - after, after


def _reduction(frame: Frame, effort: str) -> Reduction:
    reduction = Reduction.to(FULL_HD, frame)
    if effort == "best" or is_small(frame):
        return reduction
    return Reduction(reduction.across, 2 * reduction.down)  # a streak is thin, but long


_DISTANT = Distant(
    beyond=lambda values: max(values["radius"], alignment.SLOTS),
    reduce=lambda frame, values: only_proxies(frame, _reduction(frame, values["effort"])),
)


def _detect(window: Window, *, strength: float, polarity: str, force: bool) -> Finding[Verdict]:
    verdict = detector.decide(window, _POLARITIES[polarity], strength, force)
    return Finding(verdict.amount, verdict)


@detecting_filter(WEATHER, _detect, _reach, needs_clip=True, fields=both_fields, distant=_DISTANT)
def weather(
    window: Window,
    finding: Finding[Verdict],
    *,
    strength: Annotated[
        float,
        Param("Under 1, the share of the weather that is taken out. Over 1, fainter things count as weather.", 0, 2),
    ] = 1,
    radius: Annotated[int, Param("Frames compared on each side. Raise it for slow flakes.", 1, 12)] = 5,
    polarity: Annotated[
        Literal["auto", "bright", "dark"], Param("Whether the weather is mostly brighter or darker than the scene.")
    ] = "auto",
    lookahead: Lookahead = None,
    effort: Effort = "best",
) -> Frame:
    """Removes falling rain and snow, and leaves dry shots untouched.

    The frames of about a second are aligned to each frame, and show the scene behind its streaks and flakes. A small
    neural network decides, pixel by pixel, how much to take from them. It keeps what persists, such as captions and the
    sky between leaves. Haze, settled snow and drops on the lens stay. In a wet shot, a small bright thing that looks
    and moves like a flake can be dimmed. It needs a clip: a single picture is left as it is.
    """
    best = effort == "best"
    small = is_small(window.frame)
    method = Method(
        network="weather" if best or small else "weather_fast",
        radius=radius,
        reduction=_reduction(window.frame, effort),
        fine=best,
        twice=best and small,
        lookahead=_ahead(lookahead),
    )
    return repair(window, finding.details, method, strength)
