"""Small bright things that belong to the scene: balls, birds, fireworks, confetti, glitter, lamps and tickers."""

import string

import cv2
import numpy as np
from numpy.random import Generator

from streamfilt.core.frame import Plane

from .canvas import LENGTH, TIMES, Canvas, between, chance, halved, tint

_SHIFT = 4
"""Fractional bits of the points that OpenCV draws."""


def _fixed(points: Plane) -> Plane:
    return np.rint(np.clip(points, -2000, 2000) * (1 << _SHIFT)).astype(np.int32)


def ball(random: Generator, canvas: Canvas) -> None:
    """A ball on an arc, blurred by its motion, or a dark bird."""
    radius, speed, heading = between(random, 2.5, 11), between(random, 5, 42), random.uniform(0, 2 * np.pi)
    velocity, fall = speed * np.array([np.cos(heading), 0.8 * np.sin(heading)]), speed * random.uniform(0, 0.04)
    level = random.uniform(170, 250) if chance(random, 0.8) else random.uniform(15, 90)
    colour = tint(random, 15, 70) if chance(random, 0.35) else None
    centre, shutter = random.uniform(0.2, 0.8, 2) * canvas.shape[::-1], random.choice([0, 0.15, 0.3, 0.5, 0.6])
    steps, passing = np.linspace(0, shutter, 8 if shutter else 1), random.uniform(-6, 6)
    for index, time in enumerate(TIMES - passing):
        path = [centre + velocity * t + (0, fall * t * t) for t in time + steps]
        if np.abs(path[0] - centre).max() < max(canvas.shape):
            cover = np.zeros(canvas.shape, np.float32)
            for point in _fixed(np.array(path)).tolist():
                disc = np.zeros(canvas.shape, np.uint8)
                cover += cv2.circle(disc, point, int(radius * (1 << _SHIFT)), 255, -1, cv2.LINE_AA, _SHIFT)
            canvas.paint(index, cover / (255 * len(path)), level, colour)


def fireworks(random: Generator, canvas: Canvas) -> None:
    """Sparks that fly apart, slow down, sink, twinkle and fade, with their trails and glow."""
    count = int(between(random, 40, 500))
    directions = random.standard_normal((count, 3))
    directions = directions[:, :2] / np.linalg.norm(directions, axis=1, keepdims=True)
    if chance(random, 0.25):  # a fountain, or a grinder
        directions = directions * 0.4 + (random.normal(0, 0.4), -0.8)
    directions *= between(random, 40, 350) * (1 - random.uniform(0, 0.7) * random.random((count, 1)))
    origin, lit = random.uniform(-0.1, 1.1, 2) * canvas.shape[::-1], random.uniform(-40, 6)
    lit = lit + random.uniform(0, random.choice([0, 0, 30]), (count, 1))
    drag, sink, life = between(random, 6, 40), between(random, 0.003, 0.05), random.uniform(30, 90, count)
    trail, width, twinkle = between(random, 0.5, 16), random.choice([1, 1, 2, 3]), random.choice([0, 0.3, 0.7, 1])
    colour, blur, gain = tint(random, 5, 70), between(random, 0.4, 1.4), between(random, 130, 600)
    glow = random.uniform(0, 0.6)
    for index, time in enumerate(TIMES):
        ages = np.maximum(time - lit - np.linspace(0, trail, 4), 0)
        paths = origin + directions[:, None] * (1 - np.exp(-ages / drag))[..., None]
        paths[..., 1] += sink * ages**2
        shine = np.clip(1.5 - 1.5 * ages[:, 0] / life, 0, 1) * (1 - twinkle * random.random(count)) * (ages[:, 0] > 0)
        ink, paths, grades = np.zeros(canvas.shape, np.uint8), _fixed(paths), np.rint(shine * 4)
        for part, dimming in ((np.s_[1:], 0.5), (np.s_[:2], 1)):
            for grade in range(1, 5):
                lines = list(np.ascontiguousarray(paths[grades == grade][:, part]))
                cv2.polylines(ink, lines, False, 63 * grade * dimming, width, cv2.LINE_AA, _SHIFT)
        light = cv2.GaussianBlur(ink / np.float32(255), (0, 0), blur)
        light += glow * cv2.blur(light, (13, 13))
        canvas.luma[index] = np.minimum(canvas.luma[index] + gain * light, 245)
        canvas.chroma[index] += halved(np.minimum(3 * light, 1)) * (colour[:, None, None] - canvas.chroma[index])


def confetti(random: Generator, canvas: Canvas) -> None:
    """Coloured paper that tumbles down."""
    size, speed, span = between(random, 1.2, 6), between(random, 1, 9), np.add(canvas.shape[::-1], 20)
    papers = []
    for _ in range(random.integers(1, 5)):
        count = int(between(random, 8, 70))
        start, velocity = random.uniform(0, span, (count, 2)), speed * random.normal((0, 1), 0.3, (count, 2))
        turns, sizes = random.normal(0, 0.5, (2, count)), size * random.uniform(0.5, 1.5, (count, 1, 1))
        papers.append((start, velocity, turns, sizes, random.uniform(80, 215), tint(random, 30, 90)))
    for index in range(LENGTH):
        for start, velocity, turns, sizes, level, colour in papers:
            spin, flip = turns * (index + 50)
            along = np.column_stack([np.cos(spin), np.sin(spin)])
            across = along[:, ::-1] * (-1, 1) * np.cos(flip)[:, None]
            corners = sizes * np.stack([along + across, along - across, -along - across, across - along], axis=1)
            shapes = _fixed(((start + velocity * index) % span - 10)[:, None] + corners)
            ink = cv2.fillPoly(np.zeros(canvas.shape, np.uint8), list(shapes), 255, cv2.LINE_AA, _SHIFT)
            canvas.paint(index, cv2.GaussianBlur(ink / np.float32(255), (3, 3), 0.6), level, colour)


def glitter(random: Generator, canvas: Canvas) -> None:
    """Points that stay where they are and blink: sequins, lamps, a crowd's cameras."""
    count = int(between(random, 2, 250))
    places = random.normal(random.uniform(0, canvas.shape), between(random, 15, 120), (count, 2))
    rows, columns = (places.astype(int) % canvas.shape).T
    rate, phase = between(random, 0.2, 1.5) * random.uniform(0.6, 1.4, count), random.uniform(0, 7, count)
    blur, level = between(random, 0.6, 2.5), random.uniform(190, 250)
    colour = tint(random, 0, 50) if chance(random, 0.5) else None
    for index in range(LENGTH):
        ink = np.zeros(canvas.shape, np.float32)
        ink[rows, columns] = np.maximum(np.sin(rate * index + phase), 0) * 9 * blur**2
        canvas.paint(index, np.minimum(cv2.GaussianBlur(ink, (0, 0), blur), 1), level, colour)


def ticker(random: Generator, canvas: Canvas) -> None:
    """Captions that stand, crawl or roll."""
    height, width = canvas.shape
    ink, size = np.zeros((2 * height, 4 * width), np.uint8), between(random, 0.6, 2)
    first = int(random.integers(20, 2 * height))
    for line in range(random.choice([1, 1, 2, 6])):
        words = "".join(random.choice(list(string.ascii_letters + string.digits + " " * 12), 120))
        place = 0, (first + int(40 * size * line)) % (2 * height)
        cv2.putText(ink, words, place, cv2.FONT_HERSHEY_SIMPLEX, size, 255, random.integers(1, 4), cv2.LINE_AA)
    sheet = halved(ink) / np.float32(255)
    velocity = np.array([(0, 0), (1, 0), (1, 0), (0, 0.5)][random.integers(4)]) * between(random, 1.5, 9)
    level = 235 if chance(random, 0.85) else 20
    for index in range(LENGTH):
        move = np.column_stack([np.eye(2), -velocity * index])
        canvas.paint(index, cv2.warpAffine(sheet, move, (width, height), borderMode=cv2.BORDER_WRAP), level)


def add_some(random: Generator, canvas: Canvas, night: bool, dry: bool) -> None:
    """Crowds of particles are rare in wet scenes, where they could hardly be told from the weather."""
    for _ in range(random.choice([0, 0, 0, 0, 1, 2, 3])):
        ball(random, canvas)
    if chance(random, (0.7 if night else 0.06) if dry else 0.01):
        for _ in range(random.integers(1, 4)):
            fireworks(random, canvas)
    if chance(random, 0.08 if dry else 0.015):
        confetti(random, canvas)
    if chance(random, 0.1 if dry else 0.03):
        glitter(random, canvas)
    if chance(random, 0.14):
        ticker(random, canvas)
