"""A small convolutional classifier that tells, region by region, whether a shot holds weather or dirt.

It reads one frame in `_EVERY`, at no more than 540p, and the readings of about a second are averaged. So a dry shot
costs little, and the decision holds steady through a wet one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import cv2
import numpy as np

from ... import motion
from ...core.frame import Plane, Window
from ...motion.pyramid import reduced, token
from . import candidates
from .convolution import ONE, WEIGHTS, Layer
from .features import entered
from .network_inputs import Inputs, prepare

BRIGHT, DARK, DIRT = range(3)

_EVERY, _RADIUS, _FEWEST = 8, 5, 3
"""Frames between readings, and on each side of one. Others are read too if that gives fewer than three."""
_LAYERS = ("down4", "encode4", "down8", "encode8", "down16", "encode16", "gather", "odds")
_STANDS_OUT = 8
"""Levels by which a pixel must differ from its neighbours in time to count towards the amount."""
_LEAST_AMOUNT = 1e-4
_STEEP_FADE = 0.04
"""The change in brightness, for each neighbour, at which a frame is not read, as its highlights would count."""

# Each pair is the range over which something fades in. Set by hand, between what 58 dry and 19 wet or dirty clips gave.
_POSSIBLE, _SURE = (0.15, 0.4), (0.3, 0.7)  # probabilities of one cell
_DIRTY, _WET, _EVERYWHERE = (0.07, 0.11), (0.075, 0.105), (0.2, 0.4)  # shares of the cells that are sure
_DIRT_TO_WEATHER = 1.0, 1.6  # the ratio of those shares, over which a shot turns from wet to dirty
_DARK_WEIGHT = 0.4  # noise in a bright sky is often taken for dark flakes
_DARK_AMOUNT = 0.13  # the least share of all that stands out for dark weather; splashes on wet ground have less
_LEFTOVERS = 0.15  # what `dirt` has left is taken for weather in up to this share of the cells
_DRY_SPELL, _DRY_AMOUNT = 0.03, 0.002  # a dry frame among wet ones has under this share of theirs, or this amount
_RUN, _SIDEWAYS = 4, 2  # pixels along a streak, and how many times more such runs lie across than down
_SPREAD = 7  # cells: the side of the square that is treated around one where weather is possible


@cache
def _layers() -> dict[str, Layer]:
    with np.load(WEIGHTS / "detector.npz") as file:
        return {
            name: Layer(file[f"{name}.weight"], file[f"{name}.bias"], name == "odds") for name in ("enter", *_LAYERS)
        }


@dataclass(frozen=True)
class Reading:
    chances: Plane
    """For `BRIGHT` weather, `DARK` weather and `DIRT`, the probability in each 16×16 cell of the proxy."""
    amounts: Plane
    """For each of the three, the share of the pixels that stand out where it is likely."""
    grain: float
    """The share that stand out as too dark in a usual cell, which bright weather does not cause."""
    runs: tuple[int, int]
    """Pairs of pixels of bright weather that lie `_RUN` apart: across, and down."""


def classify(inputs: Inputs) -> Plane:
    """The `Reading.chances` of one frame."""
    layers = _layers()
    planes, width = entered(inputs, layers["enter"]), inputs.chroma.shape[3]
    for name in _LAYERS:
        width //= 2 if name.startswith("down") else 1
        planes = layers[name](planes, width)
    odds = planes[1:-1, :, 1 : width + 1].transpose(0, 2, 1).copy().view(np.int16).transpose(2, 0, 1)[:3]
    return (0.5 + 0.5 * np.tanh(odds / (2 * ONE))).astype(np.float32, order="C")


def _read(window: Window) -> Reading | None:
    frame = window.frame
    if not (chosen := candidates.choose(window, _RADIUS)):
        return None
    own, *others = (cv2.mean(reduced(each)[0])[0] for each in (frame, *(n.frame for n in chosen)))
    levels = own, *np.reshape(others, (2, -1)).mean(axis=1)
    if max(levels) > (1 + _STEEP_FADE * len(set(chosen))) * min(levels):
        return None
    chances = classify(inputs := prepare(frame, chosen, reduced(frame)[1]))
    picture, highest, lowest = (inputs.luma[p] for p in (candidates.PICTURE, candidates.HIGH, candidates.LOWEST))
    brighter, darker = cv2.subtract(picture, highest) > _STANDS_OUT, cv2.subtract(lowest, picture) > _STANDS_OUT
    above, below = (
        cv2.resize(mask.view(np.uint8) * np.uint8(255), chances.shape[:0:-1], interpolation=cv2.INTER_AREA)
        for mask in (brighter, darker)
    )
    streaks = cv2.resize((chances[BRIGHT] > 0.5).view(np.uint8), picture.shape[::-1], interpolation=cv2.INTER_NEAREST)
    streaks &= brighter
    return Reading(
        chances,
        (chances * [above, below, cv2.add(above, below)]).mean(axis=(1, 2)) / 255,
        float(np.median(below)) / 255,
        (cv2.countNonZero(streaks[:, _RUN:] & streaks[:, :-_RUN]), cv2.countNonZero(streaks[_RUN:] & streaks[:-_RUN])),
    )


def _reading(window: Window, offset: int) -> Reading | None:
    part = window.around(offset, _RADIUS, _RADIUS)
    return part.frame.memo(("detector", *map(token, part.frames)), partial(_read, part))


def _readings(window: Window) -> list[Reading]:
    """Those of the centre's shot that lie in the window. There are none for a shot of one frame."""
    shot = [0, *(n.offset for n in motion.neighbours(window, window.before, window.after))]
    first, last = min(shot), max(shot)

    def drawbacks(offset: int) -> tuple[bool, bool]:
        """Whether the frame lacks neighbours on one side, and whether other windows will not read it too."""
        return not first + _RADIUS <= offset <= last - _RADIUS, window.frames[
            window.centre + offset
        ].index % _EVERY != 0

    offsets = sorted(range(first, last + 1), key=drawbacks)
    count = max(_FEWEST, sum(not any(drawbacks(offset)) for offset in offsets))
    return [reading for offset in offsets[:count] if (reading := _reading(window, offset))]


def _ramp(value: Plane | float, span: tuple[float, float]) -> Plane:
    return np.clip((value - span[0]) / (span[1] - span[0]), 0, 1, dtype=np.float32)


@dataclass(frozen=True)
class Finding:
    """What the readings around a frame add up to."""

    readings: Sequence[Reading]
    after_dirt: bool = False

    @property
    def _shares(self) -> Plane:
        """For each kind, of the cells that are sure of it."""
        return np.mean([_ramp(r.chances, _SURE).mean(axis=(1, 2)) for r in self.readings] or [np.zeros(3)], axis=0)

    @property
    def _amounts(self) -> Plane:
        return np.mean([reading.amounts for reading in self.readings] or [np.zeros(3)], axis=0)

    @property
    def weather_is_dark(self) -> bool:
        (bright, dark, dirt), amounts = self._shares, self._amounts
        return bool(dark > bright + dirt and amounts[DARK] > _DARK_AMOUNT * amounts.sum())

    @property
    def is_sideways(self) -> bool:
        """Whether the streaks run across the picture, as when a phone has stored it on its side."""
        across, down = (sum(reading.runs[way] for reading in self.readings) for way in (0, 1))
        return across > _SIDEWAYS * down

    def region(self, kind: int, strength: float, force: bool) -> Plane | None:
        """How far to treat each cell, from 0 to 1; or None if the frame is to be left alone."""
        if force or not self.readings:
            return np.ones((1, 1), np.float32) if force else None
        bright, dark, dirt = self._shares * max(strength, 1)
        grain = float(np.mean([reading.grain for reading in self.readings]))  # it passes for a little dark weather
        weather = bright + max(_DARK_WEIGHT * dark - grain, 0) - _LEFTOVERS * self.after_dirt
        dirty = _ramp(dirt / max(bright + dark, _LEAST_AMOUNT), _DIRT_TO_WEATHER)
        if kind == DIRT:  # it can fall anywhere
            weight, region = dirty * _ramp(dirt, _DIRTY), np.ones((1, 1), np.float32)
        else:
            opposed = (kind == DARK) != self.weather_is_dark
            weight = (1 - dirty) * _ramp((bright, dark)[kind] if opposed else weather, _WET)
            anything = np.max([reading.chances.sum(axis=0) for reading in self.readings], axis=0)
            near = cv2.dilate(anything, np.ones((_SPREAD, _SPREAD), np.uint8))
            region = np.maximum(cv2.blur(_ramp(near, _POSSIBLE), (3, 3)), _ramp(weather, _EVERYWHERE))
        return region * weight if weight else None

    def amount(self, kind: int) -> float:
        """The share of the picture that it covers. Never 0, which would say that the frame was left alone."""
        return max(float(self._amounts[kind]), _LEAST_AMOUNT)


def detect(window: Window) -> Finding:
    return Finding(_readings(window), bool(window.frame.notes.get("dirt")))


def is_dry_spell(window: Window, found: Finding, kind: int) -> bool:
    """Whether weather sets in or ends within the shot, and the centre frame lies on the dry side."""
    shares = [_ramp(reading.chances[kind], _SURE).mean() for reading in found.readings]
    if min(shares) >= _DRY_SPELL * max(shares) or max(shares) < _EVERYWHERE[0]:
        return False
    little = max(_DRY_SPELL * max(reading.amounts[kind] for reading in found.readings), _DRY_AMOUNT)
    return (own := _reading(window, 0)) is not None and own.amounts[kind] < little
