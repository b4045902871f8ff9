"""The impulse detector's thresholds. Levels and gaps are in 8-bit levels, and shares run from 0 to 1.

Their values are empirical: they part clean, grainy and rainy pictures from those with drawn impulses.
"""

from typing import NamedTuple

LUMA_SAMPLES = 50_000  # read of each frame, for about 1 ms
OTHER_SAMPLES = 20_000  # read of each chroma plane, or of each of R, G and B
BAND = 10  # levels at each end that `impulse` noise takes
FAR = 48  # a gap that texture seldom makes
END = 24  # the levels at each end that count as near black or white
FEW, SOME, MANY = 3, 10, 30  # samples added to a count, so that a small one gives a cautious ratio

# The noise between the impulses.
QUARTILE_STEP = 0.45  # σ: a quarter of the steps between normal samples are smaller
BLANK_SHARE = 0.03  # a region with a smaller share of unclipped steps is a blank page
BLANK_SIGMA = 12  # the most σ that such a page has
OUT_SIGMAS = 2  # a gap that normal noise seldom reaches
QUIET_SIGMAS = 3.5  # a gap that it hardly ever does
CLEAN_SHARE_BY_SIGMA = {6: 0.011, 14: 0.0055, 34: 0.004}  # the most lone samples on each side, without impulses
CLEAN_ONE_SIDED = 0.03  # the same share for both sides together, as snow may fill one

# Impulses are dense above any of these.
DENSE_SIGMA = 30
DENSE_EXCESS = 0.9
DENSE_FAR_SHARE = 0.05

# It takes both of these, of isolated samples, to show which levels the noise takes.
TYPICAL_COUNT = 30
TYPICAL_SHARE = 0.05

# Impulses at black and white.
MARGIN_SIGMAS = 3  # the gap from which a sample counts
MARGIN_RANGE = 32, 96  # the least and most levels of that gap
EXACT_SHARE = 0.97  # with so many at the band's first level, it is salt and pepper
SLOPING_SHARE = 0.3  # with fewer, but more than this, it is clipped normal noise
STRAY_SHARE = 0.03  # impulses allowed outside the bands
ONE_SIDED_RATIO = 0.02  # a side that is this much rarer than the other has none
PATCHY = 0.75  # impulses that are spread less evenly cover only part of the picture
PATCHY_COUNT = 50  # it takes so many to tell that
LEAST_COVER = 0.25  # the smallest part that they are taken to cover
MOST_CHANCE = 0.995  # some samples must be left to repair from
MOST_PATCH_CHANCE = 0.45

# Impulses of any level.
NEAR_RANGE = 28, 40  # the least and most levels of the narrow gap
WIDER = 32  # how much wider the wide gap is
LEAST_WIDE_RATIO = 0.6  # of the chance at the wide gap to that at the narrow one; uniform noise gives 1
NORMAL_DENSITY = 0.42  # strong normal noise reads as less dense than this
CALM_SPAN = 16  # the neighbours of a calm place lie within so many levels
CALM_SHARE = 0.002  # strong normal noise has fewer such places
MOST_UNIFORM = 0.95

# Smeared impulses. Those of any level are called smeared on any of the first three signs.
MOST_ENDS = 0.4  # a larger share lies near black and white
RINGING = 1.4  # a codec has left more ringing than this around them
RINGING_UNDER_DENSITY = 0.2  # denser impulses pass for each other's ringing
RAISED_FLOOR = 7  # the σ between them is above this
RAISED_FLOOR_SLOPE = 5  # and so much more at a density of 1
RAISED_FROM_DENSITY = 0.04
LEAST_ROOM = 0.15  # the least share of the room that the dark side, or the bright, is taken to have
BALANCE = 0.3  # the least share that each side must show of what its room predicts


class Proof(NamedTuple):
    """The chance and the count of sure impulses that together make an evidence of 1."""

    chance: float
    samples: int

    def evidence(self, chance: float, samples: int) -> float:
        return min(chance / self.chance, samples / self.samples)


EXACT = Proof(1e-4, 4)  # on each of both sides
BANDED = Proof(3e-4, 4)
ONE_SIDE = Proof(1.2e-3, 10)
UNIFORM = Proof(1.5e-3, 6)
SMEARED = Proof(7e-4, 10)
