"""Rain and snow: particles at many depths, whose places follow from the seed and the frame number alone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..core.array_types import FloatPlane, Floats
from ..core.frame import Frame
from ..core.parameters import Param
from ..core.stage import noise_stage
from ..simd.float_vectors import sqrt
from ..simd.jit import kernel
from ..simd.vectors import load, store, vmax, vmin
from ._overlay import mark_scale, overlaid

_LANES = 16
_SHUTTER = 0.4  # a little under the half that a film camera has

Density = Annotated[float, Param("Roughly the share of the picture that is covered.", 0, 0.6, share=True)]
Wind = Annotated[float, Param("Sideways speed as a share of the falling speed; negative blows to the left.", -3, 3)]
Size = Annotated[float, Param("How large the particles are. They also grow with the picture.", 0.25, 8)]
Speed = Annotated[float, Param("How fast they fall, as a multiple of the usual. Faster ones are longer.", 0.1, 4)]
Opacity = Annotated[float, Param("How far a usual particle hides the scene.", 0, 1, share=True)]
Softness = Annotated[float, Param("How far out of focus they are: the blur as a share of the radius.", 0, 2)]


@dataclass(frozen=True)
class Fall:
    """A kind of weather. Lengths are in pixels, for the farthest particles; nearer ones are larger and faster."""

    density: float
    wind: float
    radius: float
    speed: float
    """Pixels a frame."""
    shutter: float
    """The share of a frame's travel that smears into a streak."""
    opacity: float
    nearest: float
    """How many times nearer than the farthest a particle can be."""
    flutter: float
    """How far particles stray from the common course, and how lumpy they are: 0 for drops, 1 for flakes."""
    softness: float = 0.5

    def cover(self, shape: tuple[int, ...], seed: int, index: int) -> FloatPlane:
        """How opaque the weather is at each pixel of frame `index`, from 0 to 1."""
        clear = np.ones((shape[0], shape[1] + _LANES), np.float32)
        for particles in self._particles(shape, seed, index):
            _draw(particles, clear)
        return 1 - clear[:, :-_LANES]

    def _particles(self, shape: tuple[int, ...], seed: int, index: int) -> Iterator[Floats]:
        """The rows that `_draw` takes. A flake is two discs that turn about each other, so it has two."""
        margin = min(self.nearest * (2 * self.radius + self.speed * self.shutter / 2), max(shape))
        tall, wide = shape[0] + 2 * margin, shape[1] + 2 * margin
        # Particles overlap, so those that cover `density` of the picture have a larger area between them.
        count = round(-np.log1p(-self.density) * tall * wide / self._mean_area())
        random = np.random.default_rng(seed)
        depth, start, across, pace, phase, beat, shade, shift, bulk, drift = random.random((10, count))
        # The numbers below were chosen by eye. Each spreads the particles about the usual one.
        near = self._nearness(depth)
        down = self.speed * near * (1 + (pace - 0.5) * (0.3 + 0.6 * self.flutter)) / np.hypot(1, self.wind)
        course = self.wind + (drift - 0.5) * (0.08 + 0.6 * self.flutter)
        rate = 0.08 + 0.3 * beat  # radians a frame
        angle = rate * index + 2 * np.pi * phase
        sway = 0.25 * self.flutter * down
        laps, y = np.divmod(start * tall + down * index, tall)
        # Each time that a particle leaves at the bottom, it comes back at the top somewhere else.
        x = ((across + laps * shift) * wide + course * down * index + sway / rate * np.sin(angle)) % wide
        radius = self.radius * near * (0.6 + 0.8 * bulk)
        blur = 0.6 + self.softness * radius
        streak = self.shutter * np.stack([course * down + sway * np.cos(angle), down])
        opacity = np.minimum(self.opacity * (0.25 + 1.1 * shade) * np.minimum(0.55 + 0.25 * near, 1.2), 1)
        centre = np.stack([x, y]) - margin
        if not self.flutter:
            yield np.stack([*centre, *streak, radius, blur, opacity], axis=1)
            return
        lump = 0.7 * self.flutter * radius * np.stack([np.cos(2 * angle), np.sin(2 * angle)])
        half_opacity = 1 - np.sqrt(1 - opacity)  # where the two overlap, they have the whole
        yield np.stack([*(centre - lump), *streak, radius, blur, half_opacity], axis=1)
        yield np.stack([*(centre + lump), *streak, 0.8 * radius, blur, half_opacity], axis=1)

    def _mean_area(self) -> float:
        """Of a particle with its streak, in pixels. A disc fills about 0.8 of its square."""
        nearness = self._nearness(np.linspace(0, 1, 256))
        width = 2 * self.radius * nearness + 1
        return float(np.mean(width * (0.8 * width + self.speed * self.shutter * nearness)))

    def _nearness(self, share: Floats) -> Floats:
        """Few particles are near: their number falls with the cube of the nearness."""
        return (1 - share * (1 - self.nearest**-2.5)) ** -0.4


@kernel
def _draw(particles: Floats, clear: FloatPlane) -> None:
    """Dim `clear` under each particle: a soft disc swept along its streak, and fading towards the ends.

    Its last `_LANES` columns are spare, for the last vector of a row to overrun.
    """
    height, width = len(clear), clear.shape[1] - _LANES
    steps = load(np.arange(_LANES).astype(np.float32), 0)
    for i in range(len(particles)):
        x, y, dx, dy = particles[i, 0], particles[i, 1], particles[i, 2], particles[i, 3]
        radius, blur, opacity = particles[i, 4], particles[i, 5], particles[i, 6]
        edge = radius + blur
        inverse = 1 / (dx * dx + dy * dy + 1e-6)
        reach_x, reach_y = abs(dx) / 2 + edge, abs(dy) / 2 + edge
        slope = dx / max(dy, 1e-6)
        half = edge * np.sqrt(1 + slope * slope)
        for row in range(max(int(y - reach_y), 0), min(int(y + reach_y) + 1, height)):
            middle = x + slope * (row - y)
            left, right = max(x - reach_x, middle - half, 0.0), min(x + reach_x, middle + half, width - 1.0)
            for column in range(int(left), int(right) + 1 if right >= left else 0, _LANES):
                beside = steps + (column - x)
                along = vmin(vmax(beside * (dx * inverse) + (row - y) * dy * inverse, -0.5), 0.5)
                across, down = beside - along * dx, along * dy - (row - y)
                inside = vmin(vmax((sqrt(across * across + down * down) - edge) * (-0.5 / blur), 0), 1)
                smoothstep = inside * inside * (3 - inside * 2)
                fading = 1 - along * along * 1.4  # to 0.65 at the streak's ends
                at = row * clear.shape[1] + column
                store(clear, at, load(clear, at) * (1 - smoothstep * fading * opacity))


@noise_stage
def rain(
    frame: Frame,
    seed: int,
    *,
    density: Density = 0.12,
    wind: Wind = 0.15,
    size: Size = 1,
    speed: Speed = 1,
    opacity: Opacity = 0.36,
    softness: Softness = 0.5,
) -> Frame:
    """Thin, translucent streaks at many depths, too fast to be seen twice in one place."""
    scale = size * mark_scale(frame)
    fall = Fall(density, wind, 0.4 * scale, 55 * scale * speed, _SHUTTER, opacity, 5, flutter=0, softness=softness)
    return overlaid(frame, fall.cover(frame.planes[0].shape, seed, frame.index))


@noise_stage
def snow(
    frame: Frame,
    seed: int,
    *,
    density: Density = 0.12,
    wind: Wind = 0.2,
    size: Size = 1,
    speed: Speed = 1,
    opacity: Opacity = 0.7,
    softness: Softness = 0.5,
) -> Frame:
    """Flakes that drift and flutter from frame to frame: far ones small and slow, near ones large and blurred."""
    scale = size * mark_scale(frame)
    fall = Fall(density, wind, scale, 5 * scale * speed, _SHUTTER, opacity, nearest=9, flutter=1, softness=softness)
    return overlaid(frame, fall.cover(frame.planes[0].shape, seed, frame.index))
