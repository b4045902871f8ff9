"""The parts of the street that move: cars, walkers and the news ticker."""

import math

from .canvas import Canvas, Colour, Layer, mix

STRIDE = 24
"""Frames in one cycle of a walk."""
_DARK, _GLASS = (20, 22, 32), (126, 146, 180)
_NEWS = ("RAIN AND SNOW EXPECTED TONIGHT", "TRAMS RUN EVERY 10 MINUTES", "MARKET OPEN UNTIL 21:00")


def car(colour: Colour, heading: int, scale: float) -> Layer:
    canvas = Canvas(100, 38, scale)

    def outline(*points: tuple[float, float]) -> list[tuple[float, float]]:
        return [(50 + heading * (x - 50), y) for x, y in points]

    canvas.glow(50, 34, 50, _DARK, 1, 0.08)
    canvas.shape(outline((6, 30), (5, 18), (15, 15), (25, 3), (58, 3), (72, 15), (92, 18), (95, 30)), colour)
    canvas.shape(outline((6, 30), (6, 25), (94, 25), (95, 30)), mix(colour, _DARK, 0.4))
    canvas.shape(outline((20, 15), (27, 6), (41, 6), (41, 15)), _GLASS)
    canvas.shape(outline((44, 15), (44, 6), (57, 6), (67, 15)), _GLASS)
    back, front = outline((8, 19), (88, 19))
    canvas.line(back, front, 0.5, mix(colour, (255, 255, 255), 0.45))
    canvas.shape(outline((89, 19), (93, 19), (94, 23), (89, 23)), (255, 240, 196))
    canvas.shape(outline((5, 19), (8, 19), (8, 23), (5, 23)), (236, 60, 50))
    for x in (24, 76):
        canvas.disc(x, 29, 7, _DARK)
        canvas.disc(x, 29, 3.4, (158, 160, 172))
    return canvas.layer()


def walker(coat: Colour, umbrella: Colour, heading: int, moment: int, scale: float) -> Layer:
    canvas = Canvas(36, 54, scale)
    swing = 6 * math.sin(2 * math.pi * moment / STRIDE)
    for foot, colour in ((-swing, _DARK), (swing, (44, 46, 66))):
        canvas.line((18, 37), (18 + foot, 52), 2.6, colour)
    canvas.shape([(15, 22), (21, 22), (23.5, 41), (12.5, 41)], coat)
    canvas.disc(18, 18, 3.3, (52, 36, 32))
    canvas.disc(18 + heading, 19, 2.6, (222, 170, 138))
    canvas.line((18, 25), (18 + 5 * heading, 29), 2, mix(coat, _DARK, 0.3))
    canvas.line((18 + 5 * heading, 29), (18 + 2 * heading, 4), 0.6, _DARK)
    arc = [(18 + 2 * heading + 14 * math.cos(a / 6), 12 - 9 * math.sin(a / 6)) for a in range(20)]
    canvas.shape(arc, umbrella)
    return canvas.layer()


def ticker(scale: float) -> Layer:
    canvas = Canvas(sum(9.5 * len(line) + 40 for line in _NEWS), 24, scale)
    canvas.box(0, 0, 2000, 24, (18, 28, 62))
    x = 0.0
    for line in _NEWS:
        canvas.disc(x + 20, 12, 2.5, (240, 180, 60))
        canvas.text(line, x + 40, 7, 9.5 * len(line), 10, (238, 240, 246))
        x += 9.5 * len(line) + 40
    return canvas.layer()


def badge(scale: float) -> Layer:
    canvas = Canvas(70, 24, scale)
    canvas.box(0, 0, 70, 24, (196, 44, 52))
    canvas.text("NEWS", 12, 6.5, 46, 11, (255, 255, 255))
    return canvas.layer()
