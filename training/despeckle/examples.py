"""What the real filter shows each round's network, given the rounds before it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.random import Generator

from streamfilt.core.frame import Plane, Window
from streamfilt.filters._despeckle import classifier, multi_frame_repair, repair_plan, rgb_as_yuv, spatial, temporal
from streamfilt.filters._despeckle.classifier import Case, features
from streamfilt.filters._despeckle.classifier.perceptron import Network
from streamfilt.filters._despeckle.tiles import LANES, Tile

from ..scenes.canvas import chance
from .clips import spoilt

_MARGIN = 8  # of the tiles that `spatial.settle` and `temporal.refine` read
_SAMPLES, _CHROMA_SAMPLES = 768, 256  # drawn from each example in each round
_JITTER = 0.15  # on what the detector found, which all samples of a picture share, so that it identifies no picture
_LEAST_ERROR = 0.3  # added to a picture's MSE before that scales its loss


@dataclass
class Example:
    """One group of planes, on its way through the rounds."""

    job: spatial.Job
    clean: list[Plane]
    run: Callable[[Sequence[spatial.Round]], object]
    aligned: bool
    trusts: list[Plane] = field(default_factory=list)
    """What the rounds so far gave."""

    def rows(self, random: Generator, latest: Network | None) -> Plane:
        """After one more round with the `latest` network, some samples: features, the way to the truth, two weights."""
        facts, seen = self.job.facts(self.aligned), []

        def replay(trust: Plane, case: Case) -> tuple[Plane, Plane]:
            return trust.astype(np.float32), case.estimate

        def advance(case: Case) -> tuple[Plane, Plane]:
            assert latest
            self.trusts.append(classifier.classify(latest, case, facts, self.job.slack)[0].astype(np.float16))
            return replay(self.trusts[-1], case)

        def record(case: Case) -> tuple[Plane, Plane]:
            seen.append(self._sample(random, case, facts))
            return case.trust, case.estimate

        self.run([*(partial(replay, trust) for trust in self.trusts), *[advance] * bool(latest), record])
        return np.vstack(seen)

    def _sample(self, random: Generator, case: Case, facts: Plane) -> Plane:
        margin = (case.given.shape[1] - len(self.clean[0])) // 2
        truth = Tile(0, 0, *self.clean[0].shape, margin).read(self.clean, 1)
        inner = np.pad(np.ones(self.clean[0].shape, bool), margin)
        # Each picture counts by its error relative to what can be reached on it, as in a mean of decibels.
        usual = np.square(case.estimate - truth)[:, margin:-margin, margin:-margin].mean() + _LEAST_ERROR
        chroma = self.job.frame.format.is_chroma(self.job.group[0])
        tables, count = [np.empty((0, features.COUNT + 3))], _CHROMA_SAMPLES if chroma else _SAMPLES // len(truth)
        for plane, to_truth in enumerate(truth - case.given):
            records, places = classifier.prepare(case, plane, self.job.slack)
            if not len(places := places[inner.ravel()[places]]):
                continue
            # Samples that stand out are few and matter most, so they are drawn more often and weigh less.
            interest = 1 + np.minimum(np.abs(records.reshape(-1, 4)[places, 2]), 40).astype(float) / 4
            drawn = random.choice(len(places), count, p=interest / interest.sum())
            found = np.empty((count // LANES, features.COUNT, LANES), np.float32)
            features.extract(records, case.other[plane], facts, places[drawn], found)
            rows = found.transpose(0, 2, 1).reshape(count, -1)
            rows[:, features.DETECTED] += random.normal(0, _JITTER, (count, len(features.DETECTED)))
            weight = interest.sum() / interest[drawn] / inner.sum()
            tables.append(np.column_stack([rows, to_truth.ravel()[places[drawn]], weight, weight / usual]))
        return np.vstack(tables).astype(np.float32)


def examples(random: Generator, pool: Sequence[Plane], families: Sequence[str], aligned: bool) -> Iterator[Example]:
    """The jobs that the detector makes of one random clip for each of `families`. It may put them in another."""
    for family in families:
        length = random.choice([2, 3, 5]) if aligned else 1
        clean, noisy = spoilt(random, pool, length, family)
        truth = clean[length // 2]
        if turned := repair_plan.wants_yuv(noisy[length // 2]):
            truth, noisy = rgb_as_yuv.to_yuv(truth), list(map(rgb_as_yuv.to_yuv, noisy))
        mode = repair_plan.Mode(chance(random, 0.35), turned)
        if aligned:
            views = multi_frame_repair.views(Window(noisy, length // 2), mode)
            runs = [(job, partial(temporal.refine, job, own, others)) for job, own, others in views]
        else:
            runs = [(job, partial(spatial.repair, job)) for job in repair_plan.jobs(noisy[0], mode)]
        for job, run in runs:
            if job.by_level:
                firsts, unsure = job.first_trusts()
                if aligned or not any(mask.any() for mask in unsure):
                    continue
                run = partial(spatial.settle, job, Tile(0, 0, *firsts[0].shape, _MARGIN), firsts)
            yield Example(job, [truth.planes[plane] for plane in job.group], run, aligned)
