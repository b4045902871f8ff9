"""The `dehaze` filter: the dark channel prior on a coarse grid, steadied through each shot."""

from typing import Annotated

from ...core.detection import Finding, NoiseKind
from ...core.frame import Frame, Window
from ...core.parameters import Param
from ...core.stage import Values, detecting_filter
from ...errors import PipelineError
from .estimator import Veil
from .recovery import recover
from .steadying import RADIUS, fields_with_one_veil, steady_veil

HAZE = NoiseKind("haze", "Haze", "haze that hides {:.0%} of the contrast", "#9fb4c2", notable=0.2)


def _reach(values: Values) -> tuple[int, int]:
    return RADIUS, RADIUS if values["lookahead"] is None else values["lookahead"]


def _detect(window: Window, *, force: bool) -> Finding[Veil | None]:
    if window.frame.hdr:
        return Finding(HAZE.notable, None)  # enough to reach the refusal below, and too little for `analyze` to suggest
    veil = steady_veil(window)
    if not force:
        veil = veil._replace(opacity=veil.opacity * veil.certainty)
    return Finding(float(veil.opacity.mean()), veil)


@detecting_filter(HAZE, _detect, _reach, fields=fields_with_one_veil)
def dehaze(
    window: Window,
    finding: Finding[Veil | None],
    *,
    strength: Annotated[float, Param("Scales the change. Under 1 keeps some of the mood; over 1 is harder.", 0, 2)] = 1,
    lookahead: Annotated[int | None, Param("The most future frames to wait for; 0 for live work.", 0, RADIUS)] = None,
) -> Frame:
    """Lifts the grey veil of fog, rain and snow, and leaves clear shots untouched.

    It measures how far the shadows are lifted in each part of the picture, and brings back the contrast and colour
    that this hides. Skies, snow fields, white captions and black bars keep their levels. A clear scene with no shadows,
    or a flat grade, passes for haze. It works on single pictures too, and refuses HDR. `auto` never applies it.
    """
    if finding.details is None:
        raise PipelineError(
            "dehaze cannot read the light in HDR video (PQ or HLG). Tone-map it to SDR first, or leave dehaze out."
        )
    return recover(window.frame, finding.details, strength) if strength else window.frame
