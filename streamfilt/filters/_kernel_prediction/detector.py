"""A small convolutional classifier that tells, cell by cell, whether a shot is dry, wet or dirty.

It reads one frame in eight, at no more than 540p, and one decision is made from all the readings in the window. So a
dry shot costs little, and the decision holds steady through a wet one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from statistics import fmean

import cv2
import numpy as np

from ... import motion
from ...core.array_types import Floats
from ...core.frame import Window
from ...core.ramp import ramp
from ...motion import Neighbour
from ...motion.pyramid import reduced, token
from . import alignment, candidates
from .candidates import Inputs
from .convolution import WEIGHTS, Layer
from .features import entered
from .proxy import Reduction
from .tensors import ONE
from .unet import Map

BRIGHT, DARK, DIRT = KINDS = range(3)
SIDEWAYS = 3
"""The network's last output: whether the weather falls across the picture, as in a phone's clip stored on its side."""

SURE = np.array([0.8, 0.8, 0.5])
"""For each kind, the probability from which a cell counts. Dirt is sparse, so few of its cells are ever very sure."""
LEAST_SHARES = np.array([0.09, 0.35, 0.06])
"""For each kind, the share of cells that count up to which a shot is free of it. See `python -m training.sweep`."""
_FADE = 1.5  # times that share, at which the filter has faded in fully. A step would pop
_EVERYWHERE = 0.2, 0.4  # shares over which the treated region grows from where weather was seen to the whole frame
_NEAR = 0.17, 0.5  # probabilities over which a cell, and those around it, come to be treated
_SPREAD = np.ones((7, 7), np.uint8)  # cells around one with weather that are treated: about a second's drift

_INTERVAL = 8  # frames between readings: weather changes slowly, and a reading costs half a small repair
RADIUS = 5  # frames on each side of a reading, as in training
_FEWEST = 3  # readings. With fewer, one flash could decide a shot
_LONE_TRUST = np.array([1 / 3, 1 / 3, 1])  # against one frame alone, grain passes for weather in a third of the cells
_STEEP_FADE = 0.04  # the change of brightness for each neighbour at which highlights would pass for weather
_STANDS_OUT = 8  # levels beyond its neighbours in time, from which a pixel counts towards the amount
_LEAST_AMOUNT = 1e-4  # reported for a treated frame, as 0 would say that it was left alone
_DOWNPOUR = 0.6  # a share that only a real onset brings. The readings of faint rain swing up to 0.45 with the codec
_DRY_SPELL = 0.03  # a frame with under this share of its shot's amount lies before or after the weather
_DRY_AMOUNT = 0.002  # or with under this amount, which moving edges have too

_LAYERS = ("down4", "encode4", "down8", "encode8", "down16", "encode16", "gather", "odds")


@cache
def _layers() -> dict[str, Layer]:
    with np.load(WEIGHTS / "detector.npz") as file:
        names = ("enter", *_LAYERS)
        return {name: Layer(file[f"{name}.weight"], file[f"{name}.bias"], name == "odds") for name in names}


def classify(inputs: Inputs) -> Map:
    """For each 16×16 cell, the probabilities of the `KINDS`, which leave the rest for dry, and that of `SIDEWAYS`."""
    layers = _layers()
    planes = entered(inputs, layers["enter"])
    for name in _LAYERS:
        planes = layers[name](planes)
    odds = np.exp(np.clip(planes.whole() / np.float32(ONE), -20, 20))
    odds[:SIDEWAYS] /= 1 + odds[:SIDEWAYS].sum(axis=0)
    odds[SIDEWAYS] /= 1 + odds[SIDEWAYS]
    return np.ascontiguousarray(odds)


@dataclass(frozen=True)
class Reading:
    chances: Map
    """From `classify`."""
    amounts: Map
    """For each of the `KINDS`, the share of the pixels that stand out where it is likely."""
    neighbours: int
    """How many different frames it was compared with."""

    @cached_property
    def shares(self) -> Floats:
        """For each of the `KINDS`, the share of the cells that are sure of it."""
        trust = _LONE_TRUST if self.neighbours == 1 else 1
        return trust * (self.chances[:SIDEWAYS] > SURE[:, None, None]).mean(axis=(1, 2))


def _fades_steeply(window: Window, chosen: Sequence[Neighbour]) -> bool:
    others = [cv2.mean(reduced(neighbour.frame)[0])[0] for neighbour in chosen]
    levels = cv2.mean(reduced(window.frame)[0])[0], fmean(others[0::2]), fmean(others[1::2])
    return max(levels) > (1 + _STEEP_FADE * len(set(chosen))) * min(levels)


def read(window: Window) -> Reading | None:
    """The centre frame's, unless it has no neighbour to be compared with."""
    chosen = alignment.choose(window, RADIUS)
    if not chosen or _fades_steeply(window, chosen):
        return None
    inputs = candidates.gather(window.frame, chosen, Reduction.for_motion(window.frame))
    chances = classify(inputs)

    def share_of_each_cell(higher: int, lower: int) -> Map:
        excess = cv2.subtract(inputs.luma[higher], inputs.luma[lower])
        marked = cv2.threshold(excess, _STANDS_OUT, 255, cv2.THRESH_BINARY)[1]
        return cv2.resize(marked, chances.shape[:0:-1], interpolation=cv2.INTER_AREA) / np.float32(255)

    brighter = share_of_each_cell(candidates.PICTURE, candidates.HIGH)
    darker = share_of_each_cell(candidates.LOWEST, candidates.PICTURE)
    amounts = (chances[:SIDEWAYS] * [brighter, darker, brighter + darker]).mean(axis=(1, 2))
    return Reading(chances, amounts, len(set(chosen)))


def _reading(window: Window, offset: int) -> Reading | None:
    part = window.around(offset, RADIUS, RADIUS)
    return part.frame.memo(("detector", *map(token, part.frames)), partial(read, part))


def readings(window: Window) -> list[Reading]:
    """Those of the centre's shot that lie in the window. There are none for a shot of one frame."""
    shot = motion.shot(window)

    def drawbacks(offset: int) -> tuple[bool, bool]:
        lacks_neighbours = offset - RADIUS not in shot or offset + RADIUS not in shot
        off_the_beat = window.frames[window.centre + offset].index % _INTERVAL != 0  # so no other window shares it
        return lacks_neighbours, off_the_beat

    faultless = sum(not any(drawbacks(offset)) for offset in shot)
    offsets = sorted(shot, key=drawbacks)[: max(_FEWEST, faultless)]
    found = (_reading(window, offset) for offset in offsets)
    return [reading for reading in found if reading is not None]


@dataclass(frozen=True)
class Verdict:
    """What the readings around a frame add up to, for one filter."""

    kind: int
    amount: float
    """The share of the picture that it covers, or 0 if the frame is to be left alone."""
    region: Map
    """How far to treat each cell, from 0 to 1. A single value stands for all."""
    sideways: bool = False


def _region(found: Sequence[Reading], share: float) -> Map:
    anything: Map = np.array([reading.chances[:SIDEWAYS].sum(axis=0) for reading in found], np.float32).max(axis=0)
    near = ramp(cv2.dilate(anything, _SPREAD), *_NEAR)
    return np.maximum(cv2.blur(near, (3, 3)), ramp(share, *_EVERYWHERE))


def _is_dry_spell(window: Window, found: Sequence[Reading], kind: int) -> bool:
    """Whether weather sets in or ends within the shot, and the centre frame lies on the dry side."""
    shares = [reading.shares[kind] for reading in found]
    if min(shares) > LEAST_SHARES[kind] or max(shares) < _DOWNPOUR:
        return False
    most = max(reading.amounts[kind] for reading in found)
    own = _reading(window, 0)
    return own is not None and bool(own.amounts[kind] < max(_DRY_SPELL * most, _DRY_AMOUNT))


def decide(window: Window, kind: int | None, strength: float, force: bool) -> Verdict:
    """On that `kind`, or for None on weather of the polarity that the shot has. `strength` over 1 lowers the bar."""
    found = readings(window)
    everywhere = np.ones((1, 1), np.float32)
    if not found:
        return Verdict(kind or BRIGHT, _LEAST_AMOUNT * force, everywhere)

    shares = np.sum([reading.shares for reading in found], axis=0) / max(len(found), _FEWEST)
    shares *= max(strength, 1)
    weights = ramp(shares / LEAST_SHARES, 1, _FADE)
    if kind is None:
        kind = DARK if weights[DARK] and shares[DARK] > shares[BRIGHT] else BRIGHT
    share = float(shares[kind])
    # Dirt and flakes are taken for each other here and there, so the commoner of the two is the shot's.
    rival = max(shares[BRIGHT], shares[DARK] * weights[DARK]) if kind == DIRT else shares[DIRT]
    weight = float(weights[kind]) * ramp(share / max(float(rival), 1e-9), 1 / _FADE, 1)
    if not force and (not weight or (kind != DIRT and _is_dry_spell(window, found, kind))):
        return Verdict(kind, 0.0, everywhere)

    amount = max(float(np.mean([reading.amounts[kind] for reading in found])), _LEAST_AMOUNT)
    region = everywhere if force else np.float32(weight) * (everywhere if kind == DIRT else _region(found, share))
    leaning = sum((reading.chances[kind] * (reading.chances[SIDEWAYS] - 0.5)).sum() for reading in found)
    return Verdict(kind, amount, region, sideways=bool(kind != DIRT and leaning > 0))
