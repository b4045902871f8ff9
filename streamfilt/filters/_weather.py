"""The `weather` filter: motion-compensated kernel prediction by a small U-Net, where a detector finds weather."""

from typing import Annotated, Literal

from ..core.frame import Frame, Window
from ..core.parameters import Param
from ..core.stage import window_filter
from ..motion.field_order import both_fields
from ._kernel_prediction import Effort, Force, Lookahead, detector, reach
from ._kernel_prediction.repair import repair


@window_filter(reach, needs_clip=True, fields=both_fields)
def weather(
    window: Window,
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
    force: Force = False,
) -> Frame:
    """Removes falling rain and snow, and leaves dry shots untouched.

    The neighbouring frames are aligned to each frame, and show the scene behind its streaks and flakes. A small neural
    network decides, pixel by pixel, how much to take from them, and fills in from the pixels around where they cannot
    be trusted. Haze, settled snow and drops on the lens stay. In a wet shot, a small bright thing that looks like a
    flake can be dimmed. It needs a clip: a single picture is left as it is.
    """
    found = detector.detect(window)
    dark = polarity == "dark" or (polarity == "auto" and found.weather_is_dark)
    kind = detector.DARK if dark else detector.BRIGHT
    region = found.region(kind, strength, force)
    if region is None or (not force and detector.is_dry_spell(window, found, kind)):
        return window.frame.noting(weather=0.0)
    frame = repair(
        "weather",
        window,
        region,
        radius=radius,
        best=effort == "best",
        strength=strength,
        dark=dark,
        sideways=found.is_sideways,
    )
    return frame.noting(weather=found.amount(kind))
