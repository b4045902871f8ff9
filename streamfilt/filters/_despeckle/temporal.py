"""The temporal pass: improves a frame's repair with its motion-compensated neighbours."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from ...core.frame import Frame, Plane
from ...simd.vectors import aligned_empty
from . import true_black_white
from .classifier import Case
from .inpainting import Fill
from .spatial import Job, Repair, Round, firm
from .temporal_merge import lend, merge, mismatch
from .tiles import Tile, tiles


def refine(job: Job, own: Repair, others: Sequence[Repair], rounds: Sequence[Round]) -> list[Plane]:
    """The job's planes, from its own repair and the aligned repairs of other frames."""
    layout, density = job.frame.format, job.finding.density
    repaired = [np.empty_like(plane) for plane in own.planes]
    steps = 2 + job.best + int(3 * density)
    for tile in tiles(repaired[0].shape, 8):
        given, trust = tile.read(job.planes, 1 / layout.unit), tile.read(own.trusts, 1 / 255)
        fill = Fill(tile.read(own.planes, 1 / layout.unit))
        fill.steer()
        guide, weight = _guide(tile, fill, given, trust, others, job)
        merged, support = aligned_empty(*given.shape), aligned_empty(*given.shape)
        for turn in range(len(rounds) or 1 + job.best):
            lend(given, trust, guide, weight, merged, support)
            fill.relax(merged, support, 1, 0.0)
            if turn or density > 0.3:
                fill.steer()
            fill.relax(merged, support, steps - 1, 0.3)
            values = fill.estimate
            if rounds:
                _, helped = fill.predictions(given, trust)
                trust, values = rounds[turn](Case(given, trust, values, guide, helped + weight * (guide - helped)))
        tile.write(values, repaired, layout.unit, layout.peak)
    return repaired


def _guide(tile: Tile, fill: Fill, given: Plane, trust: Plane, others: Sequence[Repair], job: Job) -> list[Plane]:
    count, height, width = given.shape
    # A sample that is trusted only by the classifier may be a little off, so no match counts as perfect.
    unit, floor = job.frame.format.unit, 0.02 if job.by_level else 0.3
    samples = tile.read([plane for other in others for plane in other.planes], 1 / unit).reshape(-1, *given.shape)
    trusts = tile.read([plane for other in others for plane in other.trusts], 1 / 255).reshape(samples.shape)
    errors = aligned_empty(len(others) + 1, height // 4, width)
    for other, other_trust, error in zip(samples, trusts, errors):
        mismatch(fill.estimate, trust, other, other_trust, floor, error)
    mismatch(fill.estimate, trust, fill.predictions(given, trust)[1], trust, floor, errors[-1])
    found = [aligned_empty(count, height, width) for _ in range(2)]
    merge(samples, trusts, errors[:-1], errors[-1], *found)
    return found


def with_captions(job: Job, own: Repair, others: Sequence[Frame]) -> Repair:
    """The repair, with its unsure black and white settled by whether other frames have them in the same place.

    Captions and logos stand still however the scene moves. Where what is trusted does not recur, nothing changes.
    """
    finding, shift = job.finding, job.frame.format.depth - 8
    chance = min(max(finding.dark.chance, finding.bright.chance, 0.01), 0.49)
    gain = math.log((1 - chance) / chance)
    planes, trusts = [], []
    for number, plane, trust, unsure in zip(job.group, own.planes, own.trusts, own.unsure):
        at = np.flatnonzero(unsure != 0)
        given = job.frame.planes[number].reshape(-1)[at]
        mark = true_black_white.classes(given, finding, shift)
        seen = np.array([true_black_white.classes(f.planes[number].reshape(-1)[at], finding, shift) for f in others])
        same, plain = (seen == mark).sum(axis=0), (seen == 0).sum(axis=0)
        prior = np.clip(trust.reshape(-1)[at] / 255, 0.03, 0.97)
        # What stands still is never at a plain level; an impulse on something that does mostly is.
        recurs = (same / len(others) - chance) / (1 - 2 * chance)
        still = np.clip(2.5 * _nearby(at, plane.shape, recurs, prior**2) - 0.5, 0, 1)
        odds = prior / (1 - prior) * np.exp(still * (gain * (2 * same + plain - len(others)) - 3 * plain))
        ruled = firm(odds / (1 + odds))
        planes.append(plane.copy())
        trusts.append(trust.copy())
        planes[-1].reshape(-1)[at] = np.where(ruled > 0.5, given, plane.reshape(-1)[at])
        trusts[-1].reshape(-1)[at] = np.rint(255 * ruled)
    return Repair(planes, trusts)


def _nearby(at: Plane, shape: tuple[int, ...], values: Plane, weights: Plane) -> Plane:
    """For the samples at these flat places, the weighted mean of their values within about 40×24."""
    rows, columns = (-(-side // 8) for side in shape)
    cell = at // shape[1] // 8 * columns + at % shape[1] // 8
    sums, support = (
        cv2.blur(np.bincount(cell, w, rows * columns).reshape(rows, columns).astype(np.float32), (5, 3)).reshape(-1)
        for w in (values * weights, weights)
    )
    return sums[cell] / (support[cell] + np.float32(0.01))
