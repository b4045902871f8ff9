"""Draws a whole scene: real footage, things that only look like weather, then weather or dirt, a camera and a codec.

The chances give each hard case some hundreds of scenes.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from streamfilt.core.frame import Format, Frame, Plane

from . import captions, dirt, foreground, hazards, lookalikes, nature, precipitation, recording, scenery
from .canvas import Canvas, Shape, between, chance

_CALM = ("dense", "drifting", "walkers", "still", "overcast", "leafy", "dancers")
"""The themes in which mostly little moves."""


@dataclass(frozen=True)
class Scene:
    given: recording.Clip
    truth: recording.Clip
    marks: Plane
    """The weather or dirt of each frame, as a difference in luma."""
    precious: Plane
    """The levels by which what must survive stands out."""
    interlaced: bool

    def frames(self) -> list[Frame]:
        return [Frame((y, *chroma), Format("yuv"), index) for index, (y, chroma) in enumerate(zip(*self.given))]


def _furnish(random: Generator, canvas: Canvas, label: str, flakes: bool, night: bool) -> None:
    """Add what moves by itself. Crowds of particles are rare in wet scenes, where nobody could tell them apart."""
    dry = label == "dry"
    if chance(random, 0.3 if label == "dirt" else 0.04 if flakes else 0.2):
        for _ in range(random.integers(1, 4)):
            lookalikes.ball(random, canvas, flakes)
    if chance(random, (0.7 if night else 0.06) if dry else 0.005):
        for _ in range(random.integers(1, 4)):
            lookalikes.fireworks(random, canvas)
    for add, when_dry, otherwise in (
        (lookalikes.confetti, 0.06, 0.005),
        (lookalikes.glitter, 0.1, 0.02),
        (lookalikes.figures, 0.1, 0.15),
        (lookalikes.limbs, 0.1, 0.12),
        (lookalikes.vivid_block, 0.03, 0.15),
    ):
        if chance(random, when_dry if dry else otherwise):
            add(random, canvas)


def _tone(random: Generator, canvas: Canvas, label: str, calm: bool) -> None:
    if chance(random, 0.15 if calm else 0.02):
        scenery.defocus(random, canvas)
    # Dark flakes show against the sky. Dry scenes need as many skies, or the detector would learn to look for those.
    if chance(random, {"dark": 0.6, "dry": 0.25}.get(label, 0.15 if calm else 0.04)):
        scenery.whiten(random, canvas)
    elif chance(random, 0.3):
        scenery.add_contrast(random, canvas)
    if label == "bright" and chance(random, 0.03):  # as the network is shown a scene with dark flakes
        canvas.luma = 255 - canvas.luma


def _clutter(random: Generator, canvas: Canvas) -> None:
    scenery.add_contrast(random, canvas)
    if chance(random, 0.65):
        foreground.add_some(random, canvas)


def _aliased(random: Generator, canvas: Canvas) -> Canvas:
    _clutter(random, canvas)
    if chance(random, 0.6):
        captions.add_print(random, canvas)
    return hazards.decimated(random, canvas)


def _enliven(random: Generator, canvas: Canvas, label: str) -> None:
    """Add what cannot be aligned."""
    dry = label == "dry"
    if chance(random, 0.2 if dry else 0.06):
        nature.ripples(random, canvas)
    if chance(random, 0.1 if dry else 0.01):
        nature.bubbles(random, canvas)
    if chance(random, 0.15):
        nature.sky_through_leaves(random, canvas)
    if chance(random, 0.15):
        foreground.add_some(random, canvas)
    hazards.add_some(random, canvas)


def _record(
    random: Generator, clean: Canvas, spoilt: Canvas, label: str, theme: str, film: bool, interlaced: bool
) -> Scene:
    """Through a lens, a sensor and an encoder. A codec's error is noise in the loss, so most scenes go without."""
    dense = theme in ("dense", "walkers")
    if chance(random, 0.5 if dense or theme == "leafy" else 0.15):
        recording.refocus(random, [clean, spoilt], random.uniform(0.2, 1.3) if chance(random, 0.8) else -0.8)
    marks = np.clip(spoilt.luma, 0, 255) - np.clip(clean.luma, 0, 255)
    precious = clean.precious
    usually = 0.6 if film else 0.15 if label == "dry" else 0.01 if dense else 0.06
    strong = chance(random, 1 if theme == "grainy" else usually)
    if strong or chance(random, 0.4):
        sigma = between(random, 3, 10 if film else 20) if strong else between(random, 0.5, 3)
        recording.add_grain(random, [clean, spoilt], sigma)
    given, truth = spoilt.quantised(), clean.quantised()
    if interlaced:
        given, truth = recording.woven(given), recording.woven(truth)
        marks, precious = (np.array([frame[i % 2 :: 2] for i, frame in enumerate(each)]) for each in (marks, precious))
    if chance(random, 0.35 if label == "bright" and not dense else 0.55):
        given = recording.encoded(given, *recording.delivery(random, interlaced))
        if label == "dry":
            truth = given
        elif strong and not interlaced:  # strong grain is not weather: it stays as the encoder left it
            truth = np.where(np.abs(marks) < 1, given[0], truth[0]), given[1]
    elif not interlaced and chance(random, 0.15):
        quality = int(random.integers(65, 95))
        given, truth = recording.as_pictures(given, quality), recording.as_pictures(truth, quality)
    if interlaced:
        given, truth = recording.fields(given), recording.fields(truth)
    return Scene(given, truth, marks, precious, interlaced)


def _kind(random: Generator, theme: str) -> precipitation.Kind:
    kinds = precipitation.KINDS
    if theme == "cluttered" and chance(random, 0.5):
        return precipitation.THIN_RAIN
    if theme == "walkers" and chance(random, 0.6):
        return precipitation.CURTAIN
    if theme == "drifting":
        slow = precipitation.DRIFTING_SNOW, precipitation.SLOW_SNOW, precipitation.CURTAIN
        return slow[random.choice(3, p=[0.55, 0.1, 0.35])]
    shares = np.array([kind.share for kind in kinds])
    shares *= [kind.dense if theme in ("dense", "walkers") else 0.2 if kind.dense else 1 for kind in kinds]
    if theme == "grainy":  # a faint veil would be lost in the grain
        shares *= [not kind.dense for kind in kinds]
    if theme in ("sport", "dancers"):
        shares *= [not kind.flakes for kind in kinds]
    if theme in ("still", "overcast"):
        shares *= [kind.flakes for kind in kinds]
    return kinds[random.choice(len(kinds), p=shares / shares.sum())]


def _is_calm(random: Generator, theme: str, kind: precipitation.Kind) -> bool:
    if theme in ("cluttered", "aliased", "titled", "tickers"):
        return False
    return chance(random, 0.9 if theme in _CALM else 0.5 if kind.dense else 0.15)


def _add_passers(random: Generator, canvas: Canvas) -> None:
    for _ in range(random.integers(0, 4)):
        lookalikes.vivid_block(random, canvas)
    if chance(random, 0.6):
        lookalikes.limbs(random, canvas)


def _add_walkers(random: Generator, canvases: list[Canvas]) -> None:
    """The same figures on each canvas. They are nearer than the weather, and so have no veil."""
    for edge in (cv2.LINE_AA, cv2.LINE_8, cv2.LINE_8):  # a network that knows only soft edges softens hard ones
        seed = random.integers(2**32)
        for canvas in canvases:
            lookalikes.figures(np.random.default_rng(seed), canvas, edge)
    if chance(random, 0.25):
        captions.add_caption(random, canvases)


def draw(random: Generator, footage: scenery.Footage, label: str, theme: str, shape: Shape) -> Scene:
    """One scene that is `dry`, or has `bright` or `dark` weather, or `dirt`.

    Its `theme` is one of these:
    - `plain`, `cluttered` with fine detail that aligns badly, or `aliased` with detail that twinkles
    - `busy` with look-alikes of all sorts, `sport` with balls, `passing` with limbs and vivid things, or `dancers`
    - `captioned`, or `titled` with two captions over a pan, or `tickers` with two that crawl
    - `grainy`, as in low light
    - `leafy`, with sky between leaves in the wind
    - `dense` or slowly `drifting` weather, or dense weather with `walkers` before it
    - a `still` scene in snow, or an `overcast` one, whose flakes are darker than its sky
    """
    wet = label in ("bright", "dark")
    busy = theme == "busy"
    kind = _kind(random, theme)
    interlaced = chance(random, 0.1)
    calm = _is_calm(random, theme, kind)
    wild = theme in ("busy", "captioned")
    zoom = 2 if theme == "aliased" else 1
    size = zoom * shape[0] * (1 + interlaced), zoom * shape[1]
    clean, moves = scenery.scene(random, footage, size, calm, wild, pans=theme in ("titled", "tickers"))
    if theme == "aliased":
        clean = _aliased(random, clean)
    elif theme == "cluttered":
        _clutter(random, clean)
    elif theme == "still":
        scenery.add_contrast(random, clean)
    elif theme == "overcast":
        scenery.add_sky(random, clean)
    else:
        _tone(random, clean, label, calm)
    if busy:
        _enliven(random, clean, label)
    if theme in ("dense", "drifting") and chance(random, 0.5):
        lookalikes.figures(random, clean)
    for _ in range(random.integers(5, 14) if theme == "sport" else 0):
        lookalikes.ball(random, clean, in_snow=False)
    if theme == "leafy":
        nature.sky_through_leaves(random, clean, gusty=True)
    for _ in range(2 if theme == "dancers" else 0):
        lookalikes.limbs(random, clean, spotlit=True)
    if theme == "passing":
        _add_passers(random, clean)
    night = label != "dark" and chance(random, 0.15 if label == "dry" else 0.05)
    light = scenery.darken(random, clean) if night else None
    if busy:
        _furnish(random, clean, label, wet and kind.flakes, night)
    if not kind.flakes and chance(random, 0.08):
        nature.splashes(random, clean)

    film = chance(random, {"dirt": 0.6, "dry": 0.1}.get(label, 0))
    worn = film and chance(random, 0.35)
    if chance(random, 0.7 if film else 0.06):
        clean.chroma[:] = 0
    if film:
        recording.age(random, clean)
    if worn:
        recording.wear(random, clean)

    caption_count = {"captioned": 1, "titled": 2, "tickers": 2}.get(theme, busy and chance(random, 0.15))
    behind = chance(random, 0.2)  # a sign in the scene, or a caption on a clip that has been given weather since
    for _ in range(caption_count if behind else 0):
        captions.add_caption(random, [clean])
    if wet:
        spoilt = precipitation.add_weather(random, clean, kind, moves, light, "grey" if theme == "overcast" else label)
    else:
        spoilt = dirt.add_dirt(random, clean, dust=worn) if label == "dirt" else clean.copy()
    if theme == "walkers":
        _add_walkers(random, [clean, spoilt])
    for _ in range(0 if behind else caption_count):
        captions.add_caption(random, [clean, spoilt], crawls=theme == "tickers")
    return _record(random, clean, spoilt, label, theme, film, interlaced)
