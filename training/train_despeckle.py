"""Fits the networks of `despeckle`'s classifier, on pictures drawn here and on those that scikit-image ships.

    python training/train_despeckle.py [--pictures 4000] [--steps 20000] [--output FILE]

Each round's network is fitted to what the real filter shows it, given the rounds before.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from impulse_clips import spoilt

from streamfilt.core.frame import Window
from streamfilt.filters._despeckle import classifier, repair_plan, rgb_as_yuv, spatial, temporal, window_repair
from streamfilt.filters._despeckle.tiles import LANES, Tile
from streamfilt.simd.vectors import aligned_empty

ROUNDS = {"extreme": 3, "uniform": 6, "smeared": 3, "aligned_uniform": 3, "aligned_smeared": 2}
TOLERANCE = {"extreme": 4, "uniform": 4, "smeared": 12}
"""A sample this near the truth is half trusted."""
SURVEYED = [19, 20, 22]
"""The features that are the density, the floor and the ringing."""


def cases(random, count, families, aligned):
    """The jobs that the detector makes of random clips: each with its clean planes, and a way to run rounds on it."""
    for number in range(count):
        length = random.choice([2, 3, 5]) if aligned else 1
        clean, noisy = spoilt(random, length, families[number % len(families)])
        truth, best = clean[length // 2], random.random() < 0.5
        if turned := repair_plan.wants_yuv(noisy[length // 2]):
            truth, noisy = rgb_as_yuv.to_yuv(truth), list(map(rgb_as_yuv.to_yuv, noisy))
        mode = repair_plan.Mode(best, turned)
        if aligned:
            found = window_repair.views(Window(noisy, length // 2), mode)
            runs = [(job, partial(temporal.refine, job, own, others)) for job, own, others in found]
        else:
            runs = [(job, partial(spatial.repair, job)) for job in repair_plan.jobs(noisy[0], mode)]
        for job, run in runs:
            if job.by_level and not aligned:
                firsts, unsure = job.first_trusts()
                if not any(mask.any() for mask in unsure):
                    continue
                run = partial(spatial.settle, job, Tile(0, 0, *firsts[0].shape, 8), firsts)
            yield job, [truth.planes[plane] for plane in job.group], run


def examples(random, job, clean, run, networks, aligned):
    """For some samples of one job, after these networks: the features, the way to the truth, and two weights."""
    seen = []

    def record(case):
        seen.append(classifier.Case(*(part if part is None else part.copy() for part in case)))
        return case.trust, case.estimate

    facts = job.facts(aligned)
    run([*(partial(classifier.classify, network, facts=facts, slack=job.slack) for network in networks), record])
    (case,) = seen
    margin = (case.given.shape[1] - len(clean[0])) // 2
    truth = Tile(0, 0, *clean[0].shape, margin).read(clean, 1)
    places = np.arange(0, truth[0].size, LANES)
    features = aligned_empty(len(truth), len(places), classifier.FEATURES, LANES)
    for c, out in enumerate(features):
        classifier.extract(*(part[c] for part in case[:5]), facts, places, out)
    inner = np.zeros(truth.shape, bool)
    inner[:, margin:-margin, margin:-margin] = True
    # Samples that stand out are few and matter most, so they are drawn more often and weigh less.
    interest = 1 + np.minimum(np.abs(features[:, :, -2]), 40).ravel() / 4
    share = 0.03 / interest.mean() / len(clean) if case.unsure is None else 0.04 * case.unsure.ravel() / len(clean)
    at = np.flatnonzero(random.random(len(interest), np.float32) < share * interest * inner.ravel())
    weight = interest.mean() / interest[at]
    # Each picture counts by its error relative to what can be reached on it, as in a mean of decibels.
    usual = np.square(case.estimate - truth)[inner].mean() / (1 if networks or aligned or job.by_level else 20)
    rows = features.reshape(-1, classifier.FEATURES, LANES)[at // LANES, :, at % LANES]
    # All samples of a picture share what the detector found; blurring that keeps a network from telling pictures apart.
    rows[:, SURVEYED] += random.normal(0, 0.15, (len(rows), len(SURVEYED)))
    return np.column_stack([rows, (truth - case.given).ravel()[at], weight, weight / (usual + 1)]).astype(np.float32)


def fit(random, table, network, steps, tolerance):
    """Adam on the cross-entropy of the trust plus the squared error of the repaired sample."""
    layers = [layer.copy() for layer in network]
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    table, size = table[random.permutation(len(table))], 1024
    for step in range(steps):
        batch = table[random.integers(len(table) - size) :][:size]
        to_first, to_second, to_truth, weight, relative = batch[:, -5:].T
        inputs = [batch[:, :-5]]
        for layer in layers[:2]:
            inputs.append(np.maximum(inputs[-1] @ layer[:-1] + layer[-1], 0))
        clean, change, mix, _ = (1 / (1 + np.exp2(-np.clip(inputs[-1] @ layers[2][:-1] + layers[2][-1], -20, 20)))).T
        way = to_first + mix * (to_second - to_first)
        error = (change * way - to_truth) * relative
        slope = np.zeros((size, 4), np.float32)
        slope[:, 0] = (clean - 1 / (1 + np.square(np.square(to_truth / tolerance)))) * weight * (1 + abs(to_first) / 8)
        slope[:, 1] = error * way * change * (1 - change)
        slope[:, 2] = error * change * (to_second - to_first) * mix * (1 - mix)
        rate = 0.008 * min((step + 1) / 200, 1 - step / steps)
        for number in (2, 1, 0):
            gradient = np.vstack([inputs[number].T @ slope, slope.sum(axis=0)]) / size
            if number:
                slope = (slope @ layers[number][:-1].T) * (inputs[number] > 0)
            means[number] += 0.1 * (gradient - means[number])
            squares[number] += 0.005 * (gradient * gradient - squares[number])
            layers[number] -= rate * means[number] / (np.sqrt(squares[number]) + 1e-8)
    return tuple(layers)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pictures", type=int, default=4000)
    parser.add_argument("--steps", type=int, default=20000)
    parser.add_argument("--output", type=Path, default=classifier.NETWORKS)
    options = parser.parse_args()
    random = np.random.default_rng(1)
    stored = {}
    classifier.NETWORKS = options.output
    for aligned in (False, True):
        families = ["uniform", "smeared"] if aligned else list(TOLERANCE)
        every = list(cases(random, options.pictures // (2 if aligned else 1), families, aligned))
        for family in families:
            name = f"aligned_{family}" if aligned else family
            found = [case for case in every if case[0].family == family]
            shapes = (
                (classifier.FEATURES - 2, classifier.HIDDEN),
                (classifier.HIDDEN, classifier.HIDDEN),
                (classifier.HIDDEN, 4),
            )
            network = [random.normal(0, rows**-0.5, (rows + 1, width)).astype(np.float32) for rows, width in shapes]
            networks = []
            for turn in range(ROUNDS[name]):
                table = np.vstack([examples(random, *case, networks, aligned) for case in found])
                networks.append(network := fit(random, table, network, options.steps, TOLERANCE[family]))
                print(f"{name}, round {turn + 1}: {len(table)} samples of {len(found)} pictures", flush=True)
            stored |= {f"{name}{layer}": np.stack(weights) for layer, weights in enumerate(zip(*networks))}
        np.savez(options.output, **stored)


if __name__ == "__main__":
    main()
