"""Drawn rain and snow, from drizzle to blizzard: the particles of `noise: rain` and `snow`, far more varied.

The ranges span what filmed weather was measured to have, which docs/model-card.md lists. Lengths are in pixels.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from streamfilt.core.frame import Plane
from streamfilt.noise._rain_snow import Fall

from .canvas import LENGTH, SHIFT, Canvas, Shape, between, chance, clouds, fixed_point

Covers = Plane  # frames × rows × columns: how opaque the weather is, from 0 to 1


def _seed(random: Generator) -> int:
    return int(random.integers(2**31))


def _covers(random: Generator, fall: Fall, shape: Shape) -> Covers:
    seed = _seed(random)
    return np.array([fall.cover(shape, seed, index) for index in range(LENGTH)])


def _layered(*layers: Covers) -> Covers:
    return 1 - np.prod([1 - np.minimum(layer, 1) for layer in layers], axis=0)


def _roughened(random: Generator, covers: Covers, across: float, down: float, depth: float) -> Covers:
    """With uneven particles: a drop glints as it wobbles, and a flake is a ragged clump."""
    height, width = covers.shape[1:]
    texture = np.maximum(1 + depth * clouds(random, (height + 64, width + 64), across, down), 0)
    for cover, (top, left) in zip(covers, random.integers(0, 64, (len(covers), 2))):
        cover *= texture[top : top + height, left : left + width]
    return covers


def _streaks(density: float, wind: float, radius: float, length: float, opacity: float, nearest: float) -> Fall:
    """Drops that fall too fast to be seen twice."""
    return Fall(density, wind, radius, speed=100, shutter=length / 100, opacity=opacity, nearest=nearest, flutter=0)


def _rain(random: Generator, shape: Shape) -> Covers:
    wind = random.normal(0, random.choice([0.05, 0.15, 0.45]))
    radius = between(random, 0.1, 0.6) if chance(random, 0.75) else between(random, 0.6, 2.5)
    length = between(random, 7, 45) * max(radius, 1)
    speed = max(between(random, 30, 120), length)
    fall = Fall(
        density=between(random, 0.02, 0.5),
        wind=wind,
        radius=radius,
        speed=speed,
        shutter=length / speed,
        opacity=between(random, 0.14, 0.95),
        nearest=between(random, 1.5, 6),
        flutter=0,
        softness=1.3 * random.random() ** 2,
    )
    if chance(random, 0.35):  # gusts: each frame has a slant of its own
        turns = random.normal(0, between(random, 0.02, 0.3), LENGTH)
        covers = np.array([replace(fall, wind=wind + turn).cover(shape, _seed(random), 0) for turn in turns])
    else:
        covers = _covers(random, fall, shape)
    return _roughened(random, covers, between(random, 1.5, 6), between(random, 2, 14), random.uniform(0, 0.5))


def _thin_rain(random: Generator, shape: Shape) -> Covers:
    """Streaks of a pixel or two across, as in a sharp wide shot. Most are faint."""
    wind = random.normal(0, random.choice([0.03, 0.1, 0.3]))
    fall = _streaks(
        density=between(random, 0.05, 0.45),
        wind=wind,
        radius=between(random, 0.1, 0.5),
        length=between(random, 8, 50),
        opacity=between(random, 0.12, 0.9),
        nearest=between(random, 1.5, 3.5),
    )
    turns = random.normal(0, random.choice([0, 0.1]), LENGTH)
    covers = np.array([replace(fall, wind=wind + turn, softness=0.2).cover(shape, _seed(random), 0) for turn in turns])
    return _roughened(random, covers, between(random, 1.5, 4), between(random, 4, 30), random.uniform(0.2, 0.6))


def _shower(random: Generator, shape: Shape) -> Covers:
    """Sparse rain, short or in a wind: up to three depths, each with a slant and a length of its own."""
    wind = random.normal(0, random.choice([0.05, 0.1, 0.7]))
    layers = []
    for _ in range(random.integers(1, 4)):
        radius = between(random, 0.2, 1.4)
        fall = _streaks(
            density=between(random, 0.003, 0.04),
            wind=wind * random.normal(1, 0.4),
            radius=radius,
            length=max(between(random, 4, 60), 5 * radius),
            opacity=between(random, 0.2, 1),
            nearest=between(random, 1.3, 3),
        )
        covers = _covers(random, replace(fall, softness=0.3), shape)
        layers.append(_roughened(random, covers, 4, between(random, 3, 12), random.uniform(0.05, 0.4)))
    return _layered(*layers)


def _drips(random: Generator, shape: Shape) -> Covers:
    """Strings of drops from a roof or a tree. Their dashes end sharply, and look like drop-outs when on their side."""
    ink = np.zeros((LENGTH, *shape), np.uint8)
    length = between(random, 3, 24)
    slant = random.normal(0, 0.04)
    for _ in range(int(between(random, 3, 24))):
        place = random.uniform(0, shape[1])
        course = np.array([random.normal(slant, 0.05), 1])
        count = between(random, 0.3, 3)
        scatter = between(random, 0.5, 8)
        for frame in ink:
            for top in random.uniform(-length, shape[0], random.poisson(count)):
                start = np.array([random.normal(place + course[0] * top, scatter), top])
                ends = fixed_point(np.array([start, start + length * random.uniform(0.7, 1.3) * course]))
                cv2.polylines(
                    frame, [ends], False, between(random, 40, 255), 1 + chance(random, 0.3), cv2.LINE_AA, SHIFT
                )
    blur = between(random, 0.3, 0.9)
    return np.array([cv2.GaussianBlur(frame / np.float32(255), (0, 0), blur) for frame in ink])


def _soft_rain(random: Generator, shape: Shape) -> Covers:
    """Far rain: a dense, faint hatching, with a few sharp drops before it."""
    fall = _streaks(
        density=random.uniform(0.3, 0.85),
        wind=random.normal(0, 0.25),
        radius=between(random, 0.4, 1.5),
        length=between(random, 5, 25),
        opacity=between(random, 0.02, 0.12),
        nearest=2,
    )
    if chance(random, 0.5):
        hatching = _covers(random, replace(fall, softness=1), shape)
    else:  # so many that they merge into a grain, which runs the way that they fall
        across = between(random, 1.5, 5)
        down = across * between(random, 1.8, 6)
        shear = np.array([[1, fall.wind, 0], [0, 1, 0]])
        grains = (clouds(random, shape, across, down) for _ in range(LENGTH))
        hatching = np.array([cv2.warpAffine(g, shear, shape[::-1], borderMode=cv2.BORDER_WRAP) for g in grains])
        hatching = np.maximum(hatching + 2, 0) * np.float32(between(random, 0.005, 0.03))
    drops = _specks(random, shape, between(random, 0.00005, 0.002), between(random, 3, 25), between(random, 0.15, 1))
    return _layered(hatching, drops)


def _specks(random: Generator, shape: Shape, count: float, speed: float, opacity: float) -> Covers:
    """Particles of about a pixel, sharper than `Fall` draws them. There are `count` for each pixel."""
    span = np.add(shape[::-1], 2)
    number = int(count * span.prod()) + 1
    starts = random.uniform(0, span, (number, 2))
    course = random.normal((0, 1), (random.choice([0.2, 0.8]), 0))
    courses = course + between(random, 0.1, 0.6) * random.standard_normal((number, 2))
    velocities = speed * courses / np.hypot(*course)
    weights = opacity * np.exp(random.normal(0, 0.5, number))
    blur = between(random, 0.25, 0.8)
    stretch = max(between(random, 0.05, 0.3) * min(speed, 8), blur)
    covers = []
    for index in range(LENGTH):
        # On a grid of half pixels, so that they move smoothly.
        columns, rows = (2 * ((starts + velocities * index) % span)).astype(int).T
        fine = np.bincount(rows * 2 * span[0] + columns, weights, 4 * span.prod()).astype(np.float32)
        fine = cv2.GaussianBlur(fine.reshape(2 * span[::-1]), (0, 0), 2 * blur, sigmaY=2 * stretch)
        covers.append(cv2.resize(fine, span.tolist(), interpolation=cv2.INTER_AREA)[1:-1, 1:-1])
    return 1 - np.exp(-np.array(covers) * np.float32(4 * max(2 * np.pi * blur * stretch, 1)))


def _flakes(random: Generator, density: float, pace: float) -> Fall:
    radius = between(random, 0.4, 2.6)
    return Fall(
        density=density,
        wind=random.normal(0, random.choice([0.1, 0.3, 0.9])),
        radius=radius,
        speed=radius * pace,
        shutter=between(random, 0.1, 0.8),
        opacity=between(random, 0.2, 0.95),
        nearest=random.uniform(3, 11),
        flutter=random.uniform(0.2, 1.2),
        softness=between(random, 0.1, 1.2),
    )


def _snow(random: Generator, shape: Shape, least: float = 0.01) -> Covers:
    covers = _covers(random, _flakes(random, between(random, least, 0.5), between(random, 1.5, 14)), shape)
    size = between(random, 2, 8)
    return _roughened(random, covers, size, size * random.uniform(1, 2.5), max(random.uniform(-0.2, 0.4), 0))


def _slow_snow(random: Generator, shape: Shape) -> Covers:
    """Far flakes, or slow motion: they hardly leave their own place from one frame to the next."""
    fall = _flakes(random, between(random, 0.02, 0.4), 1)
    slow = replace(fall, radius=between(random, 0.4, 1.4), speed=between(random, 0.7, 3), nearest=5)
    return _covers(random, replace(slow, flutter=random.uniform(0.05, 0.8)), shape)


def _drifting_snow(random: Generator, shape: Shape) -> Covers:
    """Sheets of flakes that all drift alike, so that block matching follows them wherever the scene is plain."""
    wind = random.normal(0, 0.4)
    layers = []
    for _ in range(random.integers(1, 4)):
        radius = between(random, 0.4, 1.4)
        fall = _flakes(random, between(random, 0.03, 0.25), 1)
        fall = replace(fall, wind=wind / 2, radius=radius, speed=radius * between(random, 2, 9), shutter=0.5, nearest=7)
        sheet = _roughened(random, fall.cover(shape, _seed(random), 0)[None], 3, 5, random.uniform(0, 0.4))[0]
        velocity = between(random, 0.8, 4) * np.array([wind + random.normal(0, 0.1), 1]) / np.hypot(wind, 1)
        moves = (np.column_stack([np.eye(2), velocity * index]) for index in range(LENGTH))
        layers.append(np.array([cv2.warpAffine(sheet, m, shape[::-1], borderMode=cv2.BORDER_WRAP) for m in moves]))
    return _layered(*layers)


def _curtain(random: Generator, shape: Shape) -> Covers:
    """A far curtain of tiny slow flakes, with some larger ones before it."""
    far = _specks(random, shape, between(random, 0.03, 0.8), between(random, 0.5, 4), between(random, 0.15, 0.8))
    fall = _flakes(random, between(random, 0.01, 0.2), between(random, 2, 8))
    return _layered(far, _covers(random, replace(fall, radius=between(random, 0.4, 1), softness=0.2), shape))


def _blizzard(random: Generator, shape: Shape) -> Covers:
    """Dense snow before flakes that are too far and too many to tell apart."""
    mist = Fall(
        density=random.uniform(0.6, 0.93),
        wind=random.normal(0, 0.2),
        radius=between(random, 0.7, 2.5),
        speed=between(random, 2, 12),
        shutter=0.6,
        opacity=between(random, 0.04, 0.35),
        nearest=2.5,
        flutter=1,
        softness=1,
    )
    return _layered(_snow(random, shape, least=0.15), _covers(random, mist, shape))


def _bokeh(random: Generator, shape: Shape) -> Covers:
    """Through a long lens: a few flakes are sharp, and the others are wide, faint smudges."""
    sharp = replace(_flakes(random, between(random, 0.003, 0.04), between(random, 5, 20)), nearest=3, softness=0.15)
    radius = between(random, 3, 12)
    blurred = replace(sharp, density=between(random, 0.1, 0.7), radius=radius, speed=radius * between(random, 1, 5))
    blurred = replace(blurred, opacity=between(random, 0.02, 0.2), softness=1)
    return _layered(_covers(random, sharp, shape), _covers(random, blurred, shape))


def _nearest(random: Generator, shape: Shape, flakes: bool) -> Covers:
    """The few drops or flakes that pass close to the lens. Unlike a pole or a ball, each shows in one frame only."""
    radius = between(random, 2, 10) if flakes else between(random, 0.8, 4)
    fall = _streaks(
        density=between(random, 0.008, 0.05),
        wind=random.normal(0, 0.08),
        radius=radius,
        length=radius * between(random, 0.5, 4) if flakes else between(random, 35, 130),
        opacity=between(random, 0.2, 1),
        nearest=2,
    )
    fall = replace(fall, flutter=float(flakes), softness=0.9 * random.random() ** 2)
    return np.array([fall.cover(shape, _seed(random), 0) for _ in range(LENGTH)])


class Kind(NamedTuple):
    draw: Callable[[Generator, Shape], Covers]
    share: float
    """How often it is drawn beside the others, before a scene's theme has had its say."""
    flakes: bool
    dense: bool = False
    """Whether it veils the scene. Such weather is mostly filmed, and can only be removed, where little moves."""


THIN_RAIN = Kind(_thin_rain, 0.2, flakes=False)
SLOW_SNOW = Kind(_slow_snow, 0.06, flakes=True)
DRIFTING_SNOW = Kind(_drifting_snow, 0.07, flakes=True)
CURTAIN = Kind(_curtain, 0.1, flakes=True, dense=True)
KINDS = (
    THIN_RAIN,
    Kind(_rain, 0.2, flakes=False),
    Kind(_shower, 0.05, flakes=False),
    Kind(_drips, 0.02, flakes=False),
    Kind(_soft_rain, 0.06, flakes=False, dense=True),
    Kind(_snow, 0.22, flakes=True),
    SLOW_SNOW,
    DRIFTING_SNOW,
    CURTAIN,
    Kind(_blizzard, 0.08, flakes=True, dense=True),
    Kind(_bokeh, 0.03, flakes=True, dense=True),
)


def _region(random: Generator, shape: Shape) -> Plane:
    """Where the weather shows: everywhere, unevenly, or through a window."""
    if chance(random, 0.08):  # only in the distance, between near things
        return np.clip(0.5 + 8 * (clouds(random, shape, 110) + 0.2 * clouds(random, shape, 10) + 0.4), 0, 1)
    if chance(random, 0.08):
        top, left = (random.uniform(-0.2, 0.6, 2) * shape).astype(int)
        height, width = (random.uniform(0.4, 0.9, 2) * shape).astype(int)
        mask = np.zeros(shape, np.float32)
        mask[max(top, 0) : top + height, max(left, 0) : left + width] = 1
        return mask
    return np.clip(0.8 + 0.4 * clouds(random, shape, 120), 0, 1) if chance(random, 0.25) else np.ones(shape, np.float32)


def _level(random: Generator, clean: Canvas, shade: str) -> float:
    """How bright the particles are. Some are darker than the sky behind them, and brighter than the rest."""
    usual = float(np.median(clean.luma[LENGTH // 2]))
    if shade == "grey":
        return random.uniform(130, 200)
    if shade == "dark":
        return usual * random.uniform(0.2, 0.75)
    return random.uniform(min(usual + 50, 235), 235) if chance(random, 0.12) else random.uniform(215, 255)


def add_weather(
    random: Generator, clean: Canvas, kind: Kind, moves: list[Plane], light: Plane | None, shade: str
) -> Canvas:
    """`clean` behind weather, of a bright, grey or dark `shade`. An even veil is scenery, so `clean` gets it too."""
    shape = clean.shape
    covers = np.minimum(kind.draw(random, shape), 1)
    if chance(random, 0.4):
        covers = _layered(covers, _nearest(random, shape, kind.flakes))
    if kind.flakes and chance(random, 0.5):  # slow things shake with the camera
        how = {"flags": cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP, "borderMode": cv2.BORDER_WRAP}
        covers = np.array([cv2.warpAffine(c, move, shape[::-1], **how) for c, move in zip(covers, moves)]).clip(0, 1)
    region = _region(random, shape) if light is None else 0.35 + 0.65 * light
    level = _level(random, clean, shade)
    colour = np.float32(random.normal(0, 6, 2)) if chance(random, 0.3) else None

    wet = clean.copy()
    veil = float(np.median(covers[::4]))
    if kind.dense and chance(random, 0.7):
        for index in range(LENGTH):
            clean.paint(index, veil * region, level, colour)
    elif kind.dense or chance(random, 0.3):  # only what is thicker than the veil shows
        covers = np.maximum(covers - veil - random.uniform(0, 0.03), 0) / (1 - veil)
    additive = not kind.flakes and shade == "bright" and chance(random, 0.25)
    for index, cover in enumerate(covers * region):
        wet.paint(index, cover, wet.luma[index] + 150 if additive else level, colour)
    return wet
