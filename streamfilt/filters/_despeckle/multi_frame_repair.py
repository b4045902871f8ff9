"""Repairs the centre of a window: each frame by itself first, once, and then the centre from the others."""

from collections.abc import Iterator

import numpy as np

from ... import motion
from ...core.frame import Frame, Plane, Window
from . import repair_plan, spatial, temporal
from .repair_plan import Mode
from .spatial import Job, Repair

_SPARSE = 0.15  # up to this density, the nearest two frames have seen nearly every sample between them


def repair(window: Window, mode: Mode) -> list[Plane]:
    planes = list(_alone(window.frame, mode)[0].planes)
    for job, own, others in views(window, mode):
        rounds = [] if job.by_level else job.rounds(aligned=True)
        for number, plane in zip(job.group, temporal.refine(job, own, others, rounds)):
            planes[number] = plane
    return planes


def views(window: Window, mode: Mode) -> Iterator[tuple[Job, Repair, list[Repair]]]:
    """For each job of the centre frame, if it has neighbours: its own repair, and theirs aligned to it."""
    frames, repairs = zip(*(_alone(frame, mode) for frame in window.frames))
    if len(frames) == 1:
        return
    neighbours = motion.neighbours(Window(frames, window.centre), window.before, window.after)
    for job in repair_plan.jobs(window.frame, mode):
        own = repairs[window.centre][job.group]
        others = []
        needs_all = mode.best or job.finding.density > _SPARSE
        for neighbour in neighbours if needs_all else neighbours[:2]:
            planes = [neighbour.plane(number) for number in job.group]
            if theirs := repairs[window.centre + neighbour.offset].get(job.group):
                others.append(Repair(planes, [neighbour.align(trust) for trust in theirs.trusts]))
            else:
                others.append(Repair(planes, [np.full(plane.shape, 255, np.uint8) for plane in planes]))
        if others:
            if own.unsure:
                own = temporal.with_captions(job, own, [window.frames[window.centre + n.offset] for n in neighbours])
            yield job, own, others


def _alone(frame: Frame, mode: Mode) -> tuple[Frame, dict[tuple[int, ...], Repair]]:
    """The frame repaired from its own samples, and the repair of each group of planes that had impulses."""

    def compute() -> tuple[Frame, dict[tuple[int, ...], Repair]]:
        repairs = {job.group: spatial.repair(job, job.rounds()) for job in repair_plan.jobs(frame, mode)}
        planes = dict(enumerate(frame.planes))
        for group, found in repairs.items():
            planes.update(zip(group, found.planes))
        return frame.with_planes(planes.values()), repairs

    return frame.memo(("despeckle", mode), compute)
