"""Trains the `Detector` on stored samples."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from streamfilt.filters._kernel_prediction.candidates import BACKGROUND, NEAR_LOW, PLANES
from streamfilt.filters._kernel_prediction.detector import SIDEWAYS

from .batches import Crop, crop, features, whole
from .networks import Detector
from .optimiser import train
from .samples import Pools

_CLASSES = ("dry", "bright", "dark", "dirt")
_CROP = 128  # pixels: what the network sees around one cell
_VISIBLE = 0.25  # levels²: the mean square from which the marks in and around a cell should be noticed
_BARE = 0.02  # levels²: with less in all cells around, a cell is dry whatever its scene
_TRANSPOSED = 0.3  # the share of crops that lie on their side, as phones store them
_FALSE_ALARM = 2  # how much more an alarm in a dry scene costs than a miss
_SIDEWAYS_WEIGHT = 0.1  # a wrong turn costs a decibel, and a wrong kind all of them


def _loss(network: Detector, crops: Sequence[Crop], pools: Sequence[str], transposed: Sequence[bool]) -> Tensor:
    inputs = features(crops, PLANES)
    inputs[..., BACKGROUND : 4 * PLANES : PLANES] = inputs[..., NEAR_LOW : 4 * PLANES : PLANES]  # as without a model
    odds = network(inputs)

    marked = torch.from_numpy(np.array([each.marked for each in crops]))
    visible = F.avg_pool2d(marked[:, None], 3, 1, 1, count_include_pad=False)[:, 0] > _VISIBLE
    kinds = torch.tensor([_CLASSES.index(pool.split()[1]) for pool in pools])[:, None, None].expand_as(marked)
    bare = F.max_pool2d(marked[:, None], 5, 1, 2)[:, 0] < _BARE
    misses = F.cross_entropy(F.pad(odds[:, :SIDEWAYS], (0, 0, 0, 0, 1, 0)), kinds * ~bare, reduction="none")
    weight = torch.where(kinds == 0, _FALSE_ALARM, visible | bare)

    turned = torch.tensor(transposed).float()[:, None, None].expand_as(marked)
    wrong_way = F.binary_cross_entropy_with_logits(odds[:, SIDEWAYS], turned, reduction="none")
    falls = visible & (kinds != _CLASSES.index("dirt"))
    return (weight * misses + _SIDEWAYS_WEIGHT * falls * wrong_way).mean()


def fit(
    network: Detector,
    batch: Sequence[str],
    pools: Pools,
    validation: Pools,
    steps: int,
    rate: float,
    seed: int,
    checkpoint: Path,
) -> None:
    """`batch` names the pool of each crop in a step."""

    def loss(step: int) -> Tensor:
        random = np.random.default_rng([seed, step])
        samples = [pools[name][random.integers(len(pools[name]))] for name in batch]
        transposed = (random.random(len(batch)) < _TRANSPOSED).tolist()
        crops = [crop(random, sample, _CROP, turn) for sample, turn in zip(samples, transposed)]
        return _loss(network, crops, batch, transposed)

    def validate() -> float:
        losses = {
            name: np.mean([_loss(network, [whole(sample)], [name], [False]) for sample in validation[name]])
            for name in batch
        }
        return -float(np.mean([losses[name] for name in batch]))

    train(network, loss, validate, steps, rate, checkpoint)
