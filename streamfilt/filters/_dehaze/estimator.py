"""One frame's veil, by the dark channel prior: in clear air, most patches hold something that is nearly black.

References: He, Sun and Tang, "Single Image Haze Removal Using Dark Channel Prior", CVPR 2009.
"""

from typing import NamedTuple

import cv2
import numpy as np

from ...core.ramp import ramp
from .cells import LUMA, Cells, Grid, Mask

BLUE = np.array([-0.64, 0.11, 1.11], np.float32)
"""The change of RGB from white towards the blue of skylight, at constant luma."""
MOST_BLUE = 0.3  # of `BLUE`; a bluer patch is water or paint
DETAILED = (0.0005, 0.0015)  # from the detail of a blank sky, to that of a scene behind dense haze
PALE = (0.55, 0.75)  # a cell with nothing darker than this is more often cloud or snow than haze
DARK_BIAS = 3.0  # a patch that is lighter by a third counts 1/e as much, as it more likely just lacks a shadow
SMOOTHING = 2.0  # σ in cells; a finer map follows objects and not the haze
MOST_EXCESS = 0.2  # over the whole picture's veil; grey clouds and walls would otherwise pass for dense haze
GLOOM = 0.15  # of the airlight: no area is left darker on average, or a dim wood would turn to night
LEAST_TRANSMISSION = 0.3  # holds the gain on grain and a codec's blocks to about 3

HAZY = (0.1, 0.16)  # of the airlight: from the lift that most clear footage stays under, to that of plain haze
DETAIL_CREDIT = 3.0  # clear footage has about twice the detail of hazy, so this parts the two further
COLOUR_CREDIT = 0.4  # enough to clear a vivid scene with pale shadows, and not one under a blue veil
CLEAR_PRIOR = 60  # cells presumed clear, a tenth of a grid, so that a blank picture or a lone edge proves no haze

AIRLIGHT_PERCENTILE = 98  # of the cells' luma, so that a lamp does not set it
DIMMEST = 0.25  # the least airlight; against a dimmer one, the noise floor of a night shot would pass for haze
DENSEST = 0.6  # of the airlight; a denser veil means that the airlight is brighter than anything in sight
BRIGHTEST_UNSEEN = 0.8  # but no brighter than this is assumed, or pale clouds turn stormy

SKY_LEVEL = (0.4, 1.0)  # of the airlight, at the top and the bottom: a flat area is sky high up, and road low down
SNOW_LEVEL = 0.7  # a flat area that is this bright is kept wherever it lies
SKY_FADE = 0.1  # around those levels, so that no area flickers between the two
WIDE = (0.3, 0.6)  # the share of sky around its best cell; a smaller patch is an object, and would keep a blot of fog
SKY_PRIOR = 0.01  # the share of sky around a cell from which that sky sets most of its airlight

_NEIGHBOURS = np.ones((3, 3), np.uint8)
_FAINT = np.float32(1e-3)  # a weight for every cell, so that a picture with no evidence still has a mean


class Veil(NamedTuple):
    opacity: Grid
    """1 − transmission."""
    airlight: Grid
    """Its luma. What is at least this bright stays as it is."""
    blueness: Grid
    """The airlight's colour is its luma times 1 + blueness × `BLUE`."""
    certainty: float
    """From 0 for a clear picture to 1 for a hazy one."""


def estimate(cells: Cells, rotation: int) -> Veil:
    scene = ~cells.overlaid
    brightest = float(np.percentile(cells.luma * scene, AIRLIGHT_PERCENTILE).clip(DIMMEST, 1))
    # A flat cell looks the same with haze and without.
    evidence = scene * ramp(cells.detail, *DETAILED) * (1 - ramp(cells.darkest @ LUMA, *PALE)) + _FAINT
    blueness = _blueness(cells, evidence)

    dark_channel = (cells.darkest / (1 + blueness[..., None] * BLUE)).min(axis=2).clip(0, 1)
    patches = np.where(scene, _least_nearby(dark_channel, scene), dark_channel)
    weights = evidence * np.exp(-DARK_BIAS * patches)
    overall = np.average(patches, weights=weights)
    veil = np.minimum(_local_mean(patches, weights, SMOOTHING), overall + MOST_EXCESS)
    spare = (_local_mean(cells.luma, weights, SMOOTHING) - GLOOM * brightest) / (1 - GLOOM)
    veil = np.minimum(veil, spare).clip(min=0)

    airlight = np.maximum(brightest, np.minimum(veil / DENSEST, BRIGHTEST_UNSEEN))
    airlight = _lowered_to_sky(airlight, cells, _sky(cells, brightest, rotation))
    opacity = np.minimum(veil / airlight, 1 - LEAST_TRANSMISSION)
    return Veil(opacity, airlight, blueness, ramp(_lift(cells, evidence) / brightest, *HAZY))


def _lift(cells: Cells, evidence: Grid) -> float:
    """How far the shadows lie above black. Haze also takes detail and colour, so those speak against it."""
    shadows = _least_nearby(cells.darkest.min(axis=2), ~cells.overlaid)
    lift = shadows - DETAIL_CREDIT * cells.detail - COLOUR_CREDIT * np.ptp(cells.darkest, axis=2)
    return float(np.sum(lift * evidence) / (evidence.sum() + CLEAR_PRIOR))


def _blueness(cells: Cells, evidence: Grid) -> Grid:
    """Shadows show the veil's colour. Only blue is believed: other tints more often belong to the scene."""
    blue = (cells.darkest[..., 2] - cells.darkest[..., 0]) / (BLUE[2] - BLUE[0])
    level = np.maximum(cells.darkest @ LUMA, _FAINT)
    return _local_mean(blue / level, evidence * level, 2 * SMOOTHING).clip(0, MOST_BLUE)


def _sky(cells: Cells, brightest: float, rotation: int) -> Grid:
    """How surely each cell is part of a wide, flat, bright area: a sky, a snow field or a white wall."""
    turns = round(rotation / 90)
    level = np.rot90(cells.darkest[..., 2], turns)  # blue, which a clear sky has plenty of, and warm paint lacks
    needed = np.linspace(*SKY_LEVEL, len(level), dtype=np.float32) * brightest
    needed = np.minimum(needed, SNOW_LEVEL)
    bright = np.rot90(ramp(level - needed[:, None], -SKY_FADE / 2, SKY_FADE / 2), -turns)
    flat = 1 - ramp(cells.detail, *DETAILED)
    sky = cv2.morphologyEx(flat * bright, cv2.MORPH_OPEN, _NEIGHBOURS)
    return sky * ramp(cv2.dilate(blurred(sky, SMOOTHING), _NEIGHBOURS, iterations=3), *WIDE)


def _lowered_to_sky(airlight: Grid, cells: Cells, sky: Grid) -> Grid:
    """In and around a sky, that sky is the airlight. So it stays as it is up to its very edge, with no halo."""
    floor = _least_nearby(cells.darkest @ LUMA, sky > 0, reach=2)  # under its grain and its gradient
    level = blurred(sky * floor, SMOOTHING) + SKY_PRIOR * airlight
    return np.maximum(level / (blurred(sky, SMOOTHING) + SKY_PRIOR), _FAINT)


def _least_nearby(grid: Grid, among: Mask, reach: int = 1) -> Grid:
    return cv2.erode(np.where(among, grid, 1), _NEIGHBOURS, iterations=reach)


def _local_mean(values: Grid, weights: Grid, sigma: float) -> Grid:
    return blurred(values * weights, sigma) / blurred(weights, sigma)


def blurred(grid: Grid, sigma: float) -> Grid:
    return cv2.GaussianBlur(grid, (0, 0), sigma, borderType=cv2.BORDER_REFLECT)
