"""The temporal pass: improves a frame's repair with its motion-compensated neighbours."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from ...core.array_types import Floats, FloatStack, Indices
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
    steps = (3 if job.best else 2) + int(3 * density)
    for tile in tiles(repaired[0].shape, 8):
        given = tile.read(job.planes, 1 / layout.unit)
        trust = tile.read(own.trusts, 1 / 255)
        fill = Fill(tile.read(own.planes, 1 / layout.unit))
        fill.steer()
        guide, weight = _guide(tile, fill, given, trust, others, job)
        merged, support = aligned_empty(*given.shape), aligned_empty(*given.shape)
        for turn in range(len(rounds) or (2 if job.best else 1)):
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


def _guide(
    tile: Tile, fill: Fill, given: FloatStack, trust: FloatStack, others: Sequence[Repair], job: Job
) -> tuple[FloatStack, FloatStack]:
    """The other frames' joint candidate for each sample, and its share against the frame's own."""
    _, height, width = given.shape
    unit = job.frame.format.unit
    # A sample that is trusted only by the classifier may be a little off, so no match counts as perfect.
    floor = 0.02 if job.by_level else 0.3
    samples = tile.read([plane for other in others for plane in other.planes], 1 / unit).reshape(-1, *given.shape)
    trusts = tile.read([plane for other in others for plane in other.trusts], 1 / 255).reshape(samples.shape)
    errors = aligned_empty(len(others) + 1, height // 4, width)
    for other, other_trust, error in zip(samples, trusts, errors):
        mismatch(fill.estimate, trust, other, other_trust, floor, error)
    _, predicted = fill.predictions(given, trust)
    mismatch(fill.estimate, trust, predicted, trust, floor, errors[-1])
    guide, weight = aligned_empty(*given.shape), aligned_empty(*given.shape)
    merge(samples, trusts, errors[:-1], errors[-1], guide, weight)
    return guide, weight


def with_captions(job: Job, own: Repair, others: Sequence[Frame]) -> Repair:
    """The repair, with its unsure black and white settled by whether other frames have them in the same place.

    Captions and logos stand still however the scene moves. Where what is trusted does not recur, nothing changes.
    """
    finding, shift = job.finding, job.frame.format.depth - 8
    chance = min(max(finding.dark.chance, finding.bright.chance, 0.01), 0.49)
    gain = math.log((1 - chance) / chance)  # of the log odds, for each frame that has the same mark
    planes, trusts = [], []
    for number, plane, trust, unsure in zip(job.group, own.planes, own.trusts, own.unsure):
        at = np.flatnonzero(unsure != 0)
        given = job.frame.planes[number].reshape(-1)[at]
        mark = true_black_white.classes(given, finding, shift)
        seen = np.array([true_black_white.classes(f.planes[number].reshape(-1)[at], finding, shift) for f in others])
        same = (seen == mark).sum(axis=0)
        plain = (seen == 0).sum(axis=0)
        prior = np.clip(trust.reshape(-1)[at] / 255, 0.03, 0.97)
        # What stands still is never at a plain level; an impulse on something that does mostly is.
        recurs = (same / len(others) - chance) / (1 - 2 * chance)
        still = np.clip(2.5 * _nearby(at, plane.shape, recurs, prior**2) - 0.5, 0, 1)
        opposite = len(others) - same - plain
        evidence = gain * (same - opposite) - 3 * plain
        odds = prior / (1 - prior) * np.exp(still * evidence)
        ruled = firm(odds / (1 + odds))
        planes.append(plane.copy())
        trusts.append(trust.copy())
        planes[-1].reshape(-1)[at] = np.where(ruled > 0.5, given, plane.reshape(-1)[at])
        trusts[-1].reshape(-1)[at] = np.rint(255 * ruled)
    return Repair(planes, trusts)


def _nearby(at: Indices, shape: tuple[int, ...], values: Floats, weights: Floats) -> Floats:
    """For the samples at these flat places, the weighted mean of their values within about 40×24."""
    rows, columns = (-(-side // 8) for side in shape)
    cell = at // shape[1] // 8 * columns + at % shape[1] // 8
    sums, support = (
        cv2.blur(np.bincount(cell, w, rows * columns).reshape(rows, columns).astype(np.float32), (5, 3)).reshape(-1)
        for w in (values * weights, weights)
    )
    return sums[cell] / (support[cell] + np.float32(0.01))
