"""Things that belong to the scene, but move as weather does: balls, birds, fireworks, confetti, glitter and people."""

import cv2
import numpy as np
from numpy.random import Generator

from .canvas import LENGTH, SHIFT, TIMES, Canvas, between, chance, clouds, fixed_point, halved, tint


def ball(random: Generator, canvas: Canvas, in_snow: bool) -> None:
    """A ball on an arc, blurred by its motion, or a dark bird. Among flakes, only colour or course tells it apart."""
    radius, speed, heading = between(random, 2.5, 9), between(random, 5, 42), random.uniform(0, 2 * np.pi)
    if in_snow:
        heading = random.choice([0, np.pi]) + random.normal(0, 0.25)  # across the picture
    velocity, fall = (
        speed * np.array([np.cos(heading), 0.8 * np.sin(heading)]),
        speed * random.uniform(0, 0.01 if in_snow else 0.04),
    )
    level = random.uniform(170, 250) if chance(random, 0.8) else random.uniform(15, 90)
    colour = tint(random, 15, 70) if chance(random, 0.7 if in_snow else 0.3) else None
    centre, shutter = random.uniform(0.2, 0.8, 2) * canvas.shape[::-1], random.choice([0, 0.15, 0.3, 0.5, 0.6])
    steps, passing = np.linspace(0, shutter, 8 if shutter else 1), random.uniform(-14, 14)
    for index, time in enumerate(TIMES - passing):
        path = [centre + velocity * t + (0, fall * t * t) for t in time + steps]
        if np.abs(path[0] - centre).max() < max(canvas.shape):
            cover = np.zeros(canvas.shape, np.float32)
            for point in fixed_point(np.array(path)).tolist():
                disc = np.zeros(canvas.shape, np.uint8)
                cover += cv2.circle(disc, point, int(radius * (1 << SHIFT)), 255, -1, cv2.LINE_AA, SHIFT)
            canvas.add(index, cover / (255 * len(path)), level, colour)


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
        ink, paths, grades = np.zeros(canvas.shape, np.uint8), fixed_point(paths), np.rint(shine * 4)
        for part, dimming in ((np.s_[1:], 0.5), (np.s_[:2], 1)):
            for grade in range(1, 5):
                lines = list(np.ascontiguousarray(paths[grades == grade][:, part]))
                cv2.polylines(ink, lines, False, 63 * grade * dimming, width, cv2.LINE_AA, SHIFT)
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
            shapes = fixed_point(((start + velocity * index) % span - 10)[:, None] + corners)
            ink = cv2.fillPoly(np.zeros(canvas.shape, np.uint8), list(shapes), 255, cv2.LINE_AA, SHIFT)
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


def figures(random: Generator, canvas: Canvas, edge: int = cv2.LINE_AA) -> None:
    """Far people, animals and cars: small, often faint, and too slow to have left their place in the next frames."""
    for _ in range(random.integers(1, 6)):
        place = random.uniform(0, canvas.shape[::-1])
        velocity = between(random, 0.2, 4) * random.normal(0, (1, 0.15))
        width = between(random, 4, 16)
        sides = width, width * between(random, 0.8, 4)
        level = random.uniform(15, 100) if chance(random, 0.85) else random.uniform(150, 240)
        colour = tint(random, 0, 40)
        opacity = random.uniform(0.4, 1)
        for index, time in enumerate(TIMES):
            box = tuple(place + velocity * time), sides, 0
            ink = cv2.ellipse(np.zeros(canvas.shape, np.uint8), box, 255, -1, edge)
            canvas.add(index, ink * np.float32(opacity / 255), level, colour)


def limbs(random: Generator, canvas: Canvas, spotlit: bool = False) -> None:
    """A dancer at a low frame rate, whose arms and legs are somewhere else in every frame."""
    hips = random.uniform(0.2, 0.8, 2) * canvas.shape[::-1]
    velocity = random.normal(0, (3, 1))
    width = int(between(random, 4, 24))
    length = width * random.uniform(2.5, 7 if spotlit else 5)
    rates = between(random, 0.3, 1.6) * random.uniform(0.6, 1.4, (4, 2))
    phases = random.uniform(0, 2 * np.pi, (4, 2))
    roots = np.array([(0, 0), (0, 0), (0, -1.3 * length), (0, -1.3 * length)])
    level = random.uniform(130 if spotlit else 40, 235)
    shading = level * (1 + between(random, 0.02, 0.2) * clouds(random, canvas.shape, 2 * width))
    colour = tint(random, 0, 35)
    blur = between(random, 0.2, 1) if spotlit else between(random, 0.5, 2)
    for index, time in enumerate(TIMES):
        angles = np.cumsum(1.3 * np.sin(rates * time + phases), axis=1)
        bones = length * np.dstack([np.sin(angles), np.cos(angles)])
        joints = hips + velocity * time + roots[:, None] + np.cumsum(np.pad(bones, ((0, 0), (1, 0), (0, 0))), axis=1)
        ink = np.zeros(canvas.shape, np.uint8)
        cv2.polylines(ink, list(fixed_point(joints)), False, 255, width, cv2.LINE_AA, SHIFT)
        cv2.polylines(ink, [fixed_point(joints[1:3, 0])], False, 255, 2 * width, cv2.LINE_AA, SHIFT)
        canvas.add(index, cv2.GaussianBlur(ink / np.float32(255), (0, 0), blur), np.minimum(shading, 245), colour)


def vivid_block(random: Generator, canvas: Canvas) -> None:
    """A bus or a shirt that passes quickly. Its colour must not be left behind."""
    centre = random.uniform(0.2, 0.8, 2) * canvas.shape[::-1]
    velocity = between(random, 4, 30) * random.normal(0, (1, 0.2))
    sides = between(random, 15, 90), between(random, 15, 90)
    level = random.uniform(40, 200)
    colour = tint(random, 60, 120)
    for index, time in enumerate(TIMES):
        corners = fixed_point(cv2.boxPoints((tuple(centre + velocity * time), sides, 0)))
        ink = cv2.fillConvexPoly(np.zeros(canvas.shape, np.uint8), corners, 255, cv2.LINE_AA, SHIFT)
        canvas.paint(index, ink / np.float32(255), level, colour)
