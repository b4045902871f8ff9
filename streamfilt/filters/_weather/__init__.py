"""The `weather` filter: motion-compensated kernel prediction."""

from typing import Annotated, Literal

from ... import motion
from ...core.frame import Frame, Window
from ...core.parameters import Param
from ...core.stage import Values, window_filter
from .background_model import long_run
from .detector import detect
from .features import SLOTS
from .repair import repair

_HISTORY = 17
"""How many past frames are read to tell whether a shot holds weather, and for its background."""
_DRY_BRIGHT, _DRY_DARK, _FADE = 0.11, 0.14, 0.05
"""Up to this spread of specks over the picture a shot is dry; above it, the filter fades in. Dark weather is rarer."""
_SMALLEST_SIDE = 16


def _sides(radius: int, lookahead: int | None) -> tuple[int, int]:
    """How far back and ahead to look for the scene. The past makes up for a future that is cut short."""
    after = radius if lookahead is None else min(lookahead, radius)
    return max(radius, min(2 * radius, SLOTS) - after), after


def _reach(values: Values) -> tuple[int, int]:
    return _HISTORY, _sides(values["radius"], values["lookahead"])[1]


@window_filter(_reach, needs_clip=True)
def weather(
    window: Window,
    *,
    strength: Annotated[float, Param("The share of the weather that is taken out; over 1 digs deeper.", 0, 2)] = 1,
    radius: Annotated[int, Param("Frames compared on each side. Raise it for slow flakes.", 1, 12)] = 5,
    polarity: Annotated[
        Literal["auto", "bright", "dark"], Param("Whether the weather is brighter or darker than the scene.")
    ] = "auto",
    lookahead: Annotated[int | None, Param("The most future frames to wait for; 0 for live work.", 0, 12)] = None,
) -> Frame:
    """Removes falling rain and snow, and leaves dry shots untouched.

    The neighbouring frames are aligned to each frame, and show the scene behind its streaks and flakes. A fuzzy switch,
    fitted on drawn weather, moves each pixel towards that scene as far as the alignment can be trusted there, and fills
    in from the pixels around where it cannot. Haze, settled snow and drops on the lens stay. In a wet shot, small
    bright things that move fast can be dimmed. It needs a clip: a single picture is left as it is.

    The switch carries Tamaru and Onizawa's fuzzy median (2016) into time.
    """
    frame = window.frame
    if min(frame.height, frame.width) < _SMALLEST_SIDE:
        return frame.noting(weather=0.0)
    shot = [0, *(n.offset for n in motion.neighbours(window, window.before, window.after))]
    seen = detect(window, shot)
    dark = polarity == "dark" or (polarity == "auto" and seen.spread < 0)
    certainty = min((-seen.spread - _DRY_DARK if dark else seen.spread - _DRY_BRIGHT) / _FADE, 1)
    if certainty <= 0:
        return frame.noting(weather=0.0)
    if strength and (found := motion.neighbours(window, *_sides(radius, lookahead))):
        frame = repair(frame, found, long_run(window, shot, dark), dark, float(strength * certainty))
    return frame.noting(weather=max(abs(seen.amount), 1e-4))
