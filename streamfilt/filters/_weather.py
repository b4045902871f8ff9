"""The `weather` filter: motion-compensated kernel prediction by a small U-Net, where a detector finds weather."""

from typing import Annotated, Literal

from ..core.detection import Finding, NoiseKind
from ..core.frame import Frame, Plane, Window
from ..core.parameters import Param
from ..core.stage import detecting_filter
from ..motion.field_order import both_fields
from ._kernel_prediction import Effort, Lookahead, detector, reach
from ._kernel_prediction.repair import repair

WEATHER = NoiseKind("weather", "Rain or snow", "rain or snow over {:.1%} of the picture", "#3d9bf0")
Details = tuple[detector.Finding, Plane | None, bool]
"""The readings, the region to treat, and whether the weather is dark."""


def _detect(window: Window, *, strength: float, polarity: str, force: bool) -> Finding[Details]:
    found = detector.detect(window)
    dark = polarity == "dark" or (polarity == "auto" and found.weather_is_dark)
    kind = detector.DARK if dark else detector.BRIGHT
    region = found.region(kind, strength, force)
    dry = region is None or (not force and detector.is_dry_spell(window, found, kind))
    return Finding(0.0 if dry else found.amount(kind), (found, region, dark))


@detecting_filter(WEATHER, _detect, reach, needs_clip=True, fields=both_fields)
def weather(
    window: Window,
    finding: Finding[Details],
    *,
    strength: Annotated[
        float,
        Param("Under 1, the share of the weather that is taken out. Over 1, fainter things count as weather.", 0, 2),
    ] = 1,
    radius: Annotated[int, Param("Frames compared on each side. Raise it for slow flakes.", 1, 12)] = 5,
    polarity: Annotated[
        Literal["auto", "bright", "dark"], Param("Whether the weather is brighter or darker than the scene.")
    ] = "auto",
    lookahead: Lookahead = None,
    effort: Effort = "best",
) -> Frame:
    """Removes falling rain and snow, and leaves dry shots untouched.

    The neighbouring frames are aligned to each frame, and show the scene behind its streaks and flakes. A small neural
    network decides, pixel by pixel, how much to take from them, and fills in from the pixels around where they cannot
    be trusted. Haze, settled snow and drops on the lens stay. In a wet shot, a small bright thing that looks like a
    flake can be dimmed. It needs a clip: a single picture is left as it is.
    """
    found, region, dark = finding.details
    assert region is not None
    best = effort == "best"
    return repair(
        "weather", window, region, radius=radius, best=best, strength=strength, dark=dark, sideways=found.is_sideways
    )
