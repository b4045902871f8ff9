"""Improves a frame's repair with aligned neighbours, whose impulses fall elsewhere."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from ...frame import Plane
from . import judge
from .fill import Fill
from .spatial import Job
from .tiles import tiles


class View(NamedTuple):
    """A group of planes, repaired, and how far each sample was given rather than filled in (0 to 255)."""

    planes: Sequence[Plane]
    trusts: Sequence[Plane]


def local_mean(values: Plane, weights: Plane) -> Plane:
    """The weighted mean of the tile's planes over about twelve samples each way."""
    height, width = values.shape[1:]
    sums, support = (
        cv2.GaussianBlur(_quartered(stack.sum(axis=0) if len(stack) > 1 else stack[0]), (3, 3), 0.7)
        for stack in (values * weights, weights)
    )
    return cv2.resize(sums / support, (width, height + -height % 4))[:height]


def _quartered(plane: Plane) -> Plane:
    if len(plane) % 4:
        plane = cv2.copyMakeBorder(plane, 0, -len(plane) % 4, 0, 0, cv2.BORDER_REPLICATE)
    for _ in range(2):
        plane = cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return plane


def merge(own: Plane, trust: Plane, doubt: Plane, others: Sequence[tuple[Plane, Plane]]) -> tuple[Plane, Plane]:
    """What the neighbours say that each sample is, and the weight of that against the frame's own prediction.

    A neighbour counts by how well it agrees nearby where both frames are trusted, so a bad alignment, an occlusion or
    a change of light counts for nothing. `doubt` is the variance of the frame's own prediction.
    """
    sums, weights, precision = np.zeros_like(own), np.zeros_like(own), np.zeros_like(own)
    for other, other_trust in others:
        error = local_mean(np.square(own - other), trust * other_trust + np.float32(0.005)) + np.float32(0.3)
        sure = 1 / (error + (1 - other_trust) * (7 * doubt))
        precision += sure
        sure *= sure
        weights += sure
        sums += sure * other
    precision *= 1.5 * doubt
    return sums / weights, precision / (1 + precision)


def refine(job: Job, own: View, others: Sequence[View]) -> list[Plane]:
    """The job's planes, repaired from all the views."""
    layout = job.frame.format
    repaired = [np.empty_like(plane) for plane in own.planes]
    for tile in tiles(repaired[0].shape, 8):
        given = tile.read(job.planes, 1 / layout.unit)
        (estimate, trust), *views = (
            (tile.read(view.planes, 1 / layout.unit), tile.read(view.trusts, 1 / 255)) for view in (own, *others)
        )
        fill = Fill(estimate)
        fill.steer()
        alone = fill.predicted()
        helped = judge.with_channels(fill, given, trust, alone)
        doubt = local_mean(np.square(given - helped), trust + np.float32(1e-5)) + np.float32(0.3)
        guide, weight = merge(estimate, trust, doubt, views)
        if not job.by_level:
            trust, values = job.judges()[-1](given, trust, estimate, alone, helped + weight * (guide - helped))
        else:
            lent = (1 - trust) * weight
            merged, trust = trust * given + (1 - trust) * guide, trust + lent
            fill.estimate = estimate + lent * (guide - estimate)
            for turn in range(1 + job.best):
                if turn or job.finding.density > 0.3:
                    fill.steer()
                fill.relax(merged, trust, 2 + job.best + int(3 * job.finding.density), 0.3)
            values = fill.estimate
        tile.write(values, repaired, layout.unit, layout.peak)
    return repaired
