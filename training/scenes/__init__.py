"""Draws a whole scene: real footage, things that only look like weather, then weather or dirt, a camera and a codec."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from streamfilt.core.frame import Plane

from . import dirt, foreground, hazards, lookalikes, precipitation, recording, scenery
from .canvas import LENGTH, between, chance

HEIGHT, WIDTH = 192, 256


@dataclass(frozen=True)
class Scene:
    given: recording.Clip
    truth: recording.Clip
    marks: Plane
    """What was drawn on each frame, as a difference in luma."""
    interlaced: bool


def draw(random: Generator, footage: scenery.Footage, label: str, style: str = "") -> Scene:
    """One scene that is `dry`, or has `bright` or `dark` weather, or `dirt`.

    In the `style` "cluttered" it has more contrast, often a foreground, and mostly thin rain. A "sparse" one has
    a few short streaks or fine dust, which are the hardest to tell apart. A "layered" one is less cluttered, and has
    a few large streaks or flakes among the small, or dense slow snow. A "mixed" one is any of these, or a
    shower, often with `hazards` and more compression, and "drips" is that with drips for its weather.
    """
    drips = style == "drips"
    if mixed := style == "mixed" or drips:
        style = random.choice(["", "cluttered", "sparse", "layered" if label == "bright" else ""])
    wet, cluttered, sparse = label in ("bright", "dark"), style == "cluttered", style == "sparse"
    kind = random.choice(list(precipitation.KINDS), p=list(precipitation.KINDS.values())) if wet else ""
    kind = "thin rain" if wet and cluttered and chance(random, 0.6) else kind
    kind = "light rain" if wet and sparse else kind
    if style == "layered":
        kind = random.choice(["thin rain", "rain", "snow", "drifting snow"], p=[0.38, 0.12, 0.25, 0.25])
    kind = "shower" if mixed and label == "bright" and chance(random, 0.3) else kind
    kind = "drips" if drips else kind
    kind = "snow" if label == "dark" and kind == "blizzard" else kind
    interlaced, blizzard = chance(random, 0.1), kind == "blizzard"
    shape = HEIGHT * (1 + interlaced), WIDTH
    clean = scenery.scene(random, footage, shape, fixed=chance(random, 0.6 if blizzard else 0.15))
    if cluttered or (style == "layered" and kind != "drifting snow" and chance(random, 0.45)):
        middle = np.median(clean.luma[LENGTH // 2])
        clean.luma = np.clip((clean.luma - middle) * between(random, 1, 2) + middle * random.uniform(0.6, 1), 16, 240)
        if chance(random, 0.65 if cluttered else 0.4):
            foreground.add_some(random, clean)
    night = label != "dark" and chance(random, 0.2 if label == "dry" else 0.08)
    light = scenery.darken(random, clean) if night else None
    if label == "dark":  # flakes are dark only against a bright sky
        clean.luma = random.uniform(170, 240) + (clean.luma - 200) * between(random, 0.03, 0.7)
    if mixed:
        hazards.add_some(random, clean, night or label == "dark")
    if label == "dirt" and chance(random, 0.3):
        lookalikes.ball(random, clean)
    lookalikes.add_some(random, clean, night, label == "dry")
    film = chance(random, {"dirt": 0.85 if sparse else 0.55, "dry": 0.1}.get(label, 0))
    if chance(random, 0.7 if film else 0.06):
        clean.chroma[:] = 0
    if film:
        recording.age(random, clean)
        if sparse:
            recording.wear(random, clean)
    if wet:
        spoilt = precipitation.add_weather(random, clean, kind, light, label == "dark", style == "layered")
    else:
        spoilt = dirt.add_dirt(random, clean, sparse) if label == "dirt" else clean.copy()
    if chance(random, 0.4 if blizzard or kind in ("shower", "drips") else 0.12):
        recording.refocus(random, [clean, spoilt], random.uniform(0.2, 0.8) if chance(random, 0.75) else -0.8)
    marks = spoilt.luma - clean.luma
    strong = chance(random, 0.6 if film else 0.02 if blizzard else 0.15 if label == "dry" else 0.08)
    if strong or chance(random, 0.5):
        sigma = between(random, 3, 10 if film else 20) if strong else between(random, 0.5, 3)
        recording.add_grain(random, [clean, spoilt], sigma)
    given, truth = spoilt.quantised(), clean.quantised()
    if interlaced:
        given, truth = recording.woven(given), recording.woven(truth)
        marks = np.array([frame[index % 2 :: 2] for index, frame in enumerate(marks)])
    if chance(random, 0.65 if blizzard or mixed else 0.4):
        given = recording.encoded(given, *recording.delivery(random, interlaced))
        # Strong grain is not weather: where nothing was drawn, it stays as the encoder left it.
        truth = given if label == "dry" else truth
        if strong and not interlaced:
            truth = np.where(np.abs(marks) < 1, given[0], truth[0]), given[1]
    elif not interlaced and chance(random, 0.2):
        quality = int(random.integers(65, 95))
        given, truth = recording.as_pictures(given, quality), recording.as_pictures(truth, quality)
    if interlaced:
        given, truth = recording.fields(given), recording.fields(truth)
    return Scene(given, truth, marks, interlaced)
