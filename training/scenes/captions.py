"""What a broadcaster lays over the picture: captions, tickers, clocks and logos. None of it may be harmed."""

import string
from functools import cache
from pathlib import Path

import cv2
import matplotlib
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from streamfilt.core.frame import Plane

from .canvas import LENGTH, Canvas, Shape, between, chance, clouds, halved, tint

_FONTS = (
    *("DejaVuSans", "DejaVuSans-Bold", "DejaVuSans-Oblique", "DejaVuSansMono", "DejaVuSerif", "DejaVuSerif-Italic"),
    *("STIXGeneral", "STIXGeneralBol", "cmss10", "cmr10"),
)
"""Free fonts that come with Matplotlib."""
_LETTERS = list(string.ascii_letters + string.digits)
_STEMS = list("iIl1tfj:.-/!")
"""The letters that look most like a streak or a flake."""


def _words(random: Generator, length: int) -> str:
    """Some are all stems, and some stand far from the others."""
    text = ""
    while len(text) < length:
        text += "".join(random.choice(_STEMS if chance(random, 0.3) else _LETTERS + _STEMS, random.integers(2, 7)))
        text += " " * random.choice([1, 1, 5])
    return text


@cache
def _font(name: str, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf"), size)


def _strokes(random: Generator, ink: Plane, left: int, top: int, size: int) -> None:
    """A row of made-up signs: the strokes of other scripts, and the outlines of logos."""
    width = int(random.integers(1, 2 + size // 8))
    for x in range(left, ink.shape[1], int(size * random.uniform(1.1, 3))):
        for _ in range(random.integers(1, 8)):
            ends = random.integers(0, 5, (2, 2)) * size // 4
            if chance(random, 0.7):
                axis = random.integers(2)
                ends[1, axis] = ends[0, axis]
            start, end = (ends + np.array([x, top])).tolist()
            if chance(random, 0.85):
                cv2.line(ink, start, end, 255, width, cv2.LINE_AA)
            else:
                cv2.circle(
                    ink, start, int(size * random.uniform(0.1, 0.5)), 255, random.choice([width, -1]), cv2.LINE_AA
                )


def _lettering(random: Generator, shape: Shape) -> Plane:
    """The cover of some lines of text. They are drawn twice as large, to give strokes of half a pixel and up."""
    ink = np.zeros((2 * shape[0], 2 * shape[1]), np.uint8)
    size = int(2 * (between(random, 10, 30) if chance(random, 0.88) else between(random, 30, 70)))
    font = _font(random.choice(_FONTS), size)
    kind = random.choice(["font", "plotter", "strokes"], p=[0.55, 0.3, 0.15])
    weight = int(random.choice([1, 2, 2, 3, 4]))
    first = int(random.integers(len(ink) - size))
    for line in range(random.choice([1, 2, 3, 3])):
        top = (first + int(1.4 * size * line)) % (len(ink) - size)
        left = int(random.integers(ink.shape[1] // 4))
        words = _words(random, 3 * ink.shape[1] // size if chance(random, 0.85) else 4)
        if kind == "font":
            page = Image.fromarray(ink)
            ImageDraw.Draw(page).text((left, top), words, 255, font)
            ink = np.array(page)
        elif kind == "plotter":
            cv2.putText(ink, words, (left, top + size), cv2.FONT_HERSHEY_SIMPLEX, size / 30, 255, weight, cv2.LINE_AA)
        else:
            _strokes(random, ink, left, top, size)
    return halved(ink) / np.float32(255)


def _presence(random: Generator) -> Plane:
    """For each frame, how far the caption has faded in. Most stay; the others come or go, at once or softly."""
    if chance(random, 0.75):
        return np.ones(LENGTH)
    since = (np.arange(LENGTH) - random.integers(6, LENGTH - 6)) * random.choice([-1, 1])
    return np.clip(since / random.choice([1, 1, 4, 8]), 0, 1)


def add_print(random: Generator, canvas: Canvas) -> None:
    """A sheet of dense print in the scene, which drifts slowly."""
    height, width = canvas.shape
    ink = np.max([_lettering(random, canvas.shape) for _ in range(random.integers(3, 10))], axis=0)
    paper, level = random.permutation([random.uniform(150, 235), random.uniform(16, 90)])
    sheet = np.float32(paper + (level - paper) * ink)
    cover = np.clip(0.5 + 30 * (clouds(random, canvas.shape, 250) + 0.3), 0, 1)
    velocity = between(random, 0.3, 4) * random.standard_normal(2)
    for index in range(LENGTH):
        move = np.column_stack([np.eye(2), velocity * index])
        moved = (cv2.warpAffine(part, move, (width, height), borderMode=cv2.BORDER_WRAP) for part in (cover, sheet))
        canvas.paint(index, *moved)


def add_caption(random: Generator, canvases: list[Canvas], crawls: bool = False) -> None:
    """The same on each canvas: it stands, crawls, rolls, or changes as a clock does."""
    height, width = canvases[0].shape
    motion = "crawls" if crawls else random.choice(["stands", "crawls", "rolls", "changes"], p=[0.5, 0.36, 0.04, 0.1])
    speed = between(random, 1, 10)
    speed = round(speed) if chance(random, 0.5) else speed
    velocity = np.array({"crawls": (speed * random.choice([1, 1, -1]), 0), "rolls": (0, speed / 2)}.get(motion, (0, 0)))
    shape = height, width * (2 if motion == "crawls" else 1)
    sheets = [_lettering(random, shape)] * 2
    if motion == "changes":
        sheets[1] = _lettering(random, shape)
    change = random.integers(6, LENGTH - 6)

    level = random.uniform(200, 255) if chance(random, 0.85) else random.uniform(10, 160)
    colour = tint(random, 20, 80) if chance(random, 0.15) else None
    opacity = 1 if chance(random, 0.45 if motion == "stands" else 0.85) else random.uniform(0.25, 0.8)
    backing = random.choice(["none", "outline", "shadow", "band"], p=[0.79, 0.07, 0.07, 0.07])
    backing_opacity = random.uniform(0.3, 1)
    for index, presence in enumerate(_presence(random)):
        move = np.column_stack([np.eye(2), -velocity * index])
        letters = cv2.warpAffine(sheets[int(index >= change)], move, (width, height), borderMode=cv2.BORDER_WRAP)
        behind = None
        if backing == "outline":
            behind = cv2.dilate(letters, np.ones((3, 3), np.uint8))
        elif backing == "shadow":
            behind = np.roll(letters, (2, 2), (0, 1))
        elif backing == "band":
            behind = cv2.dilate(letters.max(axis=1, keepdims=True), np.ones((9, 1), np.uint8)).repeat(width, axis=1)
        for canvas in canvases:
            if behind is not None:
                canvas.paint(index, behind * np.float32(backing_opacity * presence), 20)
            canvas.add(index, letters * np.float32(opacity * presence), level, colour)
