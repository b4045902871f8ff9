"""Trains the networks of `despeckle`'s classifier, one round after another, each starting from the one before."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from streamfilt.core.frame import Plane
from streamfilt.filters._despeckle.classifier import perceptron
from streamfilt.filters._despeckle.classifier.perceptron import WEIGHTS, WIDTHS, Network

from .. import optimiser
from .clips import crops
from .examples import Example, examples

__all__ = ["WEIGHTS", "train"]

ROUNDS = {"extreme": 3, "uniform": 6, "smeared": 3, "aligned_uniform": 3, "aligned_smeared": 2}
CLIPS = {False: {"uniform": 4000, "smeared": 1400, "extreme": 1500}, True: {"uniform": 500, "smeared": 280}}
"""How many clips are drawn: single pictures, and (under True) those with aligned frames."""
TOLERANCE = {"extreme": 4, "uniform": 4, "smeared": 12}
"""A sample this many levels from the truth is half trusted."""
STEPS = {"extreme": 12_000, "uniform": 12_000, "smeared": 4000, "aligned_uniform": 3000, "aligned_smeared": 1500}
"""In each round. The networks for aligned frames need fewer, as they start from the last one for single pictures.
`smeared` overfits with more."""
BATCH, RATE = 2048, 0.03
_HELD_OUT_SHARE = 0.1  # as many clips again are drawn from the held-out footage


def _loss(network: nn.Module, rows: Tensor, tolerance: float) -> Tensor:
    """The cross-entropy of the trust plus the squared error of the repaired sample, as `perceptron.decide` has it."""
    to_first, to_second, to_third, to_truth, weight, relative = rows[:, WIDTHS[0] :].T
    odds = network(rows[:, : WIDTHS[0]]) * math.log(2)
    _, change, mix, smooth = odds.sigmoid().T
    error = torch.lerp(smooth * to_third, torch.lerp(to_first, to_second, mix), change) - to_truth
    trust = 1 / (1 + (to_truth / tolerance).square().square())
    doubt = nn.functional.binary_cross_entropy_with_logits(odds[:, 0], trust, weight * (1 + to_first.abs() / 8))
    return doubt + (relative * error.square()).mean() / 2


def _round(network: nn.Module, tables: list[Plane], family: str, steps: int, checkpoint: Path) -> Network:
    """Train on the first table, and keep the checkpoint with the least loss on the second."""
    (rows, held_out), tolerance = map(torch.from_numpy, tables), TOLERANCE[family]

    def loss(step: int) -> Tensor:
        return _loss(network, rows[step * BATCH % max(len(rows) - BATCH, 1) :][:BATCH], tolerance)

    optimiser.train(network, loss, lambda: -float(_loss(network, held_out, tolerance)), steps, RATE, checkpoint)
    layers = (layer for layer in network.children() if isinstance(layer, nn.Linear))
    return tuple(np.vstack([layer.weight.detach().numpy().T, layer.bias.detach().numpy()]) for layer in layers)


def _network(seed: int, start: Network | None) -> nn.Module:
    torch.manual_seed(seed)
    layers = [nn.Linear(*pair) for pair in itertools.pairwise(WIDTHS)]
    for layer, array in zip(layers, start or ()):
        layer.load_state_dict({"weight": torch.tensor(array[:-1].T), "bias": torch.tensor(array[-1])})
    return nn.Sequential(*[part for layer in layers for part in (layer, nn.ReLU())][:-1])


def _family(random: Generator, name: str, sets: list[list[Example]], work: Path) -> Iterator[Network]:
    """The network of each round, from the examples to train on and those to choose checkpoints by."""
    family, latest = name.removeprefix("aligned_"), None
    sets, aligned = [[example for example in each if example.job.family == family] for each in sets], name != family
    network = _network(int(random.integers(2**31)), perceptron.networks(family)[-1] if aligned else None)
    for number in range(ROUNDS[name]):
        rows, held_out = (np.vstack([example.rows(random, latest) for example in each]) for each in sets)
        tables = [random.permutation(rows), held_out]
        yield (latest := _round(network, tables, family, STEPS[name], work / f"{name}_{number + 1}.pt"))


def _sets(random: Generator, pools: Sequence[list[Plane]], aligned: bool) -> list[list[Example]]:
    """The examples to train on, and those from the held-out footage."""
    sets = []
    for pool, share in zip(pools, (1, _HELD_OUT_SHARE)):
        families = [family for family, count in CLIPS[aligned].items() for _ in range(math.ceil(count * share))]
        sets.append(list(examples(random, pool, families, aligned)))
    return sets


def train(clips: Sequence[Path], held_out: Sequence[Path], seed: int, work: Path) -> dict[str, Plane]:
    """The arrays of `WEIGHTS`. A run that was stopped goes on from its checkpoints in the folder `work`."""
    work.mkdir(parents=True, exist_ok=True)
    pools = [crops(np.random.default_rng([seed, 0, number]), paths) for number, paths in enumerate((clips, held_out))]
    arrays: dict[str, Plane] = {}
    # The aligned frames are first repaired one by one, and that must be with the new networks.
    with mock.patch.object(perceptron, "networks", partial(perceptron.unpacked, arrays)):
        for aligned, families in CLIPS.items():
            sets: list[list[Example]] = []
            for number, family in enumerate(families):
                name = "aligned_" * aligned + family
                if not (finished := work / f"{name}.pt").exists():
                    sets = sets or _sets(np.random.default_rng([seed, 1, aligned]), pools, aligned)
                    layers = zip(*_family(np.random.default_rng([seed, 2, aligned, number]), name, sets, work))
                    torch.save([torch.from_numpy(np.stack(each)) for each in layers], finished)
                arrays |= {f"{name}{layer}": each.numpy() for layer, each in enumerate(torch.load(finished))}
    return arrays
