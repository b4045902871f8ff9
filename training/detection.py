"""Trains the `Detector` on stored samples."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from streamfilt.core.frame import Plane
from streamfilt.filters._kernel_prediction.candidates import BACKGROUND, PLANES

from .batches import Crop, batch, crop, whole
from .networks import Detector
from .optimiser import train
from .samples import LABELS

Pools = Mapping[str, Sequence[Plane]]
_CROP = 128
_BATCH = ("dry", "dry", "dry", "bright", "bright", "bright", "dirt", "dirt", "dark")
_VISIBLE = 0.25
"""The mean square, in levels, from which the marks in and around a cell should be noticed."""
_TURNED = {"dry": 0.3, "bright": 0.35, "dark": 0.25, "dirt": 0.1}
"""The share of crops that lie on their side, as phones store them."""
_FALSE_ALARM = 3
"""How much more an alarm in a dry scene costs than a miss."""


def _loss(network: Detector, crops: Sequence[Crop], labels: Sequence[str]) -> Tensor:
    given = batch(crops)
    given.inputs[..., BACKGROUND : 4 * PLANES : PLANES] = 0  # the detector does without a background model
    kinds = torch.tensor([LABELS.index(label) for label in labels])
    present = F.one_hot(kinds, len(LABELS))[:, 1:, None, None].float()
    visible = F.avg_pool2d(given.marked[:, None], 3, 1, 1, count_include_pad=False) > _VISIBLE
    weight = present * visible + (1 - present) * torch.where(kinds == 0, _FALSE_ALARM, 1)[:, None, None, None]
    odds = network(given)
    return F.binary_cross_entropy_with_logits(odds, present.expand_as(odds), weight)


def fit(
    network: Detector,
    pools: Pools,
    validation: Pools,
    drips: Sequence[Plane],
    steps: int,
    rate: float,
    seed: int,
    checkpoint: Path,
) -> None:
    def loss(step: int) -> Tensor:
        random = np.random.default_rng([seed, step])
        crops = [crop(random, pools[name][random.integers(len(pools[name]))], _CROP, _TURNED[name]) for name in _BATCH]
        if step % 2:
            crops[_BATCH.index("bright")] = crop(random, drips[random.integers(len(drips))], _CROP, 0.7)
        return _loss(network, crops, _BATCH)

    def validate() -> float:
        each = {name: np.mean([_loss(network, [whole(s)], [name]) for s in pool]) for name, pool in validation.items()}
        return -float(np.mean([each[name] for name in _BATCH]))

    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    train(network, loss, validate, steps, rate, checkpoint)
