"""The `despeckle` filter, and `estimate`, its diagnosis of one frame."""

from typing import Annotated, Literal, NamedTuple

from ...core.detection import Finding, NoiseKind
from ...core.frame import Frame, Window
from ...core.parameters import Param
from ...core.stage import detecting_filter
from . import multi_frame_repair, repair_plan, rgb_as_yuv
from .detection.estimator import LIKELY, Kind

__all__ = ["Impulses", "despeckle", "estimate"]

PAST = 2  # earlier frames to draw on: as many as the later ones, by default
IMPULSES = NoiseKind("impulses", "Impulses", "impulses in {:.1%} of the samples", "#e0a030", variety_key="impulse_kind")


class Impulses(NamedTuple):
    """The impulse noise in a frame."""

    kind: Kind
    """`none`, `salt_pepper`, `impulse`, `uniform`, or `smeared` for impulses that are no longer as they fell."""
    density: float
    """The share of the samples that are hit, 0 to 1. For `smeared`, only those that still stand out are counted."""


def estimate(frame: Frame) -> Impulses:
    """The kind and density of the impulses in one frame, from a sample of its rows: about 1 ms at any size."""
    if frame.interlaced and min(len(plane) for plane in frame.planes) > 1:
        frame = frame.field(0)
    found = repair_plan.foremost(frame)
    return Impulses(found.kind, found.density) if repair_plan.evidence(frame) >= LIKELY else Impulses("none", 0.0)


def _detect(window: Window, *, effort: str, force: bool) -> Finding[repair_plan.Mode]:
    mode = repair_plan.Mode(effort == "best", force=force)
    if not force and not repair_plan.has_impulses(window):
        return Finding(0.0, mode)
    density = repair_plan.foremost(window.frame).density or repair_plan.FORCED_DENSITY
    return Finding(density, mode, estimate(window.frame).kind)


@detecting_filter(IMPULSES, _detect, lambda values: (PAST, values["lookahead"]))
def despeckle(
    window: Window,
    finding: Finding[repair_plan.Mode],
    *,
    effort: Annotated[
        Literal["fast", "best"], Param("`best` takes a few times longer, for a cleaner picture.")
    ] = "fast",
    lookahead: Annotated[int, Param("Later frames to draw on. 0 adds no delay.", 0, 4)] = 2,
) -> Frame:
    """Finds impulses of any kind and density by itself, and inpaints them.

    It fills each hole along the picture's edges, from the other colour channels, and in video from the aligned frames
    around it. Black bars, clipped highlights and text stay. It also finds impulses that compression or chroma
    subsampling has smeared, and then smooths their ringing. A frame without impulses is passed on untouched.

    In a frame with impulses, stars, the dots of small text and parts of strokes one pixel thin may go with them.
    """
    frame, mode = window.frame, finding.details
    if repair_plan.wants_yuv(frame):
        turned = Window([rgb_as_yuv.to_yuv(other) for other in window.frames], window.centre)
        repaired = multi_frame_repair.repair(turned, mode._replace(smeared=True))
        return frame.with_planes(rgb_as_yuv.to_rgb(turned.frame.with_planes(repaired)))
    return frame.with_planes(multi_frame_repair.repair(window, mode))
