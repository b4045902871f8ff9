"""The parts of the street that stand still: the evening sky and the row of houses."""

import numpy as np

from .canvas import Canvas, Colour, Layer, mix

LENGTH = 1200
"""The row of houses repeats after this many units."""
PAVEMENT = 262

_DUSK, _LAMP, _IRON = (26, 28, 52), (255, 208, 128), (24, 26, 36)
_WALLS = ((150, 72, 58), (62, 104, 116), (186, 138, 84), (104, 78, 112), (166, 96, 76), (78, 112, 90))
_AWNINGS = ((176, 52, 56), (30, 110, 104), (214, 146, 48), (52, 78, 140))
_SHOPS = ("BAKERY", "BOOKS", "CAFE", "FLOWERS", "RECORDS", "CINEMA", "TAILOR", "GROCER", "TEA", "CYCLES")


def sky(width: float, scale: float) -> Layer:
    canvas, random = Canvas(width, 360, scale), np.random.default_rng(4)
    canvas.box(0, 0, width, 90, (30, 42, 92), (96, 80, 132))
    canvas.box(0, 90, width, 90, (96, 80, 132), (236, 146, 112))
    canvas.box(0, 180, width, 180, (236, 146, 112), (236, 170, 120))
    for _ in range(int(width / 45)):
        x, y = random.uniform(0, width), random.uniform(25, 105)
        canvas.glow(x, y, random.uniform(50, 120), (214, 138, 146), 0.45, 0.09)
    canvas.glow(width * 0.8, 42, 60, (200, 200, 230), 0.35)
    canvas.disc(width * 0.8, 42, 11, (240, 234, 214))
    for colour, highest in (((132, 98, 132), 92), ((88, 72, 114), 118)):
        x = -10.0
        while x < width:
            across, top = random.uniform(18, 40), random.uniform(highest, highest + 50)
            canvas.box(x, top, across, 200, colour)
            for _ in range(10):
                left, down = 3 + 4 * random.integers(int(across / 4 - 1)), 5 + 6 * random.integers(12)
                canvas.box(x + left, top + down, 1.6, 2.2, mix(colour, _LAMP, 0.6))
            x += across + random.uniform(-3, 8)
    return canvas.layer()


def houses(scale: float) -> Layer:
    canvas, random = Canvas(LENGTH, 360, scale), np.random.default_rng(7)
    for number, shop in enumerate(_SHOPS):
        _house(canvas, random, number * 120, number, shop)
    canvas.box(0, PAVEMENT, LENGTH, 16, (104, 94, 108), (84, 80, 98))
    for x in range(0, LENGTH + 12, 12):
        canvas.line((x, PAVEMENT), (x - 5, PAVEMENT + 16), 0.4, (66, 62, 80))
    canvas.box(0, PAVEMENT + 16, LENGTH, 3, (140, 132, 140))
    canvas.box(0, PAVEMENT + 19, LENGTH, 90, (36, 38, 54))
    for row, y in enumerate(range(PAVEMENT + 20, 360, 4)):
        for x in range(-4 * (row % 2), LENGTH, 8):
            canvas.box(x, y, 7.2, 3.2, mix((46, 48, 66), (66, 66, 86), random.random()))
    for x in range(120, LENGTH, 240):
        _lamp(canvas, x)
    for x in range(240, LENGTH, 240):
        _tree(canvas, random, x)
    return canvas.layer()


def _house(canvas: Canvas, random: np.random.Generator, x: float, number: int, shop: str) -> None:
    floors = (3, 2, 3, 1, 2)[number % 5]
    top = 204 - 34 * floors
    wall = mix(_WALLS[number % len(_WALLS)], _DUSK, 0.12)
    trim = mix(wall, (236, 220, 200), 0.5)
    canvas.box(x + 88, top - 26, 9, 26, mix(wall, _DUSK, 0.4))
    gable = [(x, top), (x + 60, top - 28), (x + 120, top)]
    mansard = [(x, top), (x + 10, top - 16), (x + 110, top - 16), (x + 120, top)]
    canvas.shape(gable if number % 3 == 1 else mansard, (48, 44, 70))
    canvas.box(x, top, 120, PAVEMENT - top, mix(wall, _DUSK, 0.35))
    for row, y in enumerate(range(top, PAVEMENT - 2, 3)):
        for left in range(3 * (row % 2), 117, 6):
            canvas.box(x + left, y, 5.4, 2.4, mix(wall, _DUSK, random.uniform(0, 0.25)))
    canvas.box(x, top, 120, 3, trim)
    for y in range(top + 9, 190, 34):
        for left in (13, 39, 65, 91):
            _window(canvas, x + left, y, trim, lit=random.random() < 0.55)
    canvas.box(x + 6, 203, 108, 59, (36, 32, 46))
    canvas.text(shop, x + 60 - 4.2 * len(shop), 206, 8.4 * len(shop), 8, (240, 216, 160))
    canvas.box(x + 11, 226, 72, 29, _LAMP, (206, 132, 72))
    for shelf in (241, 253):
        canvas.box(x + 11, shelf, 72, 1, (96, 56, 40))
        for left in range(13, 80, 4):
            tall = random.uniform(3, 8)
            canvas.box(x + left, shelf - tall, 2.8, tall, mix(_AWNINGS[random.integers(4)], _LAMP, 0.2))
    canvas.box(x + 90, 228, 18, 34, mix(_AWNINGS[number % 4], _DUSK, 0.4))
    canvas.box(x + 93, 231, 12, 15, mix(_LAMP, _DUSK, 0.2))
    for stripe in range(14):
        colour, edge = (226, 214, 196) if stripe % 2 else _AWNINGS[number % 4], x + 4 + 8 * stripe
        canvas.disc(edge + 4, 226, 3.8, mix(colour, _DUSK, 0.2))
        canvas.box(edge, 217, 8, 9, mix(colour, _DUSK, 0.3), colour)


def _window(canvas: Canvas, x: float, y: float, trim: Colour, lit: bool) -> None:
    canvas.box(x - 1.5, y - 1.5, 19, 24, trim)
    canvas.box(x, y, 16, 21, *((_LAMP, (228, 150, 80)) if lit else ((84, 84, 128), (36, 40, 68))))
    canvas.box(x + 7.5, y, 1, 21, _IRON)
    canvas.box(x, y + 7, 16, 1, _IRON)
    canvas.box(x - 3, y + 22, 22, 1.6, mix(trim, _DUSK, 0.3))


def _lamp(canvas: Canvas, x: float) -> None:
    canvas.glow(x, 306, 70, _LAMP, 0.3, 0.4)
    canvas.glow(x, 192, 44, _LAMP, 0.6)
    canvas.line((x, 198), (x, 274), 2, _IRON)
    canvas.box(x - 2.5, 262, 5, 13, _IRON)
    canvas.shape([(x - 5, 186), (x + 5, 186), (x + 3, 197), (x - 3, 197)], (255, 238, 190))
    canvas.shape([(x - 7, 186), (x, 180), (x + 7, 186)], _IRON)


def _tree(canvas: Canvas, random: np.random.Generator, x: float) -> None:
    canvas.shape([(x - 3, 274), (x - 1.5, 200), (x + 1.5, 200), (x + 3, 274)], (46, 34, 36))
    for _ in range(1100):
        angle, reach = random.uniform(0, 2 * np.pi), np.sqrt(random.random())
        across, down = np.cos(angle) * reach, np.sin(angle) * reach
        light = np.clip(0.35 - 0.3 * down + random.normal(0, 0.2), 0, 1)
        canvas.disc(x + 27 * across, 190 + 33 * down, random.uniform(1, 2.4), mix((20, 50, 48), (98, 142, 84), light))
