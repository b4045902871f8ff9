"""Repairs a frame from its own samples."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...frame import Frame, Plane
from . import extremes, judge
from .fill import Fill, start
from .survey import Finding
from .tiles import tiles

Judge = Callable[[Plane, Plane, Plane, Plane, Plane], tuple[Plane, Plane]]


@dataclass(frozen=True)
class Job:
    """The planes of one group, and what is wrong with them."""

    frame: Frame
    group: tuple[int, ...]
    finding: Finding
    best: bool

    @property
    def planes(self) -> list[Plane]:
        return [self.frame.planes[number] for number in self.group]

    @property
    def by_level(self) -> bool:
        """Whether a sample's level alone shows that it may be an impulse."""
        return self.finding.kind in ("salt_pepper", "impulse")

    @property
    def facts(self) -> Plane:
        layout = self.frame.format
        black, white = (level / layout.unit for level in layout.extremes(self.group[0]))
        return judge.context(self.finding, black, white, layout.is_chroma(self.group[0]))

    def judges(self) -> list[Judge]:
        """One for each round."""
        networks = judge.networks(self.finding.kind)
        density = self.finding.density
        if not self.best:
            networks = networks[: 2 + (density > 0.15) + (density > 0.35) + (density > 0.55)]
        elif density > 0.3:
            networks = networks + networks[-1:] * 3
        return [partial(judge.judge, network, facts=self.facts) for network in networks]


def repair(job: Job) -> tuple[list[Plane], list[Plane]]:
    """The repaired planes, and how far each sample as given can be trusted, from 0 to 255."""
    layout, planes = job.frame.format, job.planes
    repaired = [np.empty_like(plane) for plane in planes]
    if job.by_level:
        marks = (extremes.classes(plane, job.finding, layout.depth - 8) for plane in planes)
        trusts = [(extremes.holes(m, job.finding) == 0).view(np.uint8) * np.uint8(255) for m in marks]
    else:
        trusts = [np.empty(plane.shape, np.uint8) for plane in planes]
    for tile in tiles(planes[0].shape, 8 if job.finding.density < 0.6 else 16):
        given = tile.read(planes, 1 / layout.unit)
        if job.by_level:
            values = inpaint(given, tile.read(trusts, 1 / 255), job.finding, job.best)
        else:
            trust, values = sift(given, job.judges(), job.finding.density, job.best)
            tile.write(trust, trusts, 255, 255)
        tile.write(values, repaired, layout.unit, layout.peak)
    return repaired, trusts


def inpaint(given: Plane, trust: Plane, finding: Finding, best: bool) -> Plane:
    """Fill the holes of a tile. The more there are, the longer it takes to settle."""
    share = 1 - float(trust[:, ::7].mean())
    steps = 2 + int(6 * share) + 2 * (len(given) > 1) + 2 * best
    momentum = 0.1 + 0.65 * share
    fill = Fill(start(given, trust))
    if share > 0.2 or best:
        fill.relax(given, trust, steps, momentum)
    for _ in range((3 + int(4 * share)) if best else 1 + (share > 0.4)):
        fill.steer()
        fill.relax(given, trust, steps, momentum)
    if finding.kind == "impulse":
        # A level in a band that its surroundings foretell may well be the picture's own.
        trust = np.maximum(trust, (1 - finding.density) * (1 - np.abs(given - fill.estimate) * np.float32(1 / 12)))
        fill.relax(given, trust, 2, 0.0)
    return fill.estimate


def sift(given: Plane, judges: Sequence[Judge], density: float, best: bool) -> tuple[Plane, Plane]:
    """Judge and fill a tile by turns. Gives the last trust and the repaired samples."""
    trust, repaired = np.ones_like(given), given
    fill = Fill(given)
    for turn, decide in enumerate(judges):
        if turn:
            if turn == 1:
                fill.estimate = start(given, trust)
            fill.steer()
            fill.relax(given, trust, 2 + best + int(5 * density), 0.1 + 0.5 * density)
        alone = fill.predicted()
        helped = judge.with_channels(fill, given, trust, alone)
        trust, repaired = decide(given, trust, fill.estimate, alone, helped)
    return trust, repaired
