"""Inverse-variance merging of motion-compensated frames, whose impulses fall elsewhere.

Arrays are tiles, as in `inpainting`. Local means are kept for every fourth row only.
"""

import numpy as np

from ...core.array_types import FloatPlane, Floats, FloatStack
from ...simd.jit import kernel
from ...simd.vectors import load, splat, store
from .tiles import LANES

_LEAST_WEIGHT = 0.002  # so that an area without trusted samples has a mismatch too
_FILLED_PENALTY = 7  # how many times the frame's own doubt a sample adds that was itself filled in; empirical
_GUIDE_BONUS = 1.5  # how much more the other frames count than their mismatch says; empirical


@kernel
def mismatch(
    one: FloatStack, one_trust: FloatStack, other: FloatStack, other_trust: FloatStack, floor: float, out: FloatPlane
) -> None:
    """The mean squared difference of two tiles within about 12×12 samples, where both are trusted, plus `floor`."""
    count, height, width = one.shape
    groups = height // 4
    stride = width + 2 * LANES
    lines = np.zeros((2, stride), np.float32)  # the sums and the weights of one group of rows
    rows = np.zeros((2, groups + 2, width), np.float32)  # those of every group, blurred along the row
    zero = splat(load(one, 0), 0)
    for group in range(groups):
        for x in range(0, width, LANES):
            sums = weights = zero
            for plane in range(count):
                for y in range(4 * group, 4 * group + 4):
                    at = (plane * height + y) * width + x
                    weight = load(one_trust, at) * load(other_trust, at) + _LEAST_WEIGHT
                    difference = load(one, at) - load(other, at)
                    sums += weight * difference * difference
                    weights += weight
            store(lines, LANES + x, sums)
            store(lines, stride + LANES + x, weights)
        for part in range(2):
            for x in range(0, width, LANES):
                at = part * stride + LANES + x
                near = load(lines, at - 2) + load(lines, at - 1) + load(lines, at) + load(lines, at + 1)
                near += load(lines, at + 2)
                far = load(lines, at - 5) + load(lines, at - 4) + load(lines, at - 3) + load(lines, at + 3)
                far += load(lines, at + 4) + load(lines, at + 5)
                store(rows, (part * (groups + 2) + group + 1) * width + x, near + far * 0.5)
    for at in range(0, groups * width, LANES):
        below = at + (groups + 2) * width
        sums = load(rows, at) + load(rows, at + width) * 2 + load(rows, at + 2 * width)
        weights = load(rows, below) + load(rows, below + width) * 2 + load(rows, below + 2 * width)
        store(out, at, sums / weights + floor)


@kernel
def merge(
    others: Floats, trusts: Floats, mismatches: FloatStack, doubt: FloatPlane, guide: FloatStack, weight: FloatStack
) -> None:
    """Fill `guide` with the other frames' joint candidate, and `weight` with its share against the frame's own.

    A frame counts by how well it matches nearby, so a bad alignment, an occlusion or a change of light counts for
    nothing; and for less where it was filled in itself. `doubt` is the mismatch of the frame's own prediction.
    """
    frames, count, height, width = others.shape
    zero = splat(load(doubt, 0), 0)
    for row in range(count * height):
        for x in range(0, width, LANES):
            i = row * width + x
            coarse = row % height // 4 * width + x
            own = load(doubt, coarse)
            sums = shares = precision = zero
            for frame in range(frames):
                at = frame * guide.size + i
                filled = 1 - load(trusts, at)
                sure = 1 / (load(mismatches, frame * doubt.size + coarse) + filled * own * _FILLED_PENALTY)
                precision += sure
                sums += sure * sure * load(others, at)
                shares += sure * sure
            precision = precision * own * _GUIDE_BONUS
            store(guide, i, sums / shares)
            store(weight, i, precision / (precision + 1))


@kernel
def lend(
    given: FloatStack, trust: FloatStack, guide: FloatStack, weight: FloatStack, merged: FloatStack, support: FloatStack
) -> None:
    """The samples and trust for the fill, with the guide standing in for what is not trusted."""
    for i in range(0, given.size, LANES):
        own = load(trust, i)
        lent = (1 - own) * load(weight, i)
        share = lent / (own + lent + 1e-12)
        store(merged, i, load(given, i) + (load(guide, i) - load(given, i)) * share)
        store(support, i, own + lent)
