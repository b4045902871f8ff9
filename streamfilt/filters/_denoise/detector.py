"""The noise detector: whether a shot holds sensor noise. It takes the median of its readings, for steadiness."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from ... import motion
from ...core.array_types import Floats
from ...core.frame import Frame, Window
from ...core.ramp import ramp
from ...motion.pyramid import token
from .noise_estimator import CLIP_BLOCKS, PICTURE_BLOCKS, Noise, between, level, sample, within

FADE = 1.2
"""The filter is at full strength from this many times the floor."""
PLAIN = 2
"""So many times the floor, in space and in time, leaves no doubt."""
ALONE = 1.8
"""How many times higher the floor is for a picture with no neighbours, whose grain may be its texture."""


def own_sample(frame: Frame) -> Floats:
    return frame.memo("denoise.sample", lambda: sample(frame.planes, frame.format, CLIP_BLOCKS))


def alone(frame: Frame) -> list[Noise]:
    return frame.memo("denoise.alone", lambda: within(sample(frame.planes, frame.format, PICTURE_BLOCKS), frame.format))


def _certain(frame: Frame, noises: Sequence[Noise]) -> float:
    return level([noise.certain for noise in noises], frame.format)


def _between(frame: Frame, others: Sequence[Floats]) -> float:
    return _certain(frame, between(own_sample(frame), others, frame.format, with_scatter=False))


def _unmoved(earlier: Frame, later: Frame) -> float:
    """The σ between two frames as they stand. It is cheap, and motion can only raise it."""
    return later.memo(("denoise.unmoved", token(earlier)), lambda: _between(later, [own_sample(earlier)]))


def _aligned(earlier: Frame, later: Frame) -> float:
    def compute() -> float:
        found = motion.neighbours(Window((earlier, later), 1), 1, 0)
        others = [sample(neighbour.planes(), later.format, CLIP_BLOCKS) for neighbour in found]
        return _between(later, others) if others else 0.0

    return min(_unmoved(earlier, later), later.memo(("denoise.aligned", token(earlier)), compute))


def is_quiet(window: Window, floor: float) -> bool:
    """Whether nothing in the window reaches the floor, so that there is no need to look for cuts or motion."""
    return len(window.frames) > 1 and all(_unmoved(*pair) <= floor for pair in pairwise(window.frames))


def strength(frame: Frame, neighbours: Sequence[motion.Neighbour], floor: float) -> float:
    """From 0 for a shot with no more noise than `floor`, to 1."""
    if not floor:
        return 1.0
    if neighbours:
        moments = sorted([(0, frame), *((n.offset, n.frame) for n in neighbours)], key=lambda moment: moment[0])
        pairs = list(pairwise(other for _, other in moments))
        sigma = median(_unmoved(*pair) for pair in pairs)
        # Motion over texture reads as noise too, so align the frames, unless one frame alone plainly shows noise.
        if sigma > floor:
            spatial = _certain(frame, within(own_sample(frame), frame.format))
            if min(sigma, spatial) < PLAIN * floor:
                sigma = median(_aligned(*pair) for pair in pairs)
    else:
        sigma = _certain(frame, alone(frame)) / ALONE
    return fade(sigma, floor)


def fade(sigma: float, floor: float) -> float:
    return ramp(sigma, floor, FADE * floor)
