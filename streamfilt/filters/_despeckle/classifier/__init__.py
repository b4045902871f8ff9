"""A per-sample impulse classifier: a small multilayer perceptron (MLP) on local features says how far to trust each.

It takes turns with the inpainting, with a network for each round, and sees only the samples that their prediction
does not explain. `training/despeckle` makes the weights.
"""

from typing import NamedTuple

import numpy as np

from ....core.array_types import Floats, FloatStack, Indices
from ....simd.vectors import aligned_empty
from ..tiles import LANES
from . import features, perceptron, suspects

EVERY_SAMPLE = -1.0  # the slack at which all are suspects
_BATCH = 1024  # samples at a time, so that their features stay in cache


class Case(NamedTuple):
    """A tile as it comes before the classifier."""

    given: FloatStack
    trust: FloatStack
    estimate: FloatStack
    other: FloatStack
    """The prediction from the same plane alone, or in video that of the other frames."""
    helped: FloatStack
    """The best prediction."""
    unsure: FloatStack | None = None
    """1 for the samples to be classified. Without it, they are the suspects."""


def prepare(case: Case, plane: int, slack: float) -> tuple[Floats, Indices]:
    """One plane's records, and the flat places of its samples to classify."""
    given = case.given[plane]
    records = aligned_empty(*given.shape, 4)
    misfit = aligned_empty(*given.shape)
    suspects.pack(given, case.trust[plane], case.helped[plane], case.estimate[plane], records, misfit)
    rim = suspects.RIM * given.shape[1]
    if case.unsure is not None:
        return records, rim + np.flatnonzero(case.unsure[plane].ravel()[rim:-rim] > 0)
    if slack == EVERY_SAMPLE:
        return records, np.arange(rim, given.size - rim)
    places = np.empty(given.size, np.int64)
    count = suspects.find(given, case.helped[plane], misfit, slack, places)
    return records, places[:count]


def classify(network: perceptron.Network, case: Case, facts: Floats, slack: float) -> tuple[FloatStack, FloatStack]:
    """Each sample's new trust and its best value. The rim, which cannot be classified, gets no trust."""
    repaired = case.given.copy()
    trust = aligned_empty(*case.given.shape)
    trust.fill(1)
    trust[:, : suspects.RIM] = trust[:, -suspects.RIM :] = 0
    found = aligned_empty(_BATCH // LANES, features.COUNT, LANES)
    for plane, (other, trusts, values) in enumerate(zip(case.other, trust, repaired)):
        records, places = prepare(case, plane, slack)
        for first in range(0, len(places), _BATCH):
            some = places[first : first + _BATCH]
            features.extract(records, other, facts, some, found)
            perceptron.decide(found, *network, some, trusts, values)
    return trust, repaired
