"""A track check for `dirt`, by template matching. Dirt shows in one frame only, but the network sees only so far.

A mark that it would remove is spared if other frames show it too: in its place, or along one line as a ball or a bird.
A round blotch that it took for a ball is removed if all around it is calm, and the next frames show nothing like it.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from ...core.array_types import Luma8, Marks
from ...motion import Neighbour
from .candidates import MIDDLE, PICTURE, Inputs
from .exposure_matching import even_out
from .proxy import Reduction, proxy
from .unet import Map, Maps

_MARK = 12  # levels of change that make a pixel part of a mark: more than grain
_FEWEST = 12  # pixels in a mark. Smaller ones match too much by chance
_WIDEST = 64  # pixels across a mark that may move. The block matcher follows larger things
_MOST_MARKS = 150  # the largest of a frame are checked, which bounds the time
_FASTEST = 48  # pixels a frame: a served tennis ball in a wide shot
_SWERVE = 3  # pixels by which a track may bend in a frame
_STILL = 0.2  # the most squared error of a match in place, as a share of the mark's own energy
_MOVED = 0.55  # the same along a track, where blur and the background change a thing's look
_ALIKE = 0.45  # 1 − `_MOVED`: with less than this share of its pixels and contrast in reach, nothing can match
_RIM = 2  # pixels around a mark that count with it, for its soft edge
_BLOTCH = 24  # levels that the network has left of something, from which it is looked at again
_MOAT = 6  # pixels around a blotch that must be calm
_CALM = 0.12  # the most by which those may be off the scene, as a share of the blotch's contrast
_FARTHEST = 160  # pixels of the frame from a blotch within which a look-alike saves it: the fastest ball in HD


class _Mark(NamedTuple):
    box: tuple[slice, slice]
    inside: NDArray[np.bool_]
    """Its pixels in that box."""

    @property
    def grown(self) -> NDArray[np.bool_]:
        return cv2.dilate(self.inside.view(np.uint8), np.ones((2 * _RIM + 1,) * 2, np.uint8)) > 0


def _marks(mask: Marks, rim: int) -> Iterator[_Mark]:
    """The largest connected components, each in a box with a `rim`."""
    outlines = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    for outline in sorted(outlines, key=len, reverse=True)[:_MOST_MARKS]:
        left, top, width, height = cv2.boundingRect(outline)
        rows = slice(max(top - rim, 0), top + height + rim)
        columns = slice(max(left - rim, 0), left + width + rim)
        part = mask[rows, columns]
        inside = cv2.fillPoly(np.zeros_like(part), [outline], (1,), offset=(-columns.start, -rows.start)) & part
        if cv2.countNonZero(inside) >= _FEWEST:
            yield _Mark((rows, columns), inside.view(bool))


class _Evidence:
    """What the nearest two frames of each side show."""

    def __init__(self, inputs: Inputs, chosen: Sequence[Neighbour], reduction: Reduction) -> None:
        self.picture = inputs.luma[PICTURE]
        self.scene = inputs.luma[MIDDLE]
        self.views: dict[int, Luma8] = {}
        """Aligned, by their distance in frames without repeats."""
        self.unaligned: list[Luma8] = []
        for way in (-1, 1):
            side = sorted({each for each in chosen if each.offset * way > 0}, key=lambda each: abs(each.offset))
            for distance, neighbour in zip((1, 2), side):
                self.unaligned.append(proxy(neighbour.frame, reduction))
                view = neighbour.align(self.unaligned[-1], reduction)
                neighbour.fill_unseen(view, self.scene, reduction)
                self.views[way * distance] = view
        even_out(self.picture, self.views.values())

    def stands(self, mark: _Mark, change: Map) -> bool:
        """Whether another frame shows it in the same place: of the scene, or of the screen, as a caption is."""
        seen = self.picture[mark.box][mark.inside].astype(np.float32)
        others = [self.scene, *self.views.values(), *self.unaligned]
        misfits = np.square(np.array([other[mark.box][mark.inside] for other in others]) - seen).sum(axis=1)
        energy = max(misfits[0], np.square(change[mark.box][mark.inside]).sum())
        return bool(misfits[1:].min() < _STILL * energy)

    def moves(self, mark: _Mark) -> bool:
        """Whether a frame next to this one and one more show it at an even pace. Dirt may hide it in the others."""
        velocities: list[Marks] = []
        for distance in sorted(self.views, key=abs):
            if abs(distance) > 1 and not velocities:
                break
            found = self.matches(mark, distance, _FASTEST * abs(distance))
            slack = np.ones((2 * _SWERVE * abs(distance) + 1,) * 2, np.uint8)
            near = cv2.dilate(found, slack)[::distance, ::distance]
            if any((near & others).any() for others in velocities):
                return True
            if abs(distance) == 1 and found.any():
                velocities.append(found[::distance, ::distance])
        return False

    def matches(self, mark: _Mark, distance: int, reach: int) -> Marks:
        """For each step of up to `reach` either way, whether that view stands out of the scene there as `mark` does."""
        template = (self.picture[mark.box].astype(np.float32) - self.scene[mark.box]) * mark.inside
        top, left = (side.start - reach for side in mark.box)
        height, width = (side + 2 * reach for side in template.shape)
        searched = np.s_[max(top, 0) : top + height, max(left, 0) : left + width]
        seen = cv2.subtract(self.views[distance][searched], self.scene[searched], dtype=cv2.CV_32F)

        count = max(cv2.countNonZero(template), 1)
        contrast = float(template.sum()) / count
        if np.count_nonzero(seen * np.sign(contrast) > _ALIKE * abs(contrast)) < _ALIKE * count:
            return np.zeros((2 * reach + 1,) * 2, np.uint8)
        area = np.zeros((height, width), np.float32)
        area[max(-top, 0) :, max(-left, 0) :][: len(seen), : seen.shape[1]] = seen
        misfits = cv2.matchTemplate(area, template, cv2.TM_SQDIFF)
        return (misfits < _MOVED * np.square(template).sum()).view(np.uint8)

    def is_lone_blotch(self, mark: _Mark, gap: Luma8, reach: int) -> bool:
        """`gap` is how far the picture is off the scene."""
        moat = ~mark.grown
        if not moat.any():
            return False
        unrest = np.mean([cv2.absdiff(view[mark.box], self.scene[mark.box]) for view in self.views.values()])
        if max(gap[mark.box][moat].mean(), unrest) >= _CALM * gap[mark.box][mark.inside].mean():
            return False
        return not any(self.matches(mark, distance, reach).any() for distance in self.views if abs(distance) == 1)


def _overrule(maps: Maps, mark: _Mark, evidence: _Evidence, share: float) -> None:
    """Move the mark by this `share` of the way to the scene."""
    grown = mark.grown
    way = cv2.subtract(evidence.scene[mark.box], evidence.picture[mark.box], dtype=cv2.CV_32F)
    maps.change[mark.box][grown] = share * way[grown]
    if maps.temporal.size:
        maps.temporal[mark.box][grown] = share
    rows, columns = np.nonzero(grown)
    at_half_size = (rows + mark.box[0].start) // 2, (columns + mark.box[1].start) // 2
    for shares, value in zip(maps.chroma, (share / 2, share / 2, 0)):
        shares[at_half_size] = value


def check_tracks(maps: Maps, inputs: Inputs, chosen: Sequence[Neighbour], reduction: Reduction) -> None:
    """Correct the `maps` in place."""
    evidence = _Evidence(inputs, chosen, reduction)
    removed = cv2.convertScaleAbs(maps.change)
    for mark in _marks((removed > _MARK).view(np.uint8), _RIM):
        may_move = max(mark.inside.shape) <= _WIDEST
        if evidence.stands(mark, maps.change) or (may_move and evidence.moves(mark)):
            _overrule(maps, mark, evidence, 0)
    if len(evidence.views) < 2:
        return

    gap = cv2.absdiff(evidence.picture, evidence.scene)
    reach = max(_FARTHEST // reduction.across, _FASTEST)
    for mark in _marks((cv2.subtract(gap, removed) > _BLOTCH).view(np.uint8), _MOAT):
        if max(mark.inside.shape) > _WIDEST or evidence.stands(mark, maps.change):
            continue
        if evidence.is_lone_blotch(mark, gap, reach):
            _overrule(maps, mark, evidence, 1)
