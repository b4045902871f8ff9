"""The impulse detector: the kind and density of impulses, from rank-order statistics of a sample of rows.

All of it rests on lone samples: those that lie beyond all eight neighbours by some gap. An impulse falls without
regard to its neighbours, so among the places where a level would have been lone, the share that do hold it is the
chance of that level. This is so at any density, and black bars, edges and lines do not enter into it.
Texture and sensor noise make lone samples too, but only in busy places, and ever fewer as the gap grows.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ....core.array_types import Counts, Flags, Floats
from ....core.frame import Frame
from . import limits
from .histograms import ALONE, QUIET, histograms, sampled_rows
from .limits import BAND, FAR, FEW, MANY, SOME

Kind = Literal["none", "salt_pepper", "impulse", "uniform", "smeared"]

DOUBTFUL, LIKELY, CERTAIN = 0.5, 1.0, 2.0  # degrees of `Finding.evidence`


class Band(NamedTuple):
    """The levels, in the top eight bits, that dark or bright impulses take, and the chance of one where they fall."""

    first: int = 0
    last: int = -1
    chance: float = 0.0


NO_BAND = Band()


@dataclass(frozen=True)
class Finding:
    """What one group of planes shows."""

    kind: Kind = "none"
    density: float = 0.0
    evidence: float = 0.0
    """How far it is from clean: `LIKELY` is the threshold."""
    dark: Band = NO_BAND
    bright: Band = NO_BAND
    ends: float = 0.0
    """The share of the impulses that lie near black or white."""
    floor: float = 0.0
    """The standard deviation between the impulses, in the calmer parts of the picture."""
    ringing: float = 1.0
    """How much more the samples beside an impulse vary than others do. Lossy compression raises it above 1."""


def groups(frame: Frame) -> list[tuple[int, ...]]:
    """The planes that are examined and repaired together."""
    return [(0, 1, 2)] if frame.format.model == "rgb" else [(number,) for number in range(len(frame.planes))]


def detect(frame: Frame) -> tuple[Finding, ...]:
    """A finding for each of the frame's `groups`."""
    return frame.memo("despeckle detect", lambda: tuple(_detect(frame, group) for group in groups(frame)))


def _detect(frame: Frame, group: tuple[int, ...]) -> Finding:
    height, width = frame.planes[group[0]].shape
    if min(height, width) < 3:
        return Finding()
    luma = len(group) == 1 and not frame.format.is_chroma(group[0])
    rows = sampled_rows(height, width, limits.LUMA_SAMPLES if luma else limits.OTHER_SAMPLES)
    shift = frame.format.depth - 8
    black, white = (level >> shift for level in frame.format.extremes(group[0]))
    counts, lone = zip(*(histograms(frame.planes[number], rows, shift, black, white) for number in group))
    return _Sample(sum(counts[1:], counts[0]), np.hstack(lone), black, white).finding()


def _quartile(counts: Counts) -> Floats:
    """The lower quartile of each row."""
    below = counts.cumsum(axis=1)
    quarter = below[:, -1] / 4
    level = (below < quarter[:, None]).sum(axis=1)
    at = np.arange(len(level)), level
    return np.maximum(level + 0.5 - (below[at] - quarter) / np.maximum(counts[at], 1), 0)


class _Sample:
    """The histograms of one group of planes, and the three ways to read them."""

    def __init__(self, counts: Counts, lone: Counts, black: int, white: int) -> None:
        self.lows, self.highs, self.spans, steps = counts
        self.level, self.signed, self.span, self.region, solitude = lone
        self.black, self.white = black, white
        self.gap = np.abs(self.signed)
        self.places = self.lows.sum(axis=1)
        self.sigmas = _quartile(steps) / limits.QUARTILE_STEP
        # On a black or white page, the only unclipped steps are between two impulses.
        blank = steps.sum(axis=1) < limits.BLANK_SHARE * self.places
        np.minimum(self.sigmas, limits.BLANK_SIGMA, out=self.sigmas, where=blank)
        ordered = np.sort(self.sigmas[self.places > 0])
        self.calm = float(ordered[len(ordered) // 4])
        self.sigma = float(ordered[len(ordered) // 2])
        self.quiet = (solitude >= QUIET) & (self.gap >= limits.QUIET_SIGMAS * self.sigmas[self.region])
        self.out = self.gap >= limits.OUT_SIGMAS * self.sigmas[self.region]
        self.excess = self._excess()
        self.under = int(self.lows[:, black + FAR :].sum())  # the places where black would be lone by `FAR`
        self.over = int(self.highs[:, : white - FAR + 1].sum())  # and those where white would
        # Dense noise leaves no quiet place, but then it far outnumbers what the picture makes.
        many_far = _count(self.gap >= FAR) > limits.DENSE_FAR_SHARE * (self.under + self.over)
        self.dense = self.sigma > limits.DENSE_SIGMA or self.excess > limits.DENSE_EXCESS or many_far
        self.telling = self.quiet | self.dense  # the lone samples that the picture's own texture is unlikely to make
        alone = solitude == ALONE
        self.proof = (alone & self.quiet) | self.dense  # those that text is unlikely to make either
        # The surest impulses show best which levels the noise takes, if there are enough of them.
        enough = _count(alone) >= max(limits.TYPICAL_COUNT, limits.TYPICAL_SHARE * len(alone))
        self.typical = alone if enough else self.proof

    def _excess(self) -> float:
        """How many samples are lone by 2 σ, as a multiple of the most that a frame without impulses has.

        Normal noise puts 0.2% there on each side. Uneven noise and texture add to it, the less the stronger the noise.
        """
        count, darks = _count(self.out), _count(self.out & (self.signed < 0))
        both = (darks * (count - darks)) ** 0.5
        sigmas, shares = zip(*limits.CLEAN_SHARE_BY_SIGMA.items())
        usual = np.interp(self.calm, sigmas, shares)
        # Each count is lessened by its own standard deviation.
        return float(max((both - both**0.5) / usual, (count - count**0.5) / limits.CLEAN_ONE_SIDED) / self.places.sum())

    def finding(self) -> Finding:
        if _count(self.telling) < FEW:
            return Finding(floor=self.calm)
        extreme, uniform, smeared = self.extreme(), self.uniform(), self.smeared()
        evidence = max(extreme.evidence, uniform.evidence, smeared.evidence)
        if extreme.evidence >= DOUBTFUL:
            return replace(extreme, evidence=evidence, floor=self.calm)
        ends, ringing = self.ends(), self.ringing()
        any_level = uniform.evidence >= DOUBTFUL and ends < limits.MOST_ENDS
        density = (uniform if any_level else smeared).density
        floor = self.calm * (1 - density) ** 2
        raised = floor > limits.RAISED_FLOOR + limits.RAISED_FLOOR_SLOPE * density
        rings = density < limits.RINGING_UNDER_DENSITY and ringing > limits.RINGING
        coded = rings or (raised and density > limits.RAISED_FROM_DENSITY)
        kind: Kind = "uniform" if any_level and not coded else "smeared"
        return Finding(kind, density, evidence, ends=ends, floor=floor, ringing=ringing)

    def ends(self) -> float:
        """The share of the impulses that are near black or white, beyond what any level's like chance would give."""
        far = self.telling & (self.gap >= FAR)
        inner = _count(far & (self.level >= self.black + limits.END) & (self.level <= self.white - limits.END))
        expected = _count(far) * self.room(FAR, limits.END).sum() / (self.room(FAR).sum() + 1)
        return max(1 - float((inner + FEW) / (expected + FEW)), 0.0)

    def ringing(self) -> float:
        beside = np.bincount(self.span[self.telling & (self.gap >= FAR)], minlength=256)
        near, usual = _quartile(np.stack([beside, self.spans.sum(axis=0)]))
        return float((near + 5) / (usual + 5)) if beside.any() else 1.0

    def evenness(self, chosen: Flags, room: Floats) -> float:
        """About 1 if the chosen samples are spread as the room for them is; else the share of it that they cover."""
        found = np.bincount(self.region[chosen], minlength=len(room))
        count = max(int(found.sum()), 1)
        overlap = np.minimum(found / count, room / max(room.sum(), 1e-9)).sum()
        return min(float(overlap) * (1 + 2 / count**0.5), 1.0)

    def extreme(self) -> Finding:
        """As impulses that keep to black and white, or to the ten levels nearest them."""
        margin = int(np.clip(limits.MARGIN_SIGMAS * self.sigma, *limits.MARGIN_RANGE))
        # The bright side is mirrored, so that both read as dark.
        depth = np.where(self.signed < 0, self.level, 255 - self.level)
        sides = self.signed <= -margin, self.signed >= margin
        firsts = []  # of each side's band: at the end of the scale, or else at the nominal black or white
        in_band = np.zeros(BAND, np.int64)
        for side, end in zip(sides, (self.black, 255 - self.white)):
            levels = np.bincount(depth[side & self.typical], minlength=256)
            firsts.append(0 if levels[:BAND].sum() > levels[end : end + BAND].sum() else end)
            in_band += levels[firsts[-1] :][:BAND]
        within = int(in_band.sum())
        exact = in_band[0] >= limits.EXACT_SHARE * within - 1
        width = 1 if exact else BAND
        counts, rooms, strengths = [], [], []
        hit = np.zeros(len(depth), bool)
        cover = 1.0
        for side, first, nearest in zip(sides, firsts, (self.lows, self.highs[:, ::-1])):
            inside = (depth >= first) & (depth < first + width)
            clear = first + width - 1 + margin  # among neighbours from this level up, any impulse of the band is lone
            chosen = side & inside & (depth + self.gap >= clear)
            room = nearest[:, clear:].sum(axis=1)
            hit |= inside
            counts.append(_count(chosen))
            rooms.append(int(room.sum()))
            sure = _count(chosen & self.proof)
            even = self.evenness(chosen, room)
            strengths.append((sure / (rooms[-1] + MANY) * even**2, sure))
            if even < limits.PATCHY and counts[-1] > limits.PATCHY_COUNT:
                cover = min(cover, max(even, limits.LEAST_COVER))
        # A side with no room to show its impulses, as pepper in a night scene, is taken to be like the other.
        pooled = sum(counts) / max(sum(rooms), 1)
        dark, bright = (min((n + MANY * pooled) / (room + MANY), limits.MOST_CHANCE) for n, room in zip(counts, rooms))
        # A clean sample is lone as well when all its neighbours are impulses.
        allowed = limits.STRAY_SHARE * within + 2 + 3 * max(dark, bright) ** 8 * self.places.sum()
        strays = _count(self.typical & ~hit & (self.gap >= max(FAR, margin)))
        sloping = not exact and in_band[0] > limits.SLOPING_SHARE * within + FEW
        if sloping or strays > allowed:
            return Finding()
        both = min((limits.EXACT if exact else limits.BANDED).evidence(*side) for side in strengths)
        one = max(limits.ONE_SIDE.evidence(*side) for side in strengths)
        low = _band(firsts[0], width, dark, bright, cover)
        high = _band(256 - firsts[1] - width, width, bright, dark, cover)
        density = min(dark + bright, limits.MOST_CHANCE)
        return Finding("salt_pepper" if exact else "impulse", density, max(both, one), low, high, ends=1.0)

    def room(self, gap: int, inset: int = 0) -> Floats:
        """For each region, how many samples would be lone by `gap` if each in turn took any level.

        The levels within `inset` of black and white are not counted.
        """
        levels = np.arange(256.0)
        under = np.maximum(levels - gap - inset - self.black + 1, 0)
        over = np.maximum(self.white - gap - inset - levels + 1, 0)
        return (self.lows * under + self.highs * over).sum(axis=1) / (self.white - self.black + 1)

    def uniform(self) -> Finding:
        """As impulses of any level, which are as common at a wide gap as at a narrow one."""
        near = int(np.clip(limits.OUT_SIGMAS * self.sigma, *limits.NEAR_RANGE))
        gap = self.gap * ((self.level >= self.black) & (self.level <= self.white))
        wide = gap >= near + limits.WIDER
        room = self.room(near + limits.WIDER)
        nearer = self.room(near).sum()
        chosen = wide & self.telling
        count = _count(chosen)
        closer = _count(self.telling & (gap >= near))
        chance = count / (room.sum() + SOME)
        if chance < limits.LEAST_WIDE_RATIO * (closer - count) / (nearer - room.sum() + SOME):
            return Finding()
        density = closer / (nearer + SOME) if self.dense else _count(wide) / (room.sum() + SOME)
        # Strong normal noise passes for a third of impulses, but those would leave calm places between them.
        restless = self.spans[:, : limits.CALM_SPAN].sum() < limits.CALM_SHARE * self.places.sum()
        if self.sigma > limits.DENSE_SIGMA and density < limits.NORMAL_DENSITY and restless:
            return Finding()
        sure = _count(wide & self.proof)
        spread = sure / (room.sum() + SOME) * self.evenness(chosen, room) ** 2
        evidence = limits.UNIFORM.evidence(spread, sure)
        return Finding("uniform", min(float(density), limits.MOST_UNIFORM), float(evidence))

    def smeared(self) -> Finding:
        """As anything that stands out, both ways and everywhere, far more often than normal noise would."""
        count, darks = _count(self.quiet), _count(self.quiet & (self.signed < 0))
        # Rain and snow only brighten, so some must be dark, as far as the picture leaves room for that.
        dark_share = min(max(self.under / (self.under + self.over + 1), limits.LEAST_ROOM), 1 - limits.LEAST_ROOM)
        if_balanced = min(darks / dark_share, (count - darks) / (1 - dark_share))
        balance = min(if_balanced / (limits.BALANCE * count + 2), 1)
        spread = count / self.places.sum() * self.evenness(self.quiet, self.places) ** 2
        sparse = balance**2 * limits.SMEARED.evidence(spread, count)
        evidence = max(sparse, self.excess * self.evenness(self.out, self.places) ** 2)
        density = 2 * _count(self.telling | (self.gap >= FAR)) / (self.under + self.over + MANY)
        return Finding("smeared", min(float(density), limits.MOST_UNIFORM), float(evidence))


def _band(first: int, width: int, chance: float, opposite: float, cover: float) -> Band:
    """One side's band, for impulses that fall on the share `cover` of the picture."""
    if chance <= limits.ONE_SIDED_RATIO * opposite:
        return NO_BAND
    return Band(first, first + width - 1, min(chance / cover, max(chance, limits.MOST_PATCH_CHANCE)))


def _count(chosen: Flags) -> int:
    return int(np.count_nonzero(chosen))
