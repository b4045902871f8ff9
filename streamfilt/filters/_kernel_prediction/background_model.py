"""A motion-compensated background model: the trimmed temporal median of sixteen frames from about a second.

Under dense or slow weather, eight near neighbours are too few to show the scene. A model is made at every eighth frame,
with one homography for each of its frames. The frames between get a cross-fade of two models, so that nothing pops.
Whatever moves within the scene is smeared or missing, which the network sees for itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np
from numpy.typing import NDArray

from ... import motion
from ...core.array_types import Luma8, Stack8
from ...core.frame import Format, Frame, Window
from ...motion import homography
from ...motion.compensation import fill_unseen, warp
from ...motion.field_order import Fields
from ...motion.homography import Homography
from ...motion.pyramid import Pyramid, pyramid, reduced, token
from ...motion.vectors_and_cuts import rough_shift
from ...simd.buffer_pool import pooled
from ...simd.jit import kernel
from ...simd.vectors import load, store, vmax, vmin
from .._shared.sorting_networks import comparisons
from .proxy import Reduction, proxy

FRAMES = 16
SPAN = 30  # frames from a model's first to its last: a flake that drifts a pixel a frame has long left its place
INTERVAL = 8  # frames between models, so that each frame pays for two of a model's sixteen warps
REACH = SPAN + 2 * INTERVAL - 1
"""Frames of the window, besides its centre, that the two models draw on."""
_BLOCK = 16  # pixels that move as one. A roll of one degree leaves steps of a quarter of a pixel between blocks

_COMPARISONS = np.array(list(comparisons(FRAMES)))


@kernel
def _lower_middle(pictures: Stack8, pairs: NDArray[np.int64], ranks: NDArray[np.uint8], out: Luma8) -> None:
    for at in range(0, out.size, 128):
        for place in range(FRAMES):
            for x in (0, 64):
                store(ranks, 128 * place + x, load(pictures, place * out.size + at + x))
        for pair in range(len(pairs)):
            for x in (0, 64):
                low = 128 * pairs[pair, 0] + x
                high = 128 * pairs[pair, 1] + x
                a = load(ranks, low)
                b = load(ranks, high)
                store(ranks, low, vmin(a, b))
                store(ranks, high, vmax(a, b))
        for x in (0, 64):
            a, b = load(ranks, 5 * 128 + x), load(ranks, 6 * 128 + x)
            c, d = load(ranks, 7 * 128 + x), load(ranks, 8 * 128 + x)
            lower = a + ((b - a) >> 1)
            upper = c + ((d - c) >> 1)
            store(out, at + x, upper - ((upper - lower) >> 1))


def lower_middle(pictures: Stack8) -> Luma8:
    """The mean of the 6th to 9th darkest of sixteen pictures, whose size is a multiple of 128."""
    middle = np.empty_like(pictures[0])
    _lower_middle(pictures, _COMPARISONS, np.empty(FRAMES * 128, np.uint8), middle)
    return middle


def _warp(picture: Luma8, reduction: Reduction, there: Homography, scale: int, stand_in: Luma8, out: Luma8) -> None:
    """Move a proxy by a homography that was found on pictures `scale` times smaller than the frame."""
    between_proxies = homography.rescaled(there, scale / reduction.across, scale / reduction.down)
    field = homography.as_field(between_proxies, picture.shape, _BLOCK)
    warp(picture, field, _BLOCK, (1.0, 1.0), 255, out)
    fill_unseen(field, _BLOCK, (1.0, 1.0), stand_in, out)


def _follow(target: Pyramid, shot: Sequence[Frame], start: Homography, last: int, place: int) -> Homography:
    """From `target` to `shot[place]`, given that `start` leads to `shot[last]`."""
    shift = sum(rough_shift(shot[i], shot[i + 1]) for i in range(min(last, place), max(last, place)))
    guess = homography.shifted(start, (np.zeros(2) + shift) * np.sign(place - last))
    return homography.fit(target, pyramid(shot[place]), guess)


@dataclass(frozen=True, eq=False)
class _Model:
    picture: Luma8
    """As a proxy."""
    levels: Pyramid
    """Of that, at the size on which the frames' motion is found."""
    name: object
    """Stands for it in memo keys, without keeping it alive."""


def _model(shot: Sequence[Frame], members: Sequence[int], viewpoint: int, reduction: Reduction, dark: bool) -> _Model:
    """From the frames at the places `members`, as the one at `viewpoint` sees them."""
    small, scale = reduced(shot[viewpoint])
    target = pyramid(shot[viewpoint])
    own = proxy(shot[viewpoint], reduction)
    pictures = pooled((FRAMES, *own.shape), np.uint8)
    earlier = [slot for slot in reversed(range(FRAMES)) if members[slot] < viewpoint]
    later = [slot for slot in range(FRAMES) if members[slot] >= viewpoint]
    for side in (earlier, later):
        last, nearer, there = viewpoint, own, np.eye(3)
        for slot in side:
            place = members[slot]
            if place == last:
                pictures[slot] = nearer
                continue
            there = _follow(target, shot, there, last, place)
            _warp(proxy(shot[place], reduction), reduction, there, scale, nearer, pictures[slot])
            last, nearer = place, pictures[slot]

    picture = ~lower_middle(np.invert(pictures, pictures)) if dark else lower_middle(pictures)
    height = -(-small.shape[0] * scale // reduction.down)
    width = -(-small.shape[1] * scale // reduction.across)
    resized = cv2.resize(picture[:height, :width], small.shape[::-1], interpolation=cv2.INTER_AREA)
    return _Model(picture, pyramid(Frame((resized,), Format("gray"))), object())


def _show(
    shot: Sequence[Frame], centre: int, end: int, reduction: Reduction, dark: bool, stand_in: Luma8, out: Luma8
) -> None:
    """Fill `out` with the model whose frames end at the place `end`, as the frame at `centre` sees it."""
    first = max(end - SPAN, 0)
    last = min(end, len(shot) - 1)
    members = [first + (2 * slot + 1) * (last - first + 1) // (2 * FRAMES) for slot in range(FRAMES)]
    viewpoint = max(last - INTERVAL, first)  # amid the frames that it is shown to
    key = "background", reduction, dark, token(shot[first]), token(shot[last])
    model = shot[viewpoint].memo(key, partial(_model, shot, members, viewpoint, reduction, dark))

    way = 1 if centre >= viewpoint else -1
    previous, there = viewpoint, np.eye(3)
    for place in range(viewpoint, centre + way, way):
        there = shot[place].memo(model.name, partial(_follow, model.levels, shot, there, previous, place))
        previous = place
    back = np.asarray(cv2.invert(there)[1], np.float64)
    _warp(model.picture, reduction, back, pyramid(shot[centre]).scale, stand_in, out)


def background(window: Window, lookahead: int, reduction: Reduction, dark: bool, stand_in: Luma8, out: Luma8) -> None:
    """Fill `out` with the scene behind the centre frame's proxy, and with `stand_in` where no model saw it.

    The window is meant to reach `lookahead` frames ahead, and `REACH` frames in all.
    """
    offsets = motion.shot(window)
    pace = 2 if isinstance(window, Fields) else 1  # only the fields of the centre's parity
    before = -min(offsets) // pace
    after = max(offsets) // pace
    shot = [window.frames[window.centre + pace * offset] for offset in range(-before, after + 1)]

    # A model ends wherever a frame's number enters a new interval, which also holds if frames have been dropped.
    numbers = [frame.index for frame in shot]
    numbers += range(numbers[-1] + 1, numbers[-1] + 1 + lookahead - after)
    numbers = numbers[: before + lookahead + 1]
    ends = [p for p in range(INTERVAL, len(numbers)) if numbers[p] // INTERVAL != numbers[p - 1] // INTERVAL]
    newest = ends.pop() if ends else len(shot) - 1  # in a shot that has only just begun, all that there is
    _show(shot, before, newest, reduction, dark, stand_in, out)
    share = (numbers[-1] % INTERVAL + 1) / INTERVAL
    if ends and share < 1:
        older = pooled(out.shape, np.uint8)
        _show(shot, before, ends[-1], reduction, dark, out, older)
        cv2.addWeighted(out, share, older, 1 - share, 0, out)
