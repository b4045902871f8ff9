"""The noise estimator: the noise's DCT spectrum and its level at each brightness, from a sample of 8×8 blocks.

Texture is small in flat blocks, but a block that is chosen for looking flat has less than its share of noise too.
So blocks are chosen on one thing and measured on another, whose noise is independent: on the sum and the difference
of two frames, or in a single picture on the two colours of a checkerboard over the frequencies.
All figures are in 8-bit levels. The shares and limits that have no reason beside them are empirical.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import median

import cv2
import numpy as np

from ...core.array_types import Flags, Floats, Indices
from ...core.frame import Format, Plane
from ...core.ramp import ramp
from ...simd.jit import kernel
from ...simd.vectors import convert, load_lanes, store
from .opponent_colour import OPPONENT, gains

CLIP_BLOCKS = 600  # sampled in each frame of a clip
PICTURE_BLOCKS = 4000  # a single picture needs more, as only its flattest blocks tell

_V, _U = np.divmod(np.arange(64), 8)  # the vertical and horizontal frequency of each coefficient
_DCT = np.cos(np.outer(np.arange(8), np.arange(8) + 0.5) * np.pi / 8) / 2
_DCT[0] /= np.sqrt(2)
_BASIS = np.kron(_DCT, _DCT).T.astype(np.float32)
_RING = _U + _V


def _band(lowest: int, highest: int = 14) -> Floats:
    """The weights by which a spectrum gives its mean over these rings of frequencies."""
    inside = (lowest <= _RING) & (highest >= _RING)
    return (inside / inside.sum()).astype(np.float32)


_DETAIL = _band(2)
_MIDDLE = _band(3, 5)
_FINE = _band(7)
_FINEST = _band(9)
_FEWEST = 12  # usable blocks, under which a picture is taken to have no noise
_BLANK = 0.05  # a block with less variance has not even that of rounding, which is 1/12
# An encoder drops the noise from some blocks and copies it from frame to frame in others, so the differences of flat
# blocks understate it, the more so the more they scatter. Fitted for PSNR, on five clips through x264 at CRF 23 to 27.
_EVEN_SCATTER = 0.25
_SCATTER_POWER = 1.5
_MOST_UNDERSTATED = 4
_LEAST_ENERGY = 0.05  # of the usual: what a block counts as that the encoder has copied whole
_CLEAN_TO_NOISY = 1, 4  # variances between which that correction fades in: clean footage scatters too
_COARSE_EXTRA = 0.35  # a share of the spectrum, added for the stronger patches of processed noise
_WHITE_EXTRA = 0.08  # a share of the variance, added at every frequency


@dataclass(frozen=True)
class Noise:
    """The noise in one channel."""

    spectrum: Floats = field(default_factory=lambda: np.zeros(64))
    """The variance of each coefficient of a block."""
    brightness: Sequence[float] = (0.0,)
    factors: Sequence[float] = (1.0,)
    """What the spectrum is multiplied by at each `brightness`."""
    certain: float = 0.0
    """The variance that texture cannot account for, which is less than all of it."""
    scatter: float = 0.0
    """The standard deviation of the logarithm of a flat block's noise energy. Chance alone makes it about 0.2."""

    @property
    def variance(self) -> float:
        return float(self.spectrum.mean())

    @property
    def coarseness(self) -> float:
        """From 0 for white noise, to 1 for noise that has lost its finest grain to a camera's processing or a codec."""
        return ramp(float(self.spectrum @ _MIDDLE / (self.spectrum @ _FINE + 1e-9)), 1.4, 2.6)

    @property
    def to_remove(self) -> Floats:
        """The spectrum, raised by what the measurement misses of noise that a camera or an encoder has processed."""
        understated = min(max(self.scatter / _EVEN_SCATTER, 1) ** _SCATTER_POWER, _MOST_UNDERSTATED)
        understated **= ramp(self.variance, *_CLEAN_TO_NOISY)
        shaped = max(understated, 1 + _COARSE_EXTRA * self.coarseness)
        return self.spectrum * shaped + self.variance * understated * _WHITE_EXTRA


def level(variances: Sequence[float], form: Format) -> float:
    """One σ for all the channels: that of the noisiest plane, or for RGB that of the three together."""
    each = variances / gains(form, len(variances))
    return float(np.sqrt(each.mean() if form.model == "rgb" else each.max()))


@kernel
def _pick(plane: Plane, out: Floats) -> None:
    """Fill `out` with blocks that are spread evenly over the plane."""
    height, width = plane.shape
    rows, columns = out.shape[:2]
    for row in range(rows):
        top = (2 * row + 1) * (height - 7) // (2 * rows)
        for column in range(columns):
            at = top * width + (2 * column + 1) * (width - 7) // (2 * columns)
            for y in range(8):
                line = convert(load_lanes(plane, at + y * width, 8), np.float32)
                store(out, 64 * (row * columns + column) + 8 * y, line)


def sample(planes: Sequence[Plane], form: Format, count: int) -> Floats:
    """The spectra of up to about `count` blocks, at the same places in every channel: (channel, row, column, 64)."""
    height, width = planes[0].shape
    step = max(np.sqrt(height * width / count), 8)
    blocks = np.zeros((len(planes), max(int(height / step), 1), max(int(width / step), 1), 64), np.float32)
    for plane, out in zip(planes, blocks):
        if min(plane.shape) >= 8:
            _pick(plane, out)
    # Row by row, since a larger product would wake the threads of BLAS, which then spin beside ours.
    spectra = (blocks @ (_BASIS / np.float32(form.unit))).reshape(len(planes), -1)
    return (OPPONENT @ spectra if form.model == "rgb" else spectra).reshape(blocks.shape)


def _usable(spectra: Floats, form: Format) -> Flags:
    """The blocks that could show noise: not in a bar along the edge, nor clipped to black or white."""
    black, white = (end / form.unit for end in form.extremes(0))
    mean = spectra[0, ..., 0] / 8
    blank = (spectra[0] ** 2 @ _DETAIL) < _BLANK
    bars = blank.all(axis=0) | blank.all(axis=1)[:, None]
    usable = ~(bars | (blank & ((mean < black + 3) | (mean > white - 3))))
    return usable & (usable.sum() >= max(usable.size / 4, _FEWEST))


def _chosen(samples: Sequence[Floats], usable: Flags) -> Floats:
    """The usable blocks of all the `samples`, as (channel, block, 64). Indexing would not keep that order in memory."""
    parts = [spectra.reshape(len(spectra), -1, 64) for spectra in samples]
    if not usable.all():
        parts = [part.compress(usable.ravel(), axis=1) for part in parts]
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


def _bands(brightness: Floats, size: int) -> list[Indices]:
    """The blocks in up to five groups of at least `size`, from dark to bright."""
    return np.array_split(np.argsort(brightness, kind="stable"), min(max(len(brightness) // size, 1), 5))


def _ranked(bands: list[Indices], busy: Floats) -> list[Indices]:
    """Each with its flattest blocks first."""
    return [band[busy[band].argsort(kind="stable")] for band in bands]


def _part(bands: list[Indices], energy: Floats, start: float, share: float) -> list[Indices]:
    """A stretch of each band, without the blocks that hold far more than most: something moved there, or fell."""
    parts = [band[int(start * len(band)) :][: max(int(share * len(band)), _FEWEST // 2)] for band in bands]
    return [part[energy[part] <= 3.5 * np.sort(energy[part])[len(part) // 3] + 0.1] for part in parts]


def _means(groups: list[Indices], values: Floats) -> Floats:
    sizes = np.array([len(group) for group in groups])
    sums = np.add.reduceat(values.take(np.concatenate(groups), axis=0), sizes.cumsum() - sizes)
    return (sums.T / sizes).T + 1e-4


def _noise(
    groups: list[Indices], powers: Floats, band: Floats, brightness: Floats, steepest: float, most: float
) -> Noise:
    """The noise in some groups of blocks, whose levels are compared in one `band` of frequencies.

    No frequency gets more than `steepest` times the middle ones, and no brightness more than `most` times the usual.
    """
    spectra = _means(groups, powers)
    levels = spectra @ band
    usual = median(levels)
    shape = (spectra / levels[:, None]).mean(axis=0)
    shape[[0, 1, 8]] = shape[[2, 9, 16]].mean()  # the lowest three hold the picture, so the next ring stands in
    # Shading, flicker and poor alignment lie at the lowest frequencies, and rise there faster than any noise.
    shape = np.minimum(shape, steepest * (shape @ _MIDDLE))
    smooth = cv2.GaussianBlur(np.log(shape + 1e-3).reshape(8, 8), (3, 3), 0.7, borderType=cv2.BORDER_REPLICATE)
    spectrum = usual * np.exp(smooth).ravel()
    factors = np.clip(levels / usual, 1 / 4, most)
    # Noise is there at every brightness, while a texture belongs to one thing.
    certain = float(spectrum.mean() * np.sqrt(factors.min()))
    return Noise(spectrum, _means(groups, brightness).tolist(), factors.tolist(), certain)


def between(own: Floats, others: Sequence[Floats], form: Format, with_scatter: bool = True) -> list[Noise]:
    """Each channel's noise, as what differs between the sample of a frame and those of its neighbours."""
    usable = _usable(own, form)
    if not usable.any():
        return [Noise()] * len(own)
    first = _chosen([own] * len(others), usable)
    second = _chosen(others, usable)
    brightness = (first[0, :, 0] + second[0, :, 0]) / 16
    bands = _bands(brightness, size=80)
    found = []
    for ours, theirs in zip(first, second):
        busy = (ours + theirs) ** 2 @ _DETAIL
        powers = (ours - theirs) ** 2 / 2
        energy = powers @ _DETAIL
        groups = _part(_ranked(bands, busy), energy, start=0, share=0.3)
        # Where even the flattest blocks hold far more than noise, the difference is mostly poor alignment.
        busiest = 7 * median(_means(groups, energy))
        flat = [group[busy[group] <= busiest] for group in groups]
        groups = [group for group in flat if len(group) >= _FEWEST // 2] or groups
        noise = _noise(groups, powers, _DETAIL, brightness, steepest=6, most=4)
        # No alignment is perfect, so some of a busy picture's detail always shows as a difference.
        detail = float(np.partition(busy, len(busy) // 2)[len(busy) // 2])
        scatter = _scatter(groups, powers, noise) if with_scatter else 0.0
        found.append(replace(noise, certain=max(noise.certain - 0.002 * detail, 0.0), scatter=scatter))
    return found


def _scatter(groups: list[Indices], powers: Floats, noise: Noise) -> float:
    whitened = np.log(powers @ (_DETAIL / noise.spectrum).astype(np.float32) + _LEAST_ENERGY)
    return median(float(whitened[group].std()) for group in groups)


def within(own: Floats, form: Format) -> list[Noise]:
    """Each channel's noise, from the sample of one picture."""
    usable = _usable(own, form)
    if not usable.any():
        return [Noise()] * len(own)
    spectra = own[:, usable]
    return [_within(powers, np.tile(spectra[0, :, 0] / 8, 2)) for powers in spectra**2]


def _within(powers: Floats, brightness: Floats) -> Noise:
    # Each block stands twice: chosen on either half of its frequencies, and measured on the other.
    halves = [((parity == _RING % 2) & (_RING >= 2)).astype(np.float32) for parity in (0, 1)]
    busy = np.concatenate([powers @ half + (powers[:, 1] + powers[:, 8]) / 4 for half in halves])
    powers = np.concatenate([powers * (2 * half) for half in halves[::-1]])
    bands = _ranked(_bands(brightness, size=800), busy)
    energy = powers @ _DETAIL
    flattest = _part(bands, energy, start=0, share=0.2)
    following = _part(bands, energy, start=0.2, share=0.25)
    measured = _noise(flattest, powers, _FINE, brightness, steepest=2, most=2)
    middle, fine, finest = (measured.spectrum @ band for band in (_MIDDLE, _FINE, _FINEST))
    # What fades towards the finest detail is texture, unless it is as strong in one flat block as in the next.
    rise = median(_means(following, powers @ _MIDDLE) / _means(flattest, powers @ _MIDDLE))
    even = ramp(rise, 1.45, 1.2)
    fall = middle / finest
    coarse = max(even * ramp(fall, 1.6, 2.6), ramp(fall, 4, 12))
    spectrum = measured.spectrum**coarse * finest ** (1 - coarse)
    certain = max(even * min(spectrum.mean(), 3 * fine), ramp(fall, 6, 3.5) * finest)
    return replace(measured, spectrum=spectrum, certain=float(certain * np.sqrt(min(measured.factors))))
