"""Spares a mark that other frames show too: in its place, or along one line as a ball or a bird. Dirt is in one only.

Each mark that the network would remove is sought in those frames by template matching.
"""

from collections.abc import Mapping, Sequence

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
_RIM = 2  # pixels around a mark that count with it

Box = tuple[slice, slice]


def spare_tracks(maps: Maps, inputs: Inputs, chosen: Sequence[Neighbour], factor: int) -> None:
    """Zero the `maps` at such marks."""
    picture, scene = inputs.luma[PICTURE], inputs.luma[MIDDLE]
    steps = {}  # the nearest two of each side, by their distance in frames that are no repeats
    for way in (-1, 1):
        side = sorted({n for n in chosen if n.offset * way > 0}, key=lambda n: abs(n.offset))
        steps |= {way * step: neighbour for step, neighbour in zip((1, 2), side)}
    views = {step: inputs.aligned[chosen.index(neighbour)] for step, neighbour in steps.items()}
    # Borders and captions stand still while the scene is aligned.
    in_place = [*inputs.aligned, *(proxy(n.frame, factor) for n in steps.values())]
    _, labels, boxes, _ = cv2.connectedComponentsWithStats((np.abs(maps.change) > _MARK).view(np.uint8))
    for label in 1 + np.argsort(-boxes[1:, 4], kind="stable")[:_MOST_MARKS]:
        left, top, width, height, area = boxes[label]
        if area < _FEWEST:
            break
        box = np.s_[max(top - _RIM, 0) : top + height + _RIM, max(left - _RIM, 0) : left + width + _RIM]
        inside = labels[box] == label
        misfits = np.square(np.array([each[box][inside] for each in in_place], np.float32) - picture[box][inside])
        if misfits.sum(axis=1).min() < _STILL * np.square(maps.change[box][inside]).sum() or (
            max(width, height) <= _WIDEST and _moves(picture, scene, views, box, inside)
        ):
            spared = cv2.dilate(inside.view(np.uint8), np.ones((2 * _RIM + 1,) * 2, np.uint8)) > 0
            maps.change[box][spared] = maps.temporal[box][spared] = 0
            maps.chroma[:, *(slice(side.start // 2, side.stop // 2) for side in box)] = 0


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
    area = np.zeros([side + 2 * reach for side in mark.shape], np.float32)
    inside = tuple(slice(max(start, 0), start + side) for start, side in zip(starts, area.shape))
    seen = other[inside].astype(np.float32) - scene[inside]
    area[max(-starts[0], 0) :, max(-starts[1], 0) :][: len(seen), : seen.shape[1]] = seen
    return (cv2.matchTemplate(area, mark, cv2.TM_SQDIFF) < _MOVED * np.square(mark).sum()).view(np.uint8)
