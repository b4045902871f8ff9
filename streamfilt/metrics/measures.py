"""The measures on frames. Every sample of every plane counts once, and every value is finite."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import cv2
import numpy as np

from ..core.frame import Frame, Plane
from ..errors import PipelineError, suggest
from . import ssim_iqi
from .catalog import MAX_DB, MEASURES


def changed(before: Frame, after: Frame) -> float:
    """The share of samples that differ."""
    _check(before, after)
    pairs = zip(before.planes, after.planes)
    return sum(cv2.countNonZero(cv2.absdiff(a, b)) for a, b in pairs if a is not b) / _samples(after)


def score(names: Iterable[str], before: Frame, after: Frame, reference: Frame | None) -> dict[str, float]:
    """`NAME` of `after` and `NAME_in` of `before` for each name, without those that need a missing reference."""
    scorer = Scorer(reference)
    row = {}
    for name in names:
        if name not in MEASURES:
            raise PipelineError(f"There is no measure '{name}'. {suggest(name, MEASURES)}")
        if reference is None and MEASURES[name].needs_reference:
            continue
        if name == "isnr":
            row[name] = scorer.isnr(before, after)
        else:
            row[name], row[f"{name}_in"] = getattr(scorer, name)(after), getattr(scorer, name)(before)
    return row


def quality_maps(reference: Frame, frame: Frame) -> list[Plane]:
    """For each plane, the quality index of each 8×8 window."""
    _check(reference, frame)
    return [ssim_iqi.iqi_map(a, b) for a, b in zip(reference.planes, frame.planes)]


class Scorer:
    """Measures frames against one reference, going over each plane once for each kind of sum."""

    def __init__(self, reference: Frame | None) -> None:
        self.reference = reference
        self._known: dict[tuple[Any, ...], tuple[float, tuple[Plane, ...]]] = {}

    def mse(self, frame: Frame) -> float:
        return self._total("SSD", _squared, frame) / _samples(frame)

    def mae(self, frame: Frame) -> float:
        return self._total("SAD", lambda a, b: cv2.norm(a, b, cv2.NORM_L1), frame) / _samples(frame)

    def psnr(self, frame: Frame) -> float:
        return _decibels(frame.format.peak**2, self.mse(frame))

    def snr(self, frame: Frame) -> float:
        return _decibels(self._energy(frame), self.mse(frame) * _samples(frame))

    def nmse(self, frame: Frame) -> float:
        return self._total("SSD", _squared, frame) / max(1, self._energy(frame))

    def isnr(self, before: Frame, after: Frame) -> float:
        was, now = self.mse(before), self.mse(after)
        return 0.0 if was == now else _decibels(was, now)

    def sharpness(self, frame: Frame) -> float:
        pairs = sum(plane.size - len(plane) for plane in frame.planes)
        return sum(self._once("steps", _steps, plane) for plane in frame.planes) / max(1, pairs)

    def ssim(self, frame: Frame) -> float:
        return self._mean("ssim", partial(ssim_iqi.ssim, peak=frame.format.peak), frame)

    def iqi(self, frame: Frame) -> float:
        return self._mean("iqi", ssim_iqi.iqi, frame)

    def _energy(self, frame: Frame) -> float:
        return self._total("energy", lambda a, _: _squared(a, np.zeros_like(a)), self.reference or frame)

    def _mean(self, kind: str, function: Callable[[Plane, Plane], float], frame: Frame) -> float:
        return self._total(kind, lambda a, b: a.size * (1.0 if a is b else function(a, b)), frame) / _samples(frame)

    def _total(self, kind: str, function: Callable[[Plane, Plane], float], frame: Frame) -> float:
        assert self.reference is not None
        _check(self.reference, frame)
        return sum(self._once(kind, function, a, b) for a, b in zip(self.reference.planes, frame.planes))

    def _once(self, kind: str, function: Callable[..., float], *planes: Plane) -> float:
        key = kind, *map(id, planes)
        if key not in self._known:
            self._known[key] = function(*planes), planes  # held, so that no other plane gets their ids
        return self._known[key][0]


def _check(a: Frame, b: Frame) -> None:
    if [(p.shape, p.dtype) for p in a.planes] != [(p.shape, p.dtype) for p in b.planes]:
        raise PipelineError(
            f"The pictures cannot be compared: one is {_describe(a)} and the other {_describe(b)}. "
            "Give them the same size, channels and depth."
        )


def _describe(frame: Frame) -> str:
    last, count = frame.planes[-1], len(frame.planes)
    chroma = f" (chroma {last.shape[1]}×{last.shape[0]})" if frame.format.model == "yuv" else ""
    channels = "1 channel" if count == 1 else f"{count} channels"
    return f"{frame.width}×{frame.height}{chroma} with {channels} of {frame.format.depth} bits"


def _samples(frame: Frame) -> int:
    return sum(plane.size for plane in frame.planes)


def _squared(a: Plane, b: Plane) -> int:
    return 0 if a is b else round(cv2.norm(a, b, cv2.NORM_L2SQR))


def _steps(plane: Plane) -> int:
    """The squared steps along the rows."""
    return _squared(plane[:, 1:], plane[:, :-1]) if plane.shape[1] > 1 else 0


def _decibels(signal: float, noise: float) -> float:
    if noise == 0 or signal == 0:
        return MAX_DB if noise == 0 else -MAX_DB
    return max(-MAX_DB, min(MAX_DB, 10 * math.log10(signal / noise)))
