"""Drawing in scene units, of which the picture is 360 high, into layers with smooth edges."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from ..core.array_types import Rgb8

Colour = Sequence[float]
Point = tuple[float, float]


def mix(a: Colour, b: Colour, share: float) -> Colour:
    return [x + (y - x) * share for x, y in zip(a, b)]


class Layer:
    """RGB already multiplied by its opacity, and how much of the background shows through."""

    def __init__(self, colour: Rgb8, clear: Rgb8) -> None:
        self.colour = colour
        self._clear = clear
        # Blending is slow, and only the rows between the empty ones at the top and the opaque ones below need it.
        self._first_drawn = int(np.argmax((clear < 255).any(axis=(1, 2))))
        self.first_opaque = 1 + int(np.flatnonzero(clear.any(axis=(1, 2))).max(initial=-1))

    def onto(self, picture: Rgb8, x: int, y: int) -> None:
        height, width = self.colour.shape[:2]
        left, right = max(x, 0), min(x + width, picture.shape[1])
        for first, end in ((self._first_drawn, self.first_opaque), (self.first_opaque, height)):
            top, bottom = max(y + first, 0), min(y + end, picture.shape[0])
            if left >= right or top >= bottom:
                continue
            part = np.s_[top - y : bottom - y, left - x : right - x]
            place = picture[top:bottom, left:right]
            if first == self.first_opaque:
                place[...] = self.colour[part]
            else:
                cv2.multiply(place, self._clear[part], place, scale=1 / 255)
                cv2.add(place, self.colour[part], place)


class Canvas:
    """Drawn larger than it is shown, and shrunk at the end."""

    def __init__(self, width: float, height: float, scale: float) -> None:
        self._size = max(1, round(width * scale)), max(1, round(height * scale))
        factor = 3 if scale < 1.5 else 2
        self._zoom = scale * factor
        self._pixels = np.zeros((self._size[1] * factor, self._size[0] * factor, 4), np.uint8)

    def _at(self, x: float, y: float) -> tuple[int, int]:
        return round(x * self._zoom), round(y * self._zoom)

    def _area(self, x: float, y: float, width: float, height: float) -> NDArray[np.uint8]:
        (left, top), (right, bottom) = self._at(max(x, 0), max(y, 0)), self._at(max(x + width, 0), y + height)
        return self._pixels[top:bottom, left:right]

    def box(self, x: float, y: float, width: float, height: float, colour: Colour, below: Colour | None = None) -> None:
        """A rectangle, fading down to the colour `below` if there is one."""
        area = self._area(x, y, width, height)
        area[...] = np.linspace([*colour, 255], [*(below or colour), 255], len(area))[:, None]

    def shape(self, points: Sequence[Point], colour: Colour) -> None:
        cv2.fillPoly(self._pixels, [np.array([self._at(*point) for point in points])], (*colour, 255))

    def disc(self, x: float, y: float, radius: float, colour: Colour) -> None:
        cv2.circle(self._pixels, self._at(x, y), round(radius * self._zoom), (*colour, 255), -1)

    def line(self, start: Point, end: Point, width: float, colour: Colour) -> None:
        cv2.line(self._pixels, self._at(*start), self._at(*end), (*colour, 255), max(1, round(width * self._zoom)))

    def text(self, words: str, x: float, y: float, width: float, height: float, colour: Colour) -> None:
        """Words stretched to fill a rectangle, whichever font this OpenCV has."""
        sheet = np.zeros((120, 60 * len(words) + 20), np.uint8)
        cv2.putText(sheet, words, (10, 80), cv2.FONT_HERSHEY_DUPLEX, 2, (255,), 4, cv2.LINE_AA)
        left, top, across, down = cv2.boundingRect(sheet)
        area = self._area(x, y, width, height)
        if area.size:
            ink = cv2.resize(
                sheet[top : top + down, left : left + across], area.shape[1::-1], interpolation=cv2.INTER_AREA
            )
            area[...] = area + (np.array([*colour, 255]) - area) * (ink[..., None] / 255)

    def glow(self, x: float, y: float, radius: float, colour: Colour, strength: float, squash: float = 1) -> None:
        """Light that fades from a point, on what is already drawn."""
        left, top = max(x - radius, 0), max(y - radius * squash, 0)
        area = self._area(left, top, x + radius - left, y + radius * squash - top)
        rows, columns = np.ogrid[: area.shape[0], : area.shape[1]]
        distance = np.hypot(columns / self._zoom + left - x, (rows / self._zoom + top - y) / squash) / radius
        share = (strength * np.clip(1 - distance, 0, 1) ** 2)[..., None].astype(np.float32)
        area[...] = area + (np.array([*colour, 255], np.float32) - area) * share

    def layer(self) -> Layer:
        small = cv2.resize(self._pixels, self._size, interpolation=cv2.INTER_AREA)
        return Layer(np.ascontiguousarray(small[..., :3]), np.repeat(255 - small[..., 3:], 3, axis=2))
