"""A track check for `dirt`, by template matching. Dirt shows in one frame only, but the network sees only so far.

A mark that it would remove is spared if other frames show it too: in its place, or along one line as a ball or a bird.
A round blotch that it took for a ball is removed if all around it is calm, and the next frames show nothing like it.
"""

from collections.abc import Iterator, Mapping, Sequence

import cv2
import numpy as np

from ...core.frame import Plane
from ...motion import Neighbour
from .candidates import MIDDLE, PICTURE
from .luma_proxy import proxy
from .network_inputs import Inputs
from .unet import Maps

_MARK = 12  # levels of change that make a pixel part of a mark
_FEWEST, _WIDEST = 12, 64  # pixels in a mark, and across one that may move. Smaller ones match too much by chance
_MOST_MARKS = 150  # the largest of a frame are checked
_FASTEST, _SWERVE = 48, 3  # pixels a frame, and how far the path may bend
_STILL, _MOVED = 0.2, 0.55  # the most squared error of a match, as a share of the mark's own energy
_ALIKE = 0.45  # no search is made unless this share of its pixels, at this share of its contrast, is within reach
_RIM = 2  # pixels around a mark that count with it
_BLOTCH, _MOAT = 24, 6  # levels that are left of a blotch, and pixels around it that must be calm:
_CALM = 0.12  # off the scene by no more than this share of its contrast
_FARTHEST = 160  # pixels of the frame from a blotch, within which a look-alike saves it

Box = tuple[slice, slice]


def check_tracks(maps: Maps, inputs: Inputs, chosen: Sequence[Neighbour], factor: int, weight: float) -> None:
    """Correct the `maps` in place. `weight` is the share of a blotch to take out."""
    steps: dict[int, Neighbour] = {}  # the nearest two of each side, by their distance without repeats
    for way in (-1, 1):
        side = sorted({n for n in chosen if n.offset * way > 0}, key=lambda n: abs(n.offset))
        steps |= {way * step: neighbour for step, neighbour in zip((1, 2), side)}
    views = {step: inputs.aligned[chosen.index(neighbour)] for step, neighbour in steps.items()}
    # Borders and captions stand still while the scene is aligned.
    in_place = [*inputs.aligned, *(proxy(n.frame, factor) for n in steps.values())]
    picture, scene = inputs.luma[PICTURE], inputs.luma[MIDDLE]

    def stands(box: Box, inside: Plane) -> bool:
        seen = picture[box][inside].astype(np.float32)
        misfits = np.square(np.array([each[box][inside] for each in [scene, *in_place]]) - seen).sum(axis=1)
        return bool(misfits[1:].min() < _STILL * max(misfits[0], np.square(maps.change[box][inside]).sum()))

    size = cv2.convertScaleAbs(maps.change)
    for box, inside in _marks((size > _MARK).view(np.uint8), _RIM):
        if stands(box, inside) or (max(inside.shape) <= _WIDEST and _moves(picture, scene, views, box, inside)):
            _set(maps, box, inside, np.zeros(inside.shape, np.float32), 0)
    if len(views) < 2:
        return
    gap = cv2.absdiff(picture, scene)
    for box, inside in _marks((cv2.subtract(gap, size) > _BLOTCH).view(np.uint8), _MOAT):
        if max(inside.shape) > _WIDEST or stands(box, inside):
            continue
        moat, contrast = ~_grown(inside), gap[box][inside].mean()
        unrest = np.mean([cv2.absdiff(view[box], scene[box]) for view in views.values()])
        if moat.any() and max(gap[box][moat].mean(), unrest) < _CALM * contrast:
            mark = (picture[box].astype(np.float32) - scene[box]) * inside
            reach = max(_FARTHEST // factor, _FASTEST)
            if not any(_matches(mark, views[step], scene, box, reach).any() for step in views if abs(step) == 1):
                _set(maps, box, inside, weight * (scene[box] - picture[box].astype(np.float32)), weight)


def _marks(mask: Plane, rim: int) -> Iterator[tuple[Box, Plane]]:
    """The box around each of the largest connected components, and its pixels in that."""
    outlines = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    for outline in sorted(outlines, key=len, reverse=True)[:_MOST_MARKS]:
        left, top, width, height = cv2.boundingRect(outline)
        box = np.s_[max(top - rim, 0) : top + height + rim, max(left - rim, 0) : left + width + rim]
        inside = cv2.fillPoly(np.zeros_like(mask[box]), [outline], (1,), offset=(-box[1].start, -box[0].start))
        if cv2.countNonZero(inside := inside & mask[box]) >= _FEWEST:
            yield box, inside.view(bool)


def _grown(inside: Plane) -> Plane:
    return cv2.dilate(inside.view(np.uint8), np.ones((2 * _RIM + 1,) * 2, np.uint8)) > 0


def _set(maps: Maps, box: Box, inside: Plane, change: Plane, temporal: float) -> None:
    grown = _grown(inside)
    maps.change[box][grown], maps.temporal[box][grown] = change[grown], temporal
    rows, columns = np.nonzero(grown)
    maps.chroma[:, (rows + box[0].start) // 2, (columns + box[1].start) // 2] = np.c_[[temporal / 2, temporal / 2, 0]]


def _moves(picture: Plane, scene: Plane, views: Mapping[int, Plane], box: Box, inside: Plane) -> bool:
    """Whether a frame next to this one and one more show the mark at an even pace. Dirt may hide it in the others."""
    mark = (picture[box].astype(np.float32) - scene[box]) * inside
    velocities: list[Plane] = []
    for step in sorted(views, key=abs):
        if abs(step) > 1 and not velocities:
            break
        found = _matches(mark, views[step], scene, box, _FASTEST * abs(step))
        near = cv2.dilate(found, np.ones((2 * _SWERVE * abs(step) + 1,) * 2, np.uint8))[::step, ::step]
        if any((near & others).any() for others in velocities):
            return True
        if abs(step) == 1 and found.any():
            velocities.append(found[::step, ::step])
    return False


def _matches(mark: Plane, other: Plane, scene: Plane, box: Box, reach: int) -> Plane:
    """For each step of up to `reach` either way, 1 if `other` stands out of the `scene` there as the `mark` does."""
    starts = [side.start - reach for side in box]
    shape = [side + 2 * reach for side in mark.shape]
    inside = tuple(slice(max(start, 0), start + side) for start, side in zip(starts, shape))
    total = float(mark.sum())
    alike = cv2.subtract(other[inside], scene[inside]) if total > 0 else cv2.subtract(scene[inside], other[inside])
    count = cv2.countNonZero(mark)
    if np.count_nonzero(alike > int(_ALIKE * abs(total) / max(count, 1))) < _ALIKE * count:
        return np.zeros((2 * reach + 1,) * 2, np.uint8)
    area = np.zeros(shape, np.float32)
    seen = other[inside].astype(np.float32) - scene[inside]
    area[max(-starts[0], 0) :, max(-starts[1], 0) :][: len(seen), : seen.shape[1]] = seen
    return (cv2.matchTemplate(area, mark, cv2.TM_SQDIFF) < _MOVED * np.square(mark).sum()).view(np.uint8)
