"""Dry scenes: crops of real clips and of drawn textures, with camera moves, cut-outs and changing light added."""

from __future__ import annotations

import itertools
from pathlib import Path

import av
import cv2
import numpy as np
from numpy.random import Generator

from streamfilt.core.frame import Plane

from .canvas import LENGTH, TIMES, Canvas, Shape, between, chance, clouds, halved

Picture = tuple[Plane, Plane]
"""Luma, and interleaved U and V at half its size."""
_MOST_FRAMES = 60
_REDUCTIONS = (1, 1, 1.5, 2, 2, 3, 4)
"""A reduced picture has finer detail, and fewer traces of its codec."""


class Footage:
    """One source, at several sizes."""

    def __init__(self, pictures: list[Picture]) -> None:
        self.pictures = pictures
        self._sizes = {1.0: pictures}

    @classmethod
    def read(cls, path: Path) -> Footage:
        with av.open(str(path)) as container:
            frames = itertools.islice(container.decode(video=0), _MOST_FRAMES)
            even = (f.reformat(f.width // 2 * 2, f.height // 2 * 2, "yuv420p").to_ndarray() for f in frames)
            parts = (np.split(array, [len(array) * 2 // 3]) for array in even)
            return cls([(y, cv2.merge(list(uv.reshape(2, len(y) // 2, -1)))) for y, uv in parts])

    @classmethod
    def dead_leaves(cls, random: Generator) -> Footage:
        """Overlapping shapes of all sizes, which have the edges of a natural picture and more detail than most."""
        leaves, smallest, vivid = np.full((1024, 1024, 3), 128, np.uint8), between(random, 2, 9), between(random, 6, 35)
        for _ in range(int(200_000 / smallest**2)):
            size = min(smallest / np.sqrt(random.random() + 1e-6), 150)
            sides = 2 * size * between(random, 1, 4), 2 * size * between(random, 0.2, 1) + 1
            box = tuple(random.uniform(0, 1024, 2)), sides, [0, 90, random.uniform(0, 180)][random.integers(3)]
            colour = 16 + 225 * random.random() ** 1.3, *np.clip(random.normal(128, vivid, 2), 30, 225)
            if chance(random, 0.6):
                cv2.ellipse(leaves, box, colour, -1, cv2.LINE_AA)
            else:
                cv2.fillConvexPoly(leaves, cv2.boxPoints(box).astype(np.int32), colour, cv2.LINE_AA)
        return cls([(leaves[..., 0].copy(), halved(leaves[..., 1:]))])

    def sized(self, random: Generator, shape: Shape) -> list[Picture]:
        height, width = self._sizes[1][0][0].shape
        fitting = [r for r in _REDUCTIONS if r == 1 or (height / r >= shape[0] * 0.9 and width / r >= shape[1])]
        reduction = float(random.choice(fitting))
        if reduction not in self._sizes:
            half = np.array([width, height]) // (2 * reduction)
            self._sizes[reduction] = [
                (_resized(luma, 2 * half), _resized(chroma, half)) for luma, chroma in self._sizes[1]
            ]
        return self._sizes[reduction]


def _resized(plane: Plane, size: Plane) -> Plane:
    return cv2.resize(plane, (int(size[0]), int(size[1])), interpolation=cv2.INTER_AREA)


def _corner(random: Generator, luma: Plane, shape: Shape) -> Plane:
    """Where to crop: of a few places, the one with the most detail."""
    spare = np.maximum(np.subtract(luma.shape, shape), 0) // 2
    places = 2 * random.integers(0, spare + 1, (random.choice([1, 2, 4]), 2))
    return max(places, key=lambda p: cv2.Laplacian(luma[p[0] :, p[1] :][: shape[0], : shape[1]], cv2.CV_16S).std())[
        ::-1
    ]


def camera_moves(random: Generator, shape: Shape, speed: float) -> list[Plane]:
    """For each frame, the affine map of a hand-held camera that pans, shakes, rolls and zooms."""
    velocity = speed * random.standard_normal(2) * (1, 0.5)
    jolts = min(speed + 0.3, 4) * between(random, 0.03, 0.6) * random.standard_normal((LENGTH, 2))
    shake = np.cumsum(jolts, axis=0)
    roll, zoom = min(speed, 5) * between(random, 0.0002, 0.003) * random.standard_normal(2)
    moves = []
    for time, jolt in zip(TIMES, shake - shake[LENGTH // 2]):
        move = cv2.getRotationMatrix2D((shape[1] / 2, shape[0] / 2), np.degrees(roll * time), np.exp(zoom * time))
        move[:, 2] += velocity * time + jolt
        moves.append(move)
    return moves


def _filmed(random: Generator, footage: Footage, shape: Shape, moves: list[Plane], pace: int) -> Canvas:
    """A crop of every `pace`-th picture: 0 freezes the footage, and more than 1 stands for a low frame rate."""
    pictures = footage.sized(random, shape)
    last = max(len(pictures) - 1, 1)
    order = last - np.abs((random.integers(2 * last) + pace * np.arange(LENGTH)) % (2 * last) - last)  # to and fro
    run = [pictures[min(index, len(pictures) - 1)] for index in order]
    corner = _corner(random, run[LENGTH // 2][0], shape)
    how = {"flags": cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP, "borderMode": cv2.BORDER_REFLECT}
    luma, chroma = [], []
    for (y, uv), move in zip(run, moves):
        move = np.column_stack([move[:, :2], move[:, 2] + corner])
        luma.append(cv2.warpAffine(y, move, shape[::-1], **how))
        chroma.append(cv2.warpAffine(uv, move * (1, 1, 0.5), (shape[1] // 2, shape[0] // 2), **how).transpose(2, 0, 1))
    canvas = Canvas(np.array(luma, np.float32), np.array(chroma, np.float32) - 128)
    if chance(random, 0.6):
        contrast = between(random, 0.6, 1.4)
        mean = canvas.luma[0].mean()
        canvas.luma = np.clip((canvas.luma - mean) * contrast + mean * random.uniform(0.5, 1.15), 5, 250)
        canvas.chroma = np.clip(canvas.chroma * np.float32(random.uniform(-2, 2, (2, 1, 1))), -110, 110)
    return canvas


def _add_cut_out(random: Generator, footage: Footage, canvas: Canvas) -> None:
    """A figure that crosses the scene."""
    shape = canvas.shape
    outline, centre, size = np.zeros(shape, np.uint8), random.uniform(0, shape[::-1]), between(random, 12, 110)
    for _ in range(random.integers(1, 6)):
        axes = size * between(random, 0.06, 1), size * between(random, 0.7, 2.5)
        box = tuple(centre + 0.4 * size * random.standard_normal(2)), axes, random.normal(0, 40)
        cv2.ellipse(outline, box, 255, -1, cv2.LINE_AA)
    mask = cv2.GaussianBlur(outline / np.float32(255), (0, 0), between(random, 0.4, 1.5))
    moves = camera_moves(random, shape, between(random, 1, 14))
    figure = _filmed(random, footage, shape, moves, pace=int(chance(random, 0.5)))
    figure.luma = np.clip(figure.luma + random.uniform(-60, 90), 10, 245)
    for index, move in enumerate(moves):
        cover = cv2.warpAffine(mask, move, shape[::-1], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
        canvas.paint(index, cover, figure.luma[index], figure.chroma[index])


def scene(
    random: Generator, footage: Footage, shape: Shape, calm: bool, wild: bool, pans: bool
) -> tuple[Canvas, list[Plane]]:
    """A scene and the camera's moves. In a `calm` one little moves, and the camera is fixed or held in a hand.

    A `wild` one may have a fast pan or a low frame rate. One that `pans` always has a pan.
    """
    drawn = len(footage.sized(random, shape)) == 1
    moves = [np.eye(2, 3)] * LENGTH
    if pans:
        moves = camera_moves(random, shape, between(random, 1.5, 12))
    elif calm and chance(random, 0.55):
        moves = camera_moves(random, shape, between(random, 0.05, 1.2))
    elif not calm and (drawn or chance(random, 0.6 if wild else 0.4)):
        moves = camera_moves(random, shape, between(random, 0.4, 14) if wild else between(random, 0.2, 5))
    pace = int(random.choice([0, 0, 0, 1] if calm else [1, 1, 1, 1, 2, 3] if wild else [1]))
    canvas = _filmed(random, footage, shape, moves, pace)
    for _ in range(random.choice([0, 1, 2] if drawn and not calm else [0, 0, 0, 0, 0, 1, 2 * wild])):
        _add_cut_out(random, footage, canvas)
    if chance(random, 0.12):  # fades and flicker
        slope, flicker = between(random, 0.003, 0.03), between(random, 0.002, 0.02)
        gain = 1 + TIMES * random.normal(0, slope) + random.normal(0, flicker, LENGTH)
        canvas.luma *= np.float32(np.maximum(gain, 0))[:, None, None]
    if chance(random, 0.06):  # lightning, or a photographer's flash
        start, light = random.integers(4, LENGTH - 4), np.clip(1 + 0.3 * clouds(random, shape, 150), 0, 2)
        canvas.luma[start : start + random.integers(1, 3)] += between(random, 4, 40) * light
    return canvas, moves


def darken(random: Generator, canvas: Canvas) -> Plane:
    """Turn day into night around a lamp. Returns its light: 1 at the lamp, and nearly 0 far from it."""
    y, x = np.ogrid[: canvas.shape[0], : canvas.shape[1]]
    lamp, dimming = random.uniform(0, canvas.shape), between(random, 0.01, 0.4)
    light = np.float32(1 / (1 + (np.hypot(y - lamp[0], x - lamp[1]) / between(random, 20, 120)) ** 2))
    canvas.luma = canvas.luma * dimming + random.uniform(8, 25) + 130 * random.random() ** 2 * light
    canvas.chroma *= dimming
    return light


def defocus(random: Generator, canvas: Canvas) -> None:
    """As behind a long lens that is focused on the weather."""
    blur = between(random, 1, 10)
    for luma, chroma in zip(canvas.luma, canvas.chroma):
        luma[:] = cv2.GaussianBlur(luma, (0, 0), blur)
        for plane in chroma:
            plane[:] = cv2.GaussianBlur(plane, (0, 0), blur / 2)


def add_contrast(random: Generator, canvas: Canvas) -> None:
    middle = np.median(canvas.luma[LENGTH // 2])
    canvas.luma = np.clip((canvas.luma - middle) * between(random, 1, 2) + middle * random.uniform(0.6, 1), 16, 240)


def add_sky(random: Generator, canvas: Canvas) -> None:
    """A white sky over about half of the picture, above a dim scene."""
    sky = np.clip(0.5 + between(random, 3, 30) * clouds(random, canvas.shape, between(random, 60, 200)), 0, 1)
    level = random.uniform(195, 245)
    canvas.luma *= random.uniform(0.4, 0.9)
    for index in range(LENGTH):
        canvas.paint(index, sky, level)


def whiten(random: Generator, canvas: Canvas) -> None:
    """Bright and flat, as a sky or a snow field is."""
    canvas.luma = np.clip(random.uniform(160, 240) + (canvas.luma - 200) * between(random, 0.05, 0.8), 5, 250)
    canvas.chroma *= random.uniform(0.1, 1)
