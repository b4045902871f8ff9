"""Whether a frame holds impulses, of which kind and how many, from a sample of its rows.

All of it rests on lone samples: those that lie beyond all eight neighbours by some gap. An impulse falls without
regard to its neighbours, so among the places where a level would have been lone, the share that do hold it is the
chance of that level. This is so at any density, and black bars, edges and lines do not enter into it.
Texture and sensor noise make lone samples too, but only in busy places, and ever fewer as the gap grows.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ....core.frame import Frame, Plane
from .histograms import ALONE, QUIET, sampled_rows, tally

Kind = Literal["none", "salt_pepper", "impulse", "uniform", "smeared"]

BAND = 10
"""The levels at each end that `impulse` noise takes."""
DOUBTFUL, LIKELY, CERTAIN = 0.5, 1.0, 2.0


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
    """The planes that are judged and repaired together."""
    return [(0, 1, 2)] if frame.format.model == "rgb" else [(number,) for number in range(len(frame.planes))]


def survey(frame: Frame) -> tuple[Finding, ...]:
    """A finding for each of the frame's `groups`."""
    return frame.memo("despeckle survey", lambda: tuple(_survey(frame, group) for group in groups(frame)))


def _survey(frame: Frame, group: tuple[int, ...]) -> Finding:
    height, width = frame.planes[group[0]].shape
    if min(height, width) < 3:
        return Finding()
    rows = sampled_rows(height, width, 20_000 if len(group) > 1 or frame.format.is_chroma(group[0]) else 50_000)
    shift = frame.format.depth - 8
    black, white = (level >> shift for level in frame.format.extremes(group[0]))
    counts, lone = zip(*(tally(frame.planes[number], rows, shift, black, white) for number in group))
    return _Sample(sum(counts[1:], counts[0]), np.hstack(lone), black, white).finding()


def _quartile(histograms: Plane) -> Plane:
    """The lower quartile of each row."""
    below = histograms.cumsum(axis=1)
    quarter = below[:, -1] / 4
    level = (below < quarter[:, None]).sum(axis=1)
    at = np.arange(len(level)), level
    return np.maximum(level + 0.5 - (below[at] - quarter) / np.maximum(histograms[at], 1), 0)


class _Sample:
    """The tally of one group of planes, and the three ways to read it."""

    def __init__(self, counts: Plane, lone: Plane, black: int, white: int) -> None:
        self.lows, self.highs, self.spans, steps = counts
        self.level, self.signed, self.span, self.region, solitude = lone
        self.black, self.white = black, white
        self.gap = np.abs(self.signed)
        self.places = self.lows.sum(axis=1)
        self.sigmas = _quartile(steps) / 0.45  # a quarter of the steps between normal samples are under 0.45 σ
        # On a black or white page, the only unclipped steps are between two impulses.
        np.minimum(self.sigmas, 12, out=self.sigmas, where=steps.sum(axis=1) < 0.03 * self.places)
        ordered = np.sort(self.sigmas[self.places > 0])
        self.calm, self.sigma = float(ordered[len(ordered) // 4]), float(ordered[len(ordered) // 2])
        self.quiet = (solitude >= QUIET) & (self.gap >= 3.5 * self.sigmas[self.region])
        self.out = self.gap >= 2 * self.sigmas[self.region]
        self.excess = self._excess()
        # Dense noise leaves no quiet place, but then it far outnumbers what the picture makes.
        self.under, self.over = int(self.lows[:, black + 48 :].sum()), int(self.highs[:, : white - 47].sum())
        self.dense = self.sigma > 30 or self.excess > 0.9 or _count(self.gap >= 48) > 0.05 * (self.under + self.over)
        self.telling = self.quiet | self.dense
        alone = solitude == ALONE
        self.proof = (alone & self.quiet) | self.dense
        # The surest impulses show best which levels the noise takes, if there are enough of them.
        self.typical = alone if _count(alone) >= max(30, 0.05 * len(alone)) else self.proof

    def _excess(self) -> float:
        """How many samples are lone by 2 σ, as a multiple of the most that a frame without impulses has.

        Normal noise puts 0.2% there on each side. Uneven noise and texture add to it, the less the stronger the noise.
        """
        count, darks = _count(self.out), _count(self.out & (self.signed < 0))
        both = (darks * (count - darks)) ** 0.5
        usual = np.interp(self.calm, (6, 14, 34), (0.011, 0.0055, 0.004))
        return float(max((both - both**0.5) / usual, (count - count**0.5) / 0.03) / self.places.sum())

    def finding(self) -> Finding:
        if _count(self.telling) < 3:
            return Finding(floor=self.calm)
        extreme, uniform, smeared = self.extreme(), self.uniform(), self.smeared()
        evidence = max(extreme.evidence, uniform.evidence, smeared.evidence)
        if extreme.evidence >= DOUBTFUL:
            return replace(extreme, evidence=evidence, floor=self.calm)
        ends = self.ends()
        density = (uniform if uniform.evidence >= DOUBTFUL and ends < 0.4 else smeared).density
        floor = self.calm * (1 - density) ** 2
        ringing = self.ringing()
        rings = (density > 0.04 and floor > 7 + 5 * density) or (density < 0.2 and ringing > 1.4)
        kind: Kind = "uniform" if uniform.evidence >= DOUBTFUL and ends < 0.4 and not rings else "smeared"
        return Finding(kind, density, evidence, ends=ends, floor=floor, ringing=ringing)

    def ends(self) -> float:
        """The share of the impulses that are near black or white, beyond what any level's like chance would give."""
        far = self.telling & (self.gap >= 48)
        inner = _count(far & (self.level >= self.black + 24) & (self.level <= self.white - 24))
        expected = _count(far) * self.room(48, 24).sum() / (self.room(48).sum() + 1)
        return max(1 - float((inner + 3) / (expected + 3)), 0.0)

    def ringing(self) -> float:
        beside = np.bincount(self.span[self.telling & (self.gap >= 48)], minlength=256)
        near, usual = _quartile(np.stack([beside, self.spans.sum(axis=0)]))
        return float((near + 5) / (usual + 5)) if beside.any() else 1.0

    def evenness(self, chosen: Plane, room: Plane) -> float:
        """About 1 if the chosen samples are spread as the room for them is; else the share of it that they cover."""
        found = np.bincount(self.region[chosen], minlength=len(room))
        count = max(int(found.sum()), 1)
        overlap = np.minimum(found / count, room / max(room.sum(), 1e-9)).sum()
        return min(float(overlap) * (1 + 2 / count**0.5), 1.0)

    def extreme(self) -> Finding:
        """As impulses that keep to black and white, or to the ten levels nearest them."""
        margin = int(min(max(32, 3 * self.sigma), 96))
        # The bright side is mirrored, so that both read as dark.
        depth = np.where(self.signed < 0, self.level, 255 - self.level)
        sides, firsts, found = [self.signed <= -margin, self.signed >= margin], [], np.zeros(3 * BAND, np.int64)
        for side, end in zip(sides, (self.black, 255 - self.white)):
            levels = np.bincount(depth[side & self.typical], minlength=256)
            firsts.append(0 if levels[:BAND].sum() > levels[end : end + BAND].sum() else end)
            found += levels[firsts[-1] :][: 3 * BAND]
        within = int(found[:BAND].sum())
        exact = found[0] >= 0.97 * within - 1
        width = 1 if exact else BAND
        counts, rooms, strengths, hit = [], [], [], np.zeros(len(depth), bool)
        cover = 1.0
        for side, first, nearest in zip(sides, firsts, (self.lows, self.highs[:, ::-1])):
            inside = (depth >= first) & (depth < first + width)
            chosen = side & inside & (depth + self.gap >= first + width - 1 + margin)
            room = nearest[:, first + width - 1 + margin :].sum(axis=1)
            hit |= inside
            counts.append(_count(chosen))
            rooms.append(int(room.sum()))
            sure = _count(chosen & self.proof)
            even = self.evenness(chosen, room)
            strengths.append((sure / (rooms[-1] + 30) * even**2, sure))
            cover = min(cover, max(even, 0.25) if even < 0.75 and counts[-1] > 50 else 1)
        # A side with no room to show its impulses, as pepper in a night scene, is taken to be like the other.
        pooled = sum(counts) / max(sum(rooms), 1)
        dark, bright = (min((count + 30 * pooled) / (room + 30), 0.995) for count, room in zip(counts, rooms))
        # A clean sample is lone as well when all its neighbours are impulses.
        allowed = 0.03 * within + 2 + 3 * max(dark, bright) ** 8 * self.places.sum()
        strays = _count(self.typical & ~hit & (self.gap >= max(48, margin)))
        sloping = not exact and found[0] > 0.3 * within + 3
        if sloping or strays > allowed:
            return Finding()
        both = min(min(chance / (1e-4 if exact else 3e-4), count / 4) for chance, count in strengths)
        one = max(min(chance / 1.2e-3, count / 10) for chance, count in strengths)
        return Finding(
            "salt_pepper" if exact else "impulse",
            min(dark + bright, 0.995),
            max(both, one),
            Band(firsts[0], firsts[0] + width - 1, min(dark / cover, max(dark, 0.45)))
            if dark > 0.02 * bright
            else NO_BAND,
            Band(256 - firsts[1] - width, 255 - firsts[1], min(bright / cover, max(bright, 0.45)))
            if bright > 0.02 * dark
            else NO_BAND,
            1.0,
        )

    def room(self, gap: int, inset: int = 0) -> Plane:
        """For each region, how many samples would be lone by `gap` if each in turn took any level.

        The levels within `inset` of black and white are not counted.
        """
        levels, gap = np.arange(256.0), gap + inset
        under, over = np.maximum(levels - gap - self.black + 1, 0), np.maximum(self.white - gap - levels + 1, 0)
        return (self.lows * under + self.highs * over).sum(axis=1) / (self.white - self.black + 1)

    def uniform(self) -> Finding:
        """As impulses of any level, which are as common at a wide gap as at a narrow one."""
        near = int(min(max(28, 2 * self.sigma), 40))
        gap = self.gap * ((self.level >= self.black) & (self.level <= self.white))
        wide, room, nearer = gap >= near + 32, self.room(near + 32), self.room(near).sum()
        chosen = wide & self.telling
        count, closer = _count(chosen), _count(self.telling & (gap >= near))
        chance = count / (room.sum() + 10)
        if chance < 0.6 * (closer - count) / (nearer - room.sum() + 10):
            return Finding()
        density = closer / (nearer + 10) if self.dense else _count(wide) / (room.sum() + 10)
        # Strong normal noise passes for a third of impulses, but those would leave calm places between them.
        if self.sigma > 30 and density < 0.42 and self.spans[:, :16].sum() < 0.002 * self.places.sum():
            return Finding()
        sure = _count(wide & self.proof)
        evidence = min(sure / (room.sum() + 10) * self.evenness(chosen, room) ** 2 / 1.5e-3, sure / 6)
        return Finding("uniform", min(float(density), 0.95), float(evidence))

    def smeared(self) -> Finding:
        """As anything that stands out, both ways and everywhere, far more often than normal noise would."""
        places = self.places.sum()
        count, darks = _count(self.quiet), _count(self.quiet & (self.signed < 0))
        # Rain and snow only brighten, so some must be dark, as far as the picture leaves room for that.
        dark_share = min(max(self.under / (self.under + self.over + 1), 0.15), 0.85)
        balance = min(darks / dark_share / (0.3 * count + 2), (count - darks) / (1 - dark_share) / (0.3 * count + 2), 1)
        sparse = balance**2 * min(count / places * self.evenness(self.quiet, self.places) ** 2 / 7e-4, count / 10)
        evidence = max(sparse, self.excess * self.evenness(self.out, self.places) ** 2)
        density = 2 * _count(self.telling | (self.gap >= 48)) / (self.under + self.over + 30)
        return Finding("smeared", min(float(density), 0.95), float(evidence))


def _count(chosen: Plane) -> int:
    return int(np.count_nonzero(chosen))
