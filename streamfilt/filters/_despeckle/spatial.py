"""The spatial pass: classifies and inpaints a frame from its own samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import NamedTuple

import cv2
import numpy as np

from ...core.array_types import Floats, FloatStack, Marks
from ...core.frame import Frame, Plane
from . import classifier, true_black_white
from .classifier import features, perceptron
from .detection.estimator import Finding
from .inpainting import Fill, start, with_other_channels
from .linear_predictor import polish
from .tiles import Tile, tiles

Round = Callable[[classifier.Case], tuple[FloatStack, FloatStack]]
"""One ruling of the classifier on a tile: each sample's trust, and its best value."""
# The numbers of steps and rounds in this file and in `temporal` are empirical. Denser holes take longer to settle.
_MORE_ROUNDS = 0.15, 0.35, 0.55  # `fast` takes one more round above each of these densities
SLACK = 2.5  # with sparse impulses, the odds for one reach evens only at about 6 times the usual error
DETAIL = 24  # levels from the median, within which a sample lends its detail to the other channels at first


class Repair(NamedTuple):
    """A group of planes, repaired."""

    planes: Sequence[Plane]
    trusts: Sequence[Marks]
    """How far each sample as given can be trusted, from 0 to 255."""
    unsure: Sequence[Marks] = ()
    """If any: 255 for the samples at an impulse's level that may be the picture's own."""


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
    def family(self) -> str:
        """Which of the classifier's networks it takes."""
        return "extreme" if self.by_level else self.finding.kind

    @property
    def slack(self) -> float:
        """A sample is taken as clean while its error is within this many times its neighbours'."""
        if self.family == "smeared":
            return classifier.EVERY_SAMPLE
        return SLACK * (1 - self.finding.density) ** 2 / (2 if self.best else 1)

    def facts(self, aligned: bool) -> Floats:
        layout = self.frame.format
        black, white = (level / layout.unit for level in layout.extremes(self.group[0]))
        return features.context(self.finding, black, white, layout.is_chroma(self.group[0]), aligned)

    def rounds(self, aligned: bool = False) -> list[Round]:
        """One for each round, on the frame alone or with its aligned neighbours."""
        networks = perceptron.networks(f"aligned_{self.family}" if aligned else self.family)
        density = self.finding.density
        if not self.best:
            extra = sum(density > limit for limit in _MORE_ROUNDS)
            networks = networks[: (1 if aligned else 2) + extra]
        elif aligned and density < 0.025:
            networks = networks[:1]
        elif density > 0.45 and self.family == "uniform" and not aligned:
            networks = networks + networks[-1:] * 3
        facts = self.facts(aligned)
        return [partial(classifier.classify, network, facts=facts, slack=self.slack) for network in networks]

    def first_trusts(self) -> tuple[list[Marks], list[Marks]]:
        """For each plane, the trust that levels and shapes alone give, and 255 where that is not certain."""
        marks = (true_black_white.classes(plane, self.finding, self.frame.format.depth - 8) for plane in self.planes)
        firsts = [true_black_white.first_trust(m, self.finding) for m in marks]
        return firsts, [cv2.inRange(first, np.array(1.0), np.array(254.0)) for first in firsts]


def repair(job: Job, rounds: Sequence[Round]) -> Repair:
    layout, planes, density = job.frame.format, job.planes, job.finding.density
    repaired = [np.empty_like(plane) for plane in planes]
    if job.by_level:
        trusts, unsure = _by_level(job, rounds)
    else:
        trusts, unsure = [np.empty(plane.shape, np.uint8) for plane in planes], []
    for tile in tiles(planes[0].shape, 8 if density < 0.6 else 16):
        given = tile.read(planes, 1 / layout.unit)
        if job.by_level:
            values = inpaint(given, tile.read(trusts, 1 / 255), job.best)
        else:
            trust, values = sift(given, rounds, density, job.best)
            tile.write(trust, trusts, 255, 255)
        tile.write(values, repaired, layout.unit, layout.peak)
    return Repair(repaired, trusts, unsure)


def _by_level(job: Job, rounds: Sequence[Round]) -> tuple[list[Marks], list[Marks]]:
    """The trust in each sample, and which ones are in doubt."""
    firsts, unsure = job.first_trusts()
    anywhere = reduce(cv2.bitwise_or, unsure)
    doubtful = [tile for whole in tiles(anywhere.shape, 8) if (tile := whole.around(anywhere))]
    if not doubtful:
        return firsts, []
    trusts = [first.copy() for first in firsts]
    for tile in doubtful:
        tile.write(settle(job, tile, firsts, rounds), trusts, 255, 255)
    return trusts, unsure


def inpaint(given: FloatStack, trust: FloatStack, best: bool) -> FloatStack:
    """Fill the holes of a tile. The more there are, the longer it takes to settle."""
    share = 1 - float(trust[:, ::7].mean())  # of holes, in a sample of the rows
    steps = (4 if best else 2) + int(6 * share) + (2 if len(given) > 1 else 0)
    momentum = 0.1 + 0.65 * share
    fill = Fill(start(given, trust))
    if share > 0.2 or best:
        fill.even()
        fill.relax(given, trust, steps, momentum)
    turns = 3 + int(4 * share) if best else 2 if share > 0.4 else 1
    for _ in range(turns):
        fill.steer()
        fill.relax(given, trust, steps, momentum)
    return polish(fill, given, trust) if best and share < 0.42 else fill.estimate


def settle(job: Job, tile: Tile, firsts: Sequence[Marks], rounds: Sequence[Round]) -> FloatStack:
    """A tile's trust, once the classifier has ruled on the samples that may be the picture's own black or white."""
    density = job.finding.density
    given = tile.read(job.planes, 1 / job.frame.format.unit)
    trust = tile.read(firsts, 1 / 255)
    unsure = (np.abs(trust - np.float32(0.5)) < 0.49).astype(np.float32)
    fill = Fill(start(given, trust))
    for decide in rounds:
        fill.steer()
        fill.relax(given, trust, 2 + int(3 * density), 0.1 + 0.5 * density)
        ruled, _ = decide(classifier.Case(given, trust, fill.estimate, *fill.predictions(given, trust), unsure))
        trust = trust + unsure * (ruled - trust)
    return firm(trust)


def firm(trust: FloatStack) -> FloatStack:
    """With what is nearly certain made certain, so that white text stays white and no speck is left faint."""
    return np.clip((trust - np.float32(0.08)) * np.float32(1.2), 0, 1)


def sift(given: FloatStack, rounds: Sequence[Round], density: float, best: bool) -> tuple[FloatStack, FloatStack]:
    """Classify and fill a tile by turns. Gives the last trust and the repaired samples."""
    trust = np.ones_like(given)
    median = np.array([cv2.medianBlur(plane, 3) for plane in given])
    helped = median
    if len(given) > 1:
        helped = with_other_channels(median, given, (np.abs(given - median) < DETAIL) * trust, 1)
    trust, repaired = rounds[0](classifier.Case(given, trust, median, median, helped))
    fill = Fill(start(given, trust))
    for decide in rounds[1:]:
        fill.steer()
        fill.relax(given, trust, (3 if best else 2) + int(5 * density), 0.1 + 0.5 * density)
        trust, repaired = decide(classifier.Case(given, trust, fill.estimate, *fill.predictions(given, trust)))
    return trust, repaired
