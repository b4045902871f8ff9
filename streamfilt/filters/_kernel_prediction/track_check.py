"""Spares a mark that other frames show too: in its place, or along one line as a ball or a bird. Dirt is in one only.

Each mark that the network would remove is sought in those frames by template matching.
"""

from collections.abc import Sequence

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
_STILL, _MOVED = 0.2, 0.35  # the most squared error of a match, as a share of the mark's own energy
_RIM = 2  # pixels around a mark that count with it

Box = tuple[slice, slice]


def spare_tracks(maps: Maps, inputs: Inputs, chosen: Sequence[Neighbour], factor: int) -> None:
    """Zero the `maps` at such marks."""
    picture, scene = inputs.luma[PICTURE], inputs.luma[MIDDLE]
    nearest, *others = sorted(set(chosen), key=lambda n: (abs(n.offset), n.offset))
    opposite = [n for n in others if n.offset * nearest.offset < 0]
    two = [nearest, *(opposite or others)[:1]]
    # Borders and captions stand still while the scene is aligned.
    in_place = [*inputs.aligned, *(proxy(n.frame, factor) for n in two)]
    _, labels, boxes, _ = cv2.connectedComponentsWithStats((np.abs(maps.change) > _MARK).view(np.uint8))
    for label in 1 + np.argsort(-boxes[1:, 4], kind="stable")[:_MOST_MARKS]:
        left, top, width, height, area = boxes[label]
        if area < _FEWEST:
            break
        box = np.s_[max(top - _RIM, 0) : top + height + _RIM, max(left - _RIM, 0) : left + width + _RIM]
        inside = labels[box] == label
        misfits = np.square(np.array([each[box][inside] for each in in_place], np.float32) - picture[box][inside])
        if misfits.sum(axis=1).min() < _STILL * np.square(maps.change[box][inside]).sum() or (
            len(two) == 2
            and max(width, height) <= _WIDEST
            and _moves(picture, scene, [inputs.aligned[chosen.index(n)] for n in two], box, inside, bool(opposite))
        ):
            spared = cv2.dilate(inside.view(np.uint8), np.ones((2 * _RIM + 1,) * 2, np.uint8)) > 0
            maps.change[box][spared] = maps.temporal[box][spared] = 0
            maps.chroma[:, *(slice(side.start // 2, side.stop // 2) for side in box)] = 0


def _moves(picture: Plane, scene: Plane, two: Sequence[Plane], box: Box, inside: Plane, opposite: bool) -> bool:
    """Whether `two` aligned frames, on `opposite` sides or one after the other, show the mark at an even pace."""
    mark = (picture[box].astype(np.float32) - scene[box]) * inside
    if not (first := _matches(mark, two[0], scene, box, _FASTEST)).any():
        return False
    second = _matches(mark, two[1], scene, box, _FASTEST * (1 if opposite else 2))
    second = cv2.dilate(second, np.ones((2 * _SWERVE + 1,) * 2, np.uint8))
    return bool((first & (second[::-1, ::-1] if opposite else second[::2, ::2])).any())


def _matches(mark: Plane, other: Plane, scene: Plane, box: Box, reach: int) -> Plane:
    """For each step of up to `reach` either way, 1 if `other` stands out of the `scene` there as the `mark` does."""
    starts = [side.start - reach for side in box]
    area = np.zeros([side + 2 * reach for side in mark.shape], np.float32)
    inside = tuple(slice(max(start, 0), start + side) for start, side in zip(starts, area.shape))
    seen = other[inside].astype(np.float32) - scene[inside]
    area[max(-starts[0], 0) :, max(-starts[1], 0) :][: len(seen), : seen.shape[1]] = seen
    # The squared error inside the mark alone, less the mark's own energy.
    errors = cv2.matchTemplate(area * area, (mark != 0).astype(np.float32), cv2.TM_CCORR)
    errors = errors - 2 * cv2.matchTemplate(area, mark, cv2.TM_CCORR)
    return (errors < (_MOVED - 1) * np.square(mark).sum()).view(np.uint8)
