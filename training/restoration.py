"""Trains a `Restorer` on stored samples."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from streamfilt.core.frame import Plane

from .batches import Batch, batch, crop, whole
from .networks import Restorer
from .optimiser import train

_CROP, _BATCH = 96, 8
_FLOOR, _RELATIVE_FLOOR = 1.0, 0.02
"""Added to a crop's squared error before the logarithm, so that crops that are nearly perfect do not take over."""
_CHROMA_WEIGHT = 0.4
_HARM_FLOOR = 8
"""Harm counts as a share of a crop's squared error before, plus this."""


class Course(NamedTuple):
    start: str
    """The course whose weights it goes on from, if any."""
    steps: int
    rate: float
    plain_share: float
    """Of the steps. These first ones see no cluttered scene, and pay nothing extra for harm."""
    harm: float
    """Its weight in the loss."""


def errors(network: Restorer, given: Batch) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """For each crop, the mean squared error of the luma before and after, of the chroma after, and the harm.

    That is the mean square of what a pixel's error has grown by.
    """
    (luma, chroma), truth = network(given), given.luma[..., -1]
    misses = given.luma[..., 0] - truth, luma - truth, chroma - given.chroma[..., 6:]
    before, after, chroma_after = (miss.square().flatten(1).mean(1) for miss in misses)
    return before, after, chroma_after, (misses[1].abs() - misses[0].abs()).relu().square().flatten(1).mean(1)


def gain(network: Restorer, samples: Sequence[Plane]) -> float:
    """The mean gain in luma PSNR, in dB, over whole samples."""
    gains = []
    for number, sample in enumerate(samples):
        before, after, *_ = errors(network, batch([whole(sample)], number % 4))
        gains.append(10 * torch.log10((before + 0.1) / (after + 0.1)).item())
    return float(np.mean(gains))


def fit(
    network: Restorer,
    plain: Sequence[Plane],
    cluttered: Sequence[Plane],
    dry: Sequence[Plane],
    validation: Sequence[Plane],
    course: Course,
    seed: int,
    checkpoint: Path,
) -> None:
    def loss(step: int) -> Tensor:
        random = np.random.default_rng([seed, step])
        late = step > course.plain_share * course.steps
        second = cluttered if late else plain
        pools = [plain] * (_BATCH // 2) + [second] * (_BATCH // 2 - 1) + [dry if step % 3 else second]
        crops = [crop(random, pool[random.integers(len(pool))], _CROP, 0.12) for pool in pools]
        # One pixel of each 2×2 block teaches nearly as much as all four.
        before, after, chroma_after, harm = errors(network, batch(crops, step % 4))
        # The logarithm is what decibels measure: faint weather counts as much as heavy.
        losses = torch.log(after + _CHROMA_WEIGHT * chroma_after + _FLOOR + _RELATIVE_FLOOR * before)
        # But it hardly minds a rare disaster, such as an erased lamp post. Harm is paid for in full.
        return (losses + course.harm * harm / (before + _HARM_FLOOR) if late else losses).mean()

    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    train(network, loss, lambda: gain(network, validation), course.steps, course.rate, checkpoint)
