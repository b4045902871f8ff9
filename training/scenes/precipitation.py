"""Drawn rain and snow, from drizzle to blizzard: the particles of `noise: rain` and `snow`, far more varied."""

from dataclasses import replace

import cv2
import numpy as np
from numpy.random import Generator

from streamfilt.core.frame import Plane
from streamfilt.noise._rain_snow import Fall

from .canvas import LENGTH, Canvas, Shape, between, chance, clouds

KINDS = {"rain": 0.53, "snow": 0.18, "slow snow": 0.12, "blizzard": 0.17}
"""And how often each is drawn."""


def _covers(random: Generator, fall: Fall, shape: Shape) -> Plane:
    seed = int(random.integers(2**31))
    return np.array([fall.cover(shape, seed, index) for index in range(LENGTH)])


def _roughen(random: Generator, covers: Plane, across: float, down: float, depth: float) -> None:
    """Make the particles uneven: a drop glints as it wobbles, and a flake is a ragged clump."""
    height, width = covers.shape[1:]
    texture = np.maximum(1 + depth * clouds(random, (height + 64, width + 64), across, down), 0)
    for cover, (top, left) in zip(covers, random.integers(0, 64, (len(covers), 2))):
        cover *= texture[top : top + height, left : left + width]


def _rain(random: Generator, shape: Shape) -> Plane:
    wind = random.normal(0, random.choice([0.05, 0.15, 0.45]))
    radius = between(random, 0.1, 0.6) if chance(random, 0.8) else between(random, 0.6, 2.2)
    length, speed = between(random, 7, 45) * max(radius, 1), between(random, 30, 120)
    fall = Fall(
        density=between(random, 0.02, 0.5),
        wind=wind,
        radius=radius,
        speed=max(speed, length),
        shutter=length / max(speed, length),
        opacity=between(random, 0.14, 0.95),
        nearest=between(random, 1.5, 6),
        flutter=0,
        softness=1.3 * random.random() ** 2,
    )
    if chance(random, 0.35):  # gusts: each frame has a slant of its own
        gusts = (replace(fall, wind=wind + turn) for turn in random.normal(0, between(random, 0.02, 0.3), LENGTH))
        covers = np.array([gust.cover(shape, int(random.integers(2**31)), 0) for gust in gusts])
    else:
        covers = _covers(random, fall, shape)
    if chance(random, 0.7):
        _roughen(random, covers, between(random, 1.5, 6), between(random, 2, 14), random.uniform(0.1, 0.5))
    return covers


def _thin_rain(random: Generator, shape: Shape) -> Plane:
    """Streaks of a pixel or two across, as in a sharp wide shot. Most are faint."""
    wind, length = random.normal(0, random.choice([0.03, 0.1, 0.3])), between(random, 8, 40)
    opacity, density = between(random, 0.15, 0.9), between(random, 0.06, 0.45)
    fall = Fall(
        density, wind, between(random, 0.15, 0.5), 100, length / 100, opacity, between(random, 1.5, 3.5), 0, 0.2
    )
    covers = _covers(random, fall, shape)
    _roughen(random, covers, between(random, 1.5, 4), between(random, 4, 30), random.uniform(0.2, 0.6))
    return covers


def _light_rain(random: Generator, shape: Shape) -> Plane:
    """A few short, clear streaks, as a fast shutter shows a shower or the drips from a roof."""
    wind, length, radius = random.normal(0, 0.12), between(random, 4, 22), between(random, 0.25, 0.9)
    fall = Fall(between(random, 0.002, 0.04), wind, radius, 50, length / 50, between(random, 0.3, 0.95), 2.5, 0, 0.3)
    covers = _covers(random, fall, shape)
    _roughen(random, covers, 3, between(random, 2, 8), random.uniform(0.1, 0.5))
    return covers


def _shower(random: Generator, shape: Shape) -> Plane:
    """Sparse rain in a wind, or thick drips: up to three depths, each with a slant and a length of its own."""
    clear, wind = np.ones((LENGTH, *shape), np.float32), random.normal(0, random.choice([0.05, 0.7]))
    for _ in range(random.integers(1, 4)):
        radius = between(random, 0.2, 1.4)
        length, slant = max(between(random, 5, 60), 6 * radius), wind * random.normal(1, 0.4)
        density, opacity, speed = (
            between(random, 0.003, 0.04),
            between(random, 0.2, 1),
            length * between(random, 1.5, 5),
        )
        fall = Fall(density, slant, radius, speed, length / speed, opacity, between(random, 1.3, 3), 0, 0.3)
        covers = _covers(random, fall, shape)
        _roughen(random, covers, 4, between(random, 3, 12), random.uniform(0.05, 0.4))
        clear *= 1 - np.minimum(covers, 1)
    return 1 - clear


def _drips(random: Generator, shape: Shape) -> Plane:
    """Strings of drops from a roof or a tree. Their dashes end sharply, and look like drop-outs when on their side."""
    ink, length, slant = np.zeros((LENGTH, *shape), np.uint8), between(random, 5, 24), random.normal(0, 0.04)
    for _ in range(int(between(random, 3, 30))):
        place, course, count = random.uniform(0, shape[1]), random.normal(slant, 0.05), between(random, 0.4, 4)
        scatter = between(random, 0.5, 8)
        for frame in ink:
            for top in random.uniform(-length, shape[0], random.poisson(count)):
                start = np.array([random.normal(place + course * top, scatter), top])
                ends = np.int32(
                    16 * np.array([start, start + length * random.uniform(0.7, 1.3) * np.array([course, 1])])
                )
                cv2.polylines(frame, [ends], False, between(random, 40, 255), 1 + chance(random, 0.3), cv2.LINE_AA, 4)
    blur = between(random, 0.3, 0.9)
    return np.array([cv2.GaussianBlur(frame / np.float32(255), (0, 0), blur) for frame in ink])


def _splash(random: Generator, canvas: Canvas) -> None:
    """Rings on wet ground, both lighter and darker. They count as scenery."""
    size, depth = between(random, 2, 6), between(random, 3, 20)
    ground = np.clip(clouds(random, canvas.shape, 120), 0, 1)
    for frame in canvas.luma:
        ripples = clouds(random, canvas.shape, size)
        frame += depth * ground * (ripples - np.clip(ripples, -1.6, 1.6))


def _flakes(random: Generator, density: float, pace: float) -> Fall:
    radius = between(random, 0.5, 2.6)
    return Fall(
        density=density,
        wind=random.normal(0, random.choice([0.1, 0.3, 0.7])),
        radius=radius,
        speed=radius * pace,
        shutter=between(random, 0.15, 0.8),
        opacity=between(random, 0.2, 0.95),
        nearest=random.uniform(3, 11),
        flutter=random.uniform(0.2, 1.2),
        softness=random.uniform(0.25, 1.2),
    )


def _snow(random: Generator, shape: Shape, density: float) -> Plane:
    covers = _covers(random, _flakes(random, density, between(random, 1.5, 14)), shape)
    if chance(random, 0.6):
        size = between(random, 2, 8)
        _roughen(random, covers, size, size * random.uniform(1, 2.5), random.uniform(0.1, 0.4))
    return covers


def _slow_snow(random: Generator, shape: Shape) -> Plane:
    """Far flakes, or slow motion: they hardly leave their own place from one frame to the next."""
    fall = _flakes(random, between(random, 0.03, 0.4), between(random, 2, 14))
    if chance(random, 0.5):
        fall = replace(fall, radius=between(random, 0.5, 1.4), speed=between(random, 0.8, 3), nearest=5)
        return _covers(random, replace(fall, flutter=random.uniform(0.05, 0.8)), shape)
    clear = np.ones((LENGTH, *shape), np.float32)
    for _ in range(sheets := random.integers(1, 4)):  # all the flakes at one depth drift alike
        sheet = replace(fall, density=fall.density / sheets, radius=min(fall.radius, 1.5), nearest=6)
        cover = sheet.cover(shape, int(random.integers(2**31)), 0)
        _roughen(random, cover[None], 3, 5, random.uniform(0, 0.4))
        velocity = between(random, 0.9, 4) * np.array([fall.wind + random.normal(0, 0.1), 1]) / np.hypot(fall.wind, 1)
        for index, frame in enumerate(clear):
            move = np.column_stack([np.eye(2), velocity * index])
            frame *= 1 - cv2.warpAffine(np.minimum(cover, 1), move, shape[::-1], borderMode=cv2.BORDER_WRAP)
    return 1 - clear


def _drifting_snow(random: Generator, shape: Shape) -> Plane:
    """Sheets of slow flakes, so dense that the alignment follows them wherever the scene is plain."""
    clear, wind = np.ones((LENGTH, *shape), np.float32), random.normal(0, 0.4)
    for _ in range(random.integers(1, 4)):
        radius, opacity = between(random, 0.5, 1.4), random.uniform(0.25, 0.9)
        sheet = Fall(
            between(random, 0.05, 0.25), wind / 2, radius, radius * between(random, 2, 9), 0.5, opacity, 7, 0.7, 0.4
        )
        cover = sheet.cover(shape, int(random.integers(2**31)), 0)
        _roughen(random, cover[None], 3, 5, random.uniform(0, 0.4))
        velocity = between(random, 0.9, 3.5) * np.array([wind + random.normal(0, 0.1), 1]) / np.hypot(wind, 1)
        for index, frame in enumerate(clear):
            move = np.column_stack([np.eye(2), velocity * index])
            frame *= 1 - cv2.warpAffine(np.minimum(cover, 1), move, shape[::-1], borderMode=cv2.BORDER_WRAP)
    return 1 - clear


def _nearest(random: Generator, shape: Shape, flakes: bool) -> Plane:
    """The few drops or flakes that pass close to the lens. Unlike a pole or a ball, each shows in one frame only."""
    radius = between(random, 2, 7) if flakes else between(random, 0.8, 2.6)
    length = radius * between(random, 0.5, 4) if flakes else between(random, 35, 130)
    density, wind, opacity = between(random, 0.008, 0.05), random.normal(0, 0.08), random.uniform(0.35, 1)
    fall = Fall(density, wind, radius, 100, length / 100, opacity, 2, float(flakes), 0.7 * random.random() ** 2)
    return np.array([fall.cover(shape, int(random.integers(2**31)), 0) for _ in range(LENGTH)])


def _mist(random: Generator, shape: Shape) -> Plane:
    """Flakes too far and too many to tell apart."""
    radius, speed, opacity = between(random, 0.7, 2.5), between(random, 2, 12), between(random, 0.04, 0.35)
    fall = Fall(random.uniform(0.6, 0.93), random.normal(0, 0.2), radius, speed, 0.6, opacity, 2.5, 1, 1)
    return _covers(random, fall, shape)


def _region(random: Generator, shape: Shape) -> Plane:
    """Where the weather shows: everywhere, unevenly, or through a window."""
    if chance(random, 0.12):
        mask, (top, left) = np.zeros(shape, np.float32), (random.uniform(-0.2, 0.6, 2) * shape).astype(int)
        height, width = (random.uniform(0.4, 0.9, 2) * shape).astype(int)
        mask[max(top, 0) : top + height, max(left, 0) : left + width] = 1
        return mask
    return np.clip(0.8 + 0.4 * clouds(random, shape, 120), 0, 1) if chance(random, 0.25) else np.ones(shape, np.float32)


def add_weather(random: Generator, clean: Canvas, kind: str, light: Plane | None, dark: bool, layered: bool) -> Canvas:
    """`clean` behind weather of one of the `KINDS`. Haze and splashes are scenery, so `clean` gets them too."""
    shape = clean.shape
    if kind == "blizzard":
        covers = _snow(random, shape, random.uniform(0.15, 0.55))
    elif kind == "snow":
        covers = _snow(random, shape, between(random, 0.01, 0.5))
    else:
        ways = {"rain": _rain, "thin rain": _thin_rain, "light rain": _light_rain, "slow snow": _slow_snow}
        covers = {**ways, "drifting snow": _drifting_snow, "shower": _shower, "drips": _drips}[kind](random, shape)
    if layered and kind != "drifting snow" and chance(random, 0.8):
        covers = 1 - (1 - np.minimum(covers, 1)) * (1 - _nearest(random, shape, kind == "snow"))
    if kind in ("light rain", "shower", "drips") and chance(random, 0.4):
        _splash(random, clean)
    covers = np.minimum(covers, 1, covers)
    region = _region(random, shape) if light is None else 0.35 + 0.65 * light
    level = random.uniform(30, 110) if dark else random.uniform(200, 255)
    wet = clean.copy()
    if kind == "blizzard":
        covers = 1 - (1 - covers) * (1 - _mist(random, shape))
        haze = float(np.median(covers[::4]))
        if chance(random, 0.65):
            for index in range(LENGTH):
                clean.paint(index, haze * region, level)
        else:  # only what is thicker than the haze shows
            covers = np.maximum(covers - haze - random.uniform(0, 0.03), 0) / (1 - haze)
    elif chance(random, 0.3):
        covers = np.maximum(covers - random.uniform(0, 0.04), 0)
    additive = "rain" in kind and not dark and chance(random, 0.25)
    colour = np.float32(random.normal(0, 6, 2)) if chance(random, 0.3) else None
    for index, cover in enumerate(covers * region):
        wet.paint(index, cover, wet.luma[index] + 150 if additive else level, colour)
    return wet
