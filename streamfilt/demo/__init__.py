"""A street at dusk that we draw ourselves: for the sample clip, and for the live demo where there is no camera."""

import numpy as np

from ..core.array_types import Rgb8
from . import town, traffic

# Colour, lane, units a frame, and place at the start.
_CARS = (((232, 176, 52), 272, -3.1, 520), ((60, 140, 160), 272, -3.1, 1130), ((190, 56, 56), 294, 4.3, 60))
# Coat, umbrella, units a frame, and place at the start.
_WALKERS = (
    ((214, 168, 64), (186, 48, 60), 0.9, 170),
    ((60, 84, 140), (226, 214, 196), -0.8, 430),
    ((150, 60, 76), (44, 132, 128), -0.9, 690),
    ((70, 110, 84), (232, 168, 56), 0.8, 900),
)


class Street:
    """An endless pan along a row of shops, with cars, walkers, brickwork and a news ticker."""

    def __init__(self, width: int = 1280, height: int = 720) -> None:
        self._width, self._height = width, height
        self._scale = scale = height / 360
        self._sky = town.sky(width / scale, scale).colour
        self._houses = town.houses(scale)
        self._cars = [traffic.car(colour, 1 if speed > 0 else -1, scale) for colour, _, speed, _ in _CARS]
        self._walkers = [
            [traffic.walker(coat, umbrella, 1 if speed > 0 else -1, moment, scale) for moment in range(traffic.STRIDE)]
            for coat, umbrella, speed, _ in _WALKERS
        ]
        self._ticker, self._badge = traffic.ticker(scale), traffic.badge(scale)

    def frame(self, index: int) -> Rgb8:
        """Any frame, as H×W×3 RGB."""
        scale = self._scale
        picture = np.empty_like(self._sky)
        picture[: self._houses.first_opaque] = self._sky[: self._houses.first_opaque]
        pan = index * max(1, round(scale))
        period = self._houses.colour.shape[1]
        for x in range(-(pan % period), self._width, period):
            self._houses.onto(picture, x, 0)
        sprites = [
            *((poses[index % len(poses)], 221, w[2], w[3]) for poses, w in zip(self._walkers, _WALKERS)),
            *((layer, *car[1:]) for layer, car in zip(self._cars, _CARS)),
        ]
        for layer, y, speed, start in sprites:
            margin = layer.colour.shape[1]
            first = round((start + speed * index) * scale - pan + margin) % period - margin
            for x in range(first, self._width, period):
                layer.onto(picture, x, round(y * scale))
        rows, period = self._ticker.colour.shape[:2]
        for x in range(-(2 * pan % period), self._width, period):
            self._ticker.onto(picture, x, self._height - rows)
        self._badge.onto(picture, 0, self._height - rows)
        return picture
