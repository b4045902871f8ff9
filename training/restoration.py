"""Trains a `Restorer` on stored samples."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from streamfilt.core.frame import Plane

from .batches import Batch, batch, crop, whole
from .networks import Restorer
from .optimiser import train
from .samples import Pools

_BATCH = 8  # crops: on one core, many small steps learn faster than few large ones
_CROP = 96  # pixels: room for a ball's place in the frames before and after
_TRANSPOSED = 0.08  # the share of crops that lie on their side. The product turns most such weather upright
_FLOOR = 0.7  # levels², added to a crop's error before the logarithm, so that nearly perfect crops do not take over
_RELATIVE_FLOOR = 0.02  # and this share of its error before: 17 dB is enough
_CHROMA_WEIGHT = 0.4  # chroma has half of luma's samples, and is seen less sharply
_HARM_WEIGHT = 0.2  # for harm as a share of a crop's error before
_HARM_FLOOR = 8  # levels², added to that, or a dry crop's harm would count without bound
_DIMMING_WEIGHT = 14  # so that a caption that is dimmed by a fifth costs as much as 2 dB
_NOTICEABLE = 8  # levels by which something must stand out to count as precious
_CONTRAST_FLOOR = 15  # levels, added to its contrast, or a codec's error would count as dimming
_LEAST_PRECIOUS = 0.01  # share of a crop, about one small word or a ball. Less than this counts for less
_VISIBLE_TINT = 3  # levels of chroma
_GENTLE_START = 0.25  # share of the steps over which harm comes to count. A beginner would learn to do nothing


class Strictness(NamedTuple):
    """The weights of the slighter `Errors`, which a later course adds."""

    fading: float = 0
    lightening: float = 0
    specks: float = 0


LENIENT = Strictness()


class Errors(NamedTuple):
    """Mean squares, for each crop."""

    before: Tensor
    after: Tensor
    chroma: Tensor
    harm: Tensor
    """Of what a pixel's error has grown by."""
    dimming: Tensor
    """Of the share of its contrast that something precious has lost."""
    fading: Tensor
    """The plain mean of that share. The squares overlook a small loss that is always there, as at a figure's edge."""
    lightening: Tensor
    """The part of `fading` that dark things suffer."""
    specks: Tensor
    """Of what chroma's error has visibly grown by."""

    def loss(self, caution: float = 1, strictness: Strictness = LENIENT) -> Tensor:
        # The logarithm is what decibels measure: faint weather counts as much as heavy.
        level = torch.log(self.after + _CHROMA_WEIGHT * self.chroma + _FLOOR + _RELATIVE_FLOOR * self.before)
        # But it hardly minds a rare disaster, such as an erased letter. Harm is paid for in full.
        harm = _HARM_WEIGHT * self.harm / (self.before + _HARM_FLOOR) + _DIMMING_WEIGHT * self.dimming
        for name, weight in strictness._asdict().items():
            if weight:
                harm = harm + weight * getattr(self, name)
        return (level + caution * harm).mean()


def errors(network: Restorer, given: Batch) -> Errors:
    def mean(values: Tensor) -> Tensor:
        return values.mean((-2, -1))

    change, chroma_change = network(given)
    miss = change - given.wanted
    here, _, _, clean = given.chroma.split(2)
    chroma_miss = here + chroma_change - clean
    specks = (chroma_miss.abs() - (here - clean).abs() - _VISIBLE_TINT).relu().square()
    harm = (miss.abs() - given.wanted.abs()).relu().square()
    precious = (given.precious.abs() > _NOTICEABLE).float()
    lost = (-miss * given.precious.sign() * precious).relu() / (given.precious.abs() + _CONTRAST_FLOOR)
    precious_share = mean(precious) + _LEAST_PRECIOUS
    return Errors(
        before=mean(given.wanted.square()),
        after=mean(miss.square()),
        chroma=mean(chroma_miss.square()).mean(0),
        harm=mean(harm),
        dimming=mean(lost.square()) / precious_share,
        fading=mean(lost) / precious_share,
        lightening=mean(lost * (given.precious < 0)) / precious_share,
        specks=mean(specks).mean(0),
    )


def score(network: Restorer, samples: Sequence[Plane]) -> float:
    """How far the loss lies under that of doing nothing, in dB, over whole samples."""
    gains = []
    for number, sample in enumerate(samples):
        found = errors(network, batch([whole(sample)], network.planes, number % 4))
        idle = torch.log(found.before + _CHROMA_WEIGHT * found.chroma + _FLOOR + _RELATIVE_FLOOR * found.before)
        gains.append((idle - found.loss()).item())
    return float(np.mean(gains) * 10 / np.log(10))


def fit(
    network: Restorer,
    mix: Mapping[str, float],
    pools: Pools,
    validation: Pools,
    steps: int,
    rate: float,
    seed: int,
    checkpoint: Path,
    beginner: bool,
    strictness: Strictness,
) -> None:
    """`mix` has the share of the crops that each of the `pools` gives."""

    def loss(step: int) -> Tensor:
        random = np.random.default_rng([seed, step])
        names = random.choice(list(mix), _BATCH, p=list(mix.values()))
        samples = [pools[name][random.integers(len(pools[name]))] for name in names]
        crops = [crop(random, sample, _CROP, random.random() < _TRANSPOSED) for sample in samples]
        # One pixel of each 2×2 block teaches nearly as much as all four.
        found = errors(network, batch(crops, network.planes, step % 4))
        caution = min(step / (_GENTLE_START * steps), 1) if beginner else 1
        return found.loss(caution, strictness)

    def validate() -> float:
        return sum(share * score(network, validation[name]) for name, share in mix.items())

    train(network, loss, validate, steps, rate, checkpoint)
