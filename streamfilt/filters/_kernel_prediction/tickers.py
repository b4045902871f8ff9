"""Keeps the letters of text that crawls sideways. Blocks follow the scene behind them, so they look like rain.

Each thin stroke on a few rows votes for every speed at which the neighbours all have a stroke too. Where one speed
wins, the strokes that move at it are not dimmed.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from ...core.array_types import Counts, Floats, Indices, Luma8, Stack8
from ...core.frame import Frame
from ...motion import Neighbour
from ...motion.compensation import warp
from ...simd.buffer_pool import pooled
from ...simd.jit import kernel
from ...simd.vectors import bits, convert, load, total
from .proxy import Reduction, proxy
from .unet import Map

_BAND = 8  # rows, of which one votes: fewer than the smallest legible letters have
_ACROSS = np.ones((1, 7), np.uint8)  # a wider stroke does not look like weather
_EITHER_WAY = np.ones((5, 5), np.uint8)
_SLACK = np.ones((1, 3), np.uint8)  # a stroke may lie a pixel from where a speed puts it
_STANDS_OUT = 32  # levels, for a stroke to vote: more than grain and a curtain of far flakes
_VISIBLE = 8  # levels, for a stroke to be kept
_FASTEST = 14  # pixels a frame: across 1080p in under six seconds, which is hard to read
_APART = 1  # pixels a frame, within which a speed counts as that of the camera, or as none
_PAN_WEIGHT = 0.1  # the scene's own strokes vote for the camera's speed, and must not hide a ticker
_LEAST_VOTES = 12  # in a band and the two beside it: about one word
_LEAST_SHARE = 0.15  # of the strokes there. A slow flake keeps to its row less often
_PEAK = 4  # and so many times the mean over all speeds, as fine texture votes for every speed


@kernel
def _count(own: Luma8, others: Stack8, shifts: Indices, votes: Counts) -> None:
    rows, width = own.shape
    for row in range(rows):
        for x in range(0, width, 64):
            marks = load(own, row * width + x)
            for speed in range(shifts.shape[1] if bits(marks > 0) else 0):
                common = marks
                for other in range(len(others)):
                    common &= load(others, (other * rows + row) * others.shape[2] + x + shifts[other, speed])
                if bits(common > 0):
                    votes[row, speed] += total(convert(common, np.uint16))


def count_votes(own: Luma8, others: Sequence[Luma8], shifts: Indices) -> Counts:
    """For each row and each column of `shifts`: the marks of `own`, each a 1, that all `others` have so far along."""
    spare = -own.shape[1] % 64
    margin = int(np.abs(shifts).max())
    padded = pooled((len(others), len(own), own.shape[1] + 2 * margin + spare), np.uint8)
    for other, out in zip(others, padded):
        cv2.copyMakeBorder(other, 0, 0, margin, margin + spare, cv2.BORDER_CONSTANT, out)
    votes = np.zeros((len(own), shifts.shape[1]), np.int32)
    _count(cv2.copyMakeBorder(own, 0, 0, 0, spare, cv2.BORDER_CONSTANT), padded, shifts + margin, votes)
    return votes


def _contrast(picture: Luma8, element: Luma8, dark: bool) -> Luma8:
    return cv2.morphologyEx(picture, cv2.MORPH_BLACKHAT if dark else cv2.MORPH_TOPHAT, element)


def _voters(frame: Frame, reduction: Reduction, dark: bool) -> Luma8:
    """1 for each thin stroke on the rows that vote."""

    def compute() -> Luma8:
        contrast = _contrast(proxy(frame, reduction)[_BAND // 2 :: _BAND], _ACROSS, dark)
        return cv2.threshold(contrast, _STANDS_OUT, 1, cv2.THRESH_BINARY)[1]

    return frame.memo(("ticker strokes", reduction, dark), compute)


def _pan(neighbour: Neighbour, reduction: Reduction) -> float:
    """The pixels of a proxy that most of the scene moves to the right in a frame."""
    scale = Reduction.for_motion(neighbour.centre).across / reduction.across
    steps = np.sort(neighbour.field[::4, ::4, 0], axis=None)
    return float(steps[len(steps) // 2]) * scale / neighbour.offset


def _speeds(near: Sequence[Neighbour], reduction: Reduction, dark: bool) -> Floats:
    """For each band, the pixels a frame at which strokes crawl to the right, or 0."""
    offsets = [neighbour.offset for neighbour in near]
    farthest = max(map(abs, offsets))
    tried = np.arange(-_FASTEST * farthest, _FASTEST * farthest + 1, dtype=np.float32) / farthest
    own = _voters(near[0].centre, reduction, dark)
    others = [cv2.dilate(_voters(neighbour.frame, reduction, dark), _SLACK) for neighbour in near]
    counts = count_votes(own, others, np.rint(np.outer(offsets, tried)).astype(np.int64))
    voters, votes = (
        cv2.boxFilter(each.astype(np.float32), -1, (1, 3), normalize=False, borderType=cv2.BORDER_CONSTANT)
        for each in (cv2.reduce(own, 1, cv2.REDUCE_SUM, dtype=cv2.CV_32S), counts)
    )

    like_the_scene = np.abs(tried - _pan(near[0], reduction)) <= _APART
    weights = (np.abs(tried) > _APART) * np.where(like_the_scene, _PAN_WEIGHT, 1)
    best = (votes * weights).argmax(axis=1)
    around = votes * (np.abs(tried - tried[best, None]) <= _APART)
    most = around.max(axis=1)
    # The slack makes a peak broad and flat, and its centroid gives a fraction of a step.
    peak = np.maximum(around - most[:, None] / 2, 0)
    found = (peak * tried).sum(axis=1) / np.maximum(peak.sum(axis=1), 1)
    least = np.maximum(_LEAST_SHARE * voters[:, 0] + _PEAK * votes.mean(axis=1), _LEAST_VOTES)
    return np.where((np.abs(found) > _APART) & (most >= least), found, 0)


def keep(change: Map, scene: Luma8, chosen: Sequence[Neighbour], reduction: Reduction, dark: bool) -> None:
    """Limit the `change` to the proxy of a frame with eight neighbours, whose blocks show that `scene`."""
    by_distance = sorted(chosen, key=lambda neighbour: abs(neighbour.offset))
    # Within three frames each way, a slow flake has left its row. Farther ones would need a more exact speed.
    reach = max(abs(by_distance[3].offset), 3)  # more where one side is short, so that there are four
    within = [neighbour for neighbour in by_distance if abs(neighbour.offset) <= reach]
    near = within[:2] + within[-2:]
    speeds = _speeds(near, reduction, dark)

    # Each run of bands that have a speed is one line of text, or several.
    ends = np.flatnonzero(np.diff(speeds != 0, prepend=False, append=False))
    for first, last in ends.reshape(-1, 2):
        rows = np.s_[first * _BAND : last * _BAND]
        own = proxy(near[0].centre, reduction)[rows]
        contrast = _contrast(own, _EITHER_WAY, dark)
        field = np.zeros((last - first, 1, 2), np.float32)
        for neighbour in near:
            field[:, 0, 0] = speeds[first:last] * neighbour.offset
            aligned = warp(proxy(neighbour.frame, reduction)[rows], field, _BAND, (1.0, 1.0), 255, np.empty_like(own))
            cv2.min(contrast, cv2.dilate(_contrast(aligned, _EITHER_WAY, dark), _SLACK), contrast)
        followed = cv2.dilate(_contrast(scene[rows], _EITHER_WAY, False), _SLACK)  # which the network does not lose
        np.maximum(change[rows], 0, out=change[rows], where=cv2.subtract(contrast, followed) > _VISIBLE)
