"""How much noise a frame holds, at which frequencies and at which brightness, from a sample of 8×8 blocks.

Texture is small in flat blocks, but a block that is chosen for looking flat has less than its share of noise too.
So blocks are chosen on one thing and measured on another, whose noise is independent: on the sum and the difference
of two frames, or in a single picture on the two colours of a checkerboard over the frequencies.
All figures are in 8-bit levels.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import median

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...frame import Format, Plane
from .colour import OPPONENT, gains

CLIP_BLOCKS, PICTURE_BLOCKS = 600, 4000

_V, _U = np.divmod(np.arange(64), 8)
_COSINES = np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8) / 2
_COSINES[0] /= np.sqrt(2)
_BASIS = np.kron(_COSINES, _COSINES).T.astype(np.float32)
_RING = _U + _V
_MIDDLE, _FINE = (_RING >= 3) & (_RING <= 5), _RING >= 7
_DETAIL = ((_RING >= 2) / np.count_nonzero(_RING >= 2)).astype(np.float32)
_FEWEST = 12


@dataclass(frozen=True)
class Noise:
    """The noise in one channel."""

    spectrum: Plane = field(default_factory=lambda: np.zeros(64))
    """The variance of each coefficient of a block."""
    brightness: Sequence[float] = (0.0,)
    factors: Sequence[float] = (1.0,)
    """What the spectrum is multiplied by at each `brightness`."""
    certain: float = 0.0
    """The variance that texture cannot account for, which is less than all of it."""

    @property
    def variance(self) -> float:
        return float(self.spectrum.mean())


def level(variances: Sequence[float], form: Format) -> float:
    """One σ for all the channels: that of the noisiest plane, or for RGB that of the three together."""
    each = variances / gains(form, len(variances))
    return float(np.sqrt(each.mean() if form.model == "rgb" else each.max()))


def sample(planes: Sequence[Plane], form: Format, count: int) -> Plane:
    """The spectra of up to about `count` blocks, at the same places in every channel: (channel, row, column, 64)."""
    height, width = planes[0].shape
    step = max(np.sqrt(height * width / count), 8)
    spectra = np.zeros((len(planes), max(int(height / step), 1), max(int(width / step), 1), 64), np.float32)
    for plane, out in zip(planes, spectra):
        if min(plane.shape) >= 8:
            ys, xs = ((np.arange(1, 2 * n, 2) * (side - 7)) // (2 * n) for n, side in zip(out.shape, plane.shape))
            blocks = sliding_window_view(plane, (8, 8))[ys[:, None], xs].reshape(out.shape)
            np.matmul(blocks.astype(np.float32), _BASIS / np.float32(form.unit), out=out)
    return np.einsum("ij,j...->i...", OPPONENT, spectra) if form.model == "rgb" else spectra


def _usable(spectra: Plane, form: Format) -> Plane:
    """The blocks that could show noise: not in a bar along the edge, nor clipped to black or white."""
    black, white = (end / form.unit for end in form.extremes(0))
    mean = spectra[0, ..., 0] / 8
    blank = (spectra[0] ** 2 @ _DETAIL) < 0.05
    bars = blank.all(axis=0) | blank.all(axis=1)[:, None]
    usable = ~(bars | (blank & ((mean < black + 3) | (mean > white - 3))))
    return usable & (usable.sum() >= max(usable.size / 4, _FEWEST))


def _bands(brightness: Plane, size: int, most: int) -> list[Plane]:
    """The blocks in equal groups, from dark to bright."""
    return np.array_split(np.argsort(brightness, kind="stable"), min(max(len(brightness) // size, 1), most))


def _flattest(band: Plane, busy: Plane, share: float) -> Plane:
    return band[np.argsort(busy[band], kind="stable")[: max(int(share * len(band)), _FEWEST // 2)]]


def _typical(chosen: Plane, energy: Plane) -> Plane:
    """Without the blocks that hold far more than most: something moved there, or fell."""
    values = energy[chosen]
    return chosen[values <= TRIM * np.sort(values)[len(values) // 3] + 0.1]


WHITE = 1.5
TRIM, FLAT, PFLAT = 3.5, 0.3, 0.15


def _noise(groups: list[Plane], powers: Plane, energy: Plane, brightness: Plane, spread: float, steepest: float) -> Noise:
    levels = np.array([energy[group].sum() / len(group) for group in groups]) + 1e-4
    usual = median(levels)
    shape = sum(powers[group].sum(axis=0) / each for group, each in zip(groups, levels)) / sum(map(len, groups))
    shape[0] = (shape[1] + shape[8]) / 2
    # Shading, flicker and poor alignment lie at the lowest frequencies, and fall off faster than any noise.
    shape = np.minimum(shape, steepest * shape[_MIDDLE].mean())
    smooth = cv2.GaussianBlur(np.log(shape + 1e-3).reshape(8, 8), (3, 3), 0.7, borderType=cv2.BORDER_REPLICATE)
    places = [float(brightness[group].sum() / len(group)) for group in groups]
    spectrum, factors = usual * np.exp(smooth).ravel(), np.clip(levels / usual, 1 / 4, spread)
    # Noise is there at every brightness, while a texture belongs to one thing.
    return Noise(spectrum, places, factors, float(spectrum.mean() * np.sqrt(factors.min())))


def _less(noise: Noise, texture: float) -> Noise:
    return replace(noise, certain=max(noise.certain - texture, 0.0))


def _middle(values: Plane) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def between(own: Plane, others: Sequence[Plane], form: Format) -> list[Noise]:
    """Each channel's noise, as what differs between the sample of a frame and those of its neighbours."""
    usable = _usable(own, form)
    if not usable.any():
        return [Noise()] * len(own)
    first = np.concatenate([own[:, usable]] * len(others), axis=1)
    second = np.concatenate([other[:, usable] for other in others], axis=1)
    brightness = (first[0, :, 0] + second[0, :, 0]) / 16
    bands = _bands(brightness, 80, 5)
    found = []
    for sums, powers in zip((first + second) ** 2, (first - second) ** 2 / 2):
        busy, energy = sums @ _DETAIL, powers @ _DETAIL
        groups = [_typical(_flattest(band, busy, FLAT), energy) for band in bands]
        found.append(_less(_noise(groups, powers, energy, brightness, 4, 6), 0.002 * _middle(busy)))
    return found


def within(own: Plane, form: Format) -> list[Noise]:
    """Each channel's noise, from the sample of one picture."""
    usable = _usable(own, form)
    if not usable.any():
        return [Noise()] * len(own)
    spectra = own[:, usable]
    brightness = np.tile(spectra[0, :, 0] / 8, 2)
    bands = _bands(brightness, 800, 5)
    halves = [(_RING % 2 == parity).astype(np.float32) for parity in (0, 1)]
    found = []
    for powers in spectra**2:
        # Each block stands twice: chosen on either half of its frequencies, and measured on the other.
        busy = np.concatenate([powers @ (half * (_RING > 0)).astype(np.float32) for half in halves])
        powers = np.concatenate([powers * (2 * half) for half in halves[::-1]])
        energy = powers @ _DETAIL
        groups = [_typical(_flattest(band, busy, PFLAT), energy) for band in bands]
        noise = _noise(groups, powers, energy, brightness, 2, 2)
        # With no other frame to tell them apart, what fades towards the finest detail may as well be texture.
        found.append(replace(noise, certain=min(noise.certain, WHITE * float(noise.spectrum[_FINE].mean()))))
    return found
