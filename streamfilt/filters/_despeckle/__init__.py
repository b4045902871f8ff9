"""The `despeckle` filter, and `estimate`, its diagnosis of one frame."""

from __future__ import annotations

from typing import Annotated, Literal, NamedTuple

import numpy as np

from ... import motion
from ...frame import Frame, Plane, Window
from ...params import Param
from ...stage import window_filter
from . import colour, plan, spatial, temporal
from .survey import LIKELY, Kind

__all__ = ["Impulses", "despeckle", "estimate"]

PAST = 2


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
    found = plan.foremost(frame)
    return Impulses(found.kind, found.density) if plan.evidence(frame) >= LIKELY else Impulses("none", 0.0)


@window_filter(lambda values: (PAST, values["lookahead"]))
def despeckle(
    window: Window,
    *,
    effort: Annotated[
        Literal["fast", "best"], Param("`best` takes a few times longer, for a cleaner picture.")
    ] = "fast",
    lookahead: Annotated[int, Param("Later frames to draw on. 0 adds no delay.", 0, 4)] = 2,
) -> Frame:
    """Finds impulses of any kind and density by itself, and inpaints them.

    It fills each hole along the picture's edges, from the other colour channels, and in video from the aligned frames
    around it. Black bars, clipped highlights and thin text stay. It also finds impulses that compression or chroma
    subsampling has smeared, and then smooths their ringing. A frame without impulses is passed on untouched.

    In a frame with impulses, single-sample detail such as stars and the dots of small text may go with them.
    """
    frame = window.frame
    if not plan.has_impulses(window):
        return frame.noting(impulses=0.0)
    if plan.wants_yuv(frame):
        turned = Window([colour.to_yuv(other) for other in window.frames], window.centre)
        planes = colour.to_rgb(turned.frame.with_planes(_repair(turned, effort == "best", smeared=True)))
    else:
        planes = _repair(window, effort == "best", smeared=False)
    return frame.with_planes(planes).noting(impulses=plan.foremost(frame).density)


def _alone(frame: Frame, best: bool, smeared: bool) -> tuple[Frame, dict[int, Plane]]:
    """The frame repaired from its own samples, and the trust in each plane that had impulses."""

    def compute() -> tuple[Frame, dict[int, Plane]]:
        planes, trusts = list(frame.planes), {}
        for job in plan.jobs(frame, best, smeared):
            for number, plane, trust in zip(job.group, *spatial.repair(job)):
                planes[number], trusts[number] = plane, trust
        return frame.with_planes(planes), trusts

    return frame.memo(("despeckle", best, smeared), compute)


def _repair(window: Window, best: bool, smeared: bool) -> list[Plane]:
    frames, trusts = zip(*(_alone(frame, best, smeared) for frame in window.frames))
    planes = list(frames[window.centre].planes)
    neighbours = motion.neighbours(Window(frames, window.centre), window.before, window.after)
    for job in plan.jobs(window.frame, best, smeared) if neighbours else ():
        own = temporal.View([planes[n] for n in job.group], [trusts[window.centre][n] for n in job.group])
        others = []
        for neighbour in neighbours:
            known = trusts[window.centre + neighbour.offset]
            aligned = [
                neighbour.align(known[n]) if n in known else np.full(planes[n].shape, 255, np.uint8) for n in job.group
            ]
            others.append(temporal.View([neighbour.plane(n) for n in job.group], aligned))
        for number, plane in zip(job.group, temporal.refine(job, own, others)):
            planes[number] = plane
    return planes
