"""The impulse detector's thresholds. Levels and gaps are in 8-bit levels, and shares run from 0 to 1.

Those with no reason given are empirical: they part clean, grainy and rainy pictures from those with drawn impulses.
"""

LUMA_SAMPLES, OTHER_SAMPLES = 50_000, 20_000  # read of each plane, for about 1 ms a frame
BAND = 10  # levels at each end that `impulse` noise takes
FAR, END = 48, 24  # a gap that texture seldom makes; the levels at each end that count as near black or white
QUARTILE_STEP = 0.45  # σ: a quarter of the steps between normal samples are smaller
BLANK_SHARE, BLANK_SIGMA = 0.03, 12  # a region with a smaller share of unclipped steps has at most this σ
OUT_SIGMAS, QUIET_SIGMAS = 2, 3.5  # gaps in σ: one that normal noise seldom reaches, and one that it hardly ever does
DENSE_SIGMA, DENSE_EXCESS, DENSE_FAR_SHARE = 30, 0.9, 0.05  # the noise is dense above any of these
TYPICAL_COUNT, TYPICAL_SHARE = 30, 0.05  # isolated samples needed to show which levels the noise takes
CLEAN_SIGMAS, CLEAN_SHARES = (6, 14, 34), (0.011, 0.0055, 0.004)  # most lone samples on each side, without impulses
CLEAN_ONE_SIDED = 0.03  # the same share for both sides together, as snow may fill one
FEW, SOME, MANY = 3, 10, 30  # samples added to a count, so that a small one gives a cautious ratio
# `uniform` is called `smeared` above this share near black and white, or where a codec has left ringing around it.
MOST_ENDS, RINGING, RINGING_UNDER_DENSITY = 0.4, 1.4, 0.2
RAISED_FLOOR, RAISED_FLOOR_SLOPE, RAISED_FROM_DENSITY = 7, 5, 0.04  # or above a σ of 7 + 5 × density between impulses
# Impulses at black and white.
LEAST_MARGIN, MARGIN_SIGMAS, MOST_MARGIN = 32, 3, 96  # the gap from which a sample counts
EXACT_SHARE, SLOPING_SHARE = 0.97, 0.3  # at the band's first level: salt and pepper; or else clipped normal noise
STRAY_SHARE, ONE_SIDED_RATIO = 0.03, 0.02  # impulses allowed outside the bands; a side this much rarer has none
PATCHY, PATCHY_COUNT, LEAST_COVER = 0.75, 50, 0.25  # so many impulses, spread less evenly, cover part of the picture
MOST_CHANCE, MOST_PATCH_CHANCE, MOST_UNIFORM = 0.995, 0.45, 0.95  # caps on the estimates
# Impulses of any level.
LEAST_NEAR, MOST_NEAR, WIDER = 28, 40, 32  # the narrow gap, and how much wider the wide one is
LEAST_WIDE_RATIO = 0.6  # of the chance at the wide gap to that at the narrow one; uniform noise gives 1
NORMAL_DENSITY, CALM_SPAN, CALM_SHARE = 0.42, 16, 0.002  # normal noise reads as less dense, and has no calm places
LEAST_ROOM, BALANCE = 0.15, 0.3  # smeared impulses: each side's least share of the room, and of what that predicts
# The chance and the count of sure impulses that each make an evidence of 1.
EXACT_CHANCE, BAND_CHANCE, BOTH_SIDES_COUNT = 1e-4, 3e-4, 4
ONE_SIDE_CHANCE, ONE_SIDE_COUNT = 1.2e-3, 10
UNIFORM_CHANCE, UNIFORM_COUNT, SMEARED_CHANCE, SMEARED_COUNT = 1.5e-3, 6, 7e-4, 10
