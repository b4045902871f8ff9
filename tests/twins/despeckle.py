"""Slow, plain versions of despeckle's kernels. Those on tiles wrap around, and are right only away from the edges."""

import numpy as np

WAYS = (0, 1), (1, 0), (1, 1), (1, -1)
EIGHT = [(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x]
TWELVE = [(y, x) for y in range(-2, 3) for x in range(-2, 3) if 4 <= y * y + x * x <= 5]


def at(values, y, x):
    return np.roll(values, (-y, -x), axis=(-2, -1))


def histograms(plane, rows, shift, black, white):
    levels = (plane >> shift).astype(int)
    height, width = levels.shape
    counts, lone = np.zeros((4, 16, 256), int), []
    for y in rows:
        for x in range(1, width - 1):
            region = y * 4 // height * 4 + sum(x - 1 >= (width - 2) * part // 4 for part in (1, 2, 3))
            around, level, left = [levels[y + v, x + u] for v, u in EIGHT], levels[y, x], levels[y, x - 1]
            low, high = min(around), max(around)
            counts[[0, 1, 2], region, [low, high, high - low]] += 1
            counts[3, region, abs(level - left)] += not {level, left} & {0, black, white, 255}
            if level <= low - 20 or level >= high + 20:
                steps = np.abs(np.diff(levels[y - 1 : y + 2, max(x - 6, 0) : x + 7]))
                busy = steps.sum() - abs(level - left) - abs(level - levels[y, x + 1])
                gap = level - (low if level < low else high)
                alike = 2 * abs(levels[max(y - 3, 0) : y + 4, max(x - 3, 0) : x + 4] - level) <= abs(gap)
                quiet = abs(gap) * (steps.size - 2) >= 3.5 * busy
                lone.append([level, gap, high - low, region, quiet * (2 if alike.sum() <= 2 else 1)])
    return counts, np.reshape(lone, (-1, 5)).T


def strokes(marks, lengths):
    height, width = marks.shape

    def score(y, x, v, u):
        line = []
        while 0 <= y < height and 0 <= x < width and marks[y, x]:
            line.append(marks[y, x])
            y, x = y + v, x + u
        total = 0
        for mark in reversed(line):
            total = min(total + 1, lengths[line[0] - 1]) if mark == line[0] else max(total - 2, 0)
        return total

    found = np.zeros(marks.shape, bool)
    for y, x in zip(*np.nonzero(marks)):
        found[y, x] = any(score(y, x, v, u) + score(y, x, -v, -u) > lengths[marks[y, x] - 1] for v, u in WAYS)
    return found


def cells(marks):
    tops, lefts = (range(0, side, 4) for side in marks.shape)
    return [[[(marks[y : y + 4, x : x + 4] == mark).sum() for x in lefts] for y in tops] for mark in (1, 2)]


def cleared(marks, areas, reach, lead):
    out = marks.copy()
    for y, x in zip(*np.nonzero(areas)):
        near = marks[max(y - reach, 0) : y + reach + 1, max(x - reach, 0) : x + reach + 1]
        if (near == marks[y, x]).sum() >= (near == 3 - marks[y, x]).sum() + lead:
            out[y, x] = 0
    return out


def spread(given, trust, fallback, share):
    sums = sum(at(given * trust, y, x) / (abs(y) + abs(x)) for y, x in EIGHT) + share * fallback
    support = sum(at(trust, y, x) / (abs(y) + abs(x)) for y, x in EIGHT) + share
    return trust * given + (1 - trust) * sums / support


def steer(estimate):
    weights = []
    for y, x in WAYS:
        one, other = at(estimate, y, x), at(estimate, -y, -x)
        rough = (abs(one + other - 2 * estimate) + abs(one - other) / 4).mean(axis=0)
        rough = sum(at(rough, v, u) * (1 if abs(u) == 2 else 2) for v in range(-2, 4) for u in range(-2, 3)) / 48
        weights.append((rough[::2] + 2) ** -4 * (0.7 if y and x else 1))
    return weights / np.sum(weights, axis=0)


def predict(estimate, weights):
    taps = {-2: -1 / 6, -1: 4 / 6, 1: 4 / 6, 2: -1 / 6}
    return sum(
        weight.repeat(2, axis=0) * tap * at(estimate, n * y, n * x)
        for weight, (y, x) in zip(weights, WAYS)
        for n, tap in taps.items()
    )


def relax(estimate, older, given, trust, weights, apart, momentum):
    alone = predict(estimate, weights)
    candidate = alone.copy()
    for c in range(len(given)):
        others = [o for o in range(len(given)) if o != c]
        candidate[c] += sum(trust[o] * (given[o] - alone[o]) for o in others) / (sum(trust[o] for o in others) + apart)
    target = trust * given + (1 - trust) * candidate
    return target + (1 - trust) * (0.2 * (estimate - target) + momentum * (estimate - older))


def independence(given, trust, predicted):
    a, trust = (given - predicted)[:, 4:-4], trust[:, 4:-4]
    b = np.roll(a, 1, axis=0)
    weight = trust * np.roll(trust, 1, axis=0) / (a * a + b * b + 200)
    return 0.02 + 0.35 * ((weight * (a - b) ** 2).sum() + 0.1) / (max((weight * a * b).sum(), 0) + 0.1)


def log(values):
    powers = np.arange(24)
    return np.interp(values + 1, 2.0**powers, powers) / 2 - 1.5


def logistic(values):
    powers = np.arange(-20, 21)
    odds = np.interp(values, powers, 2.0**powers)
    return odds / (1 + odds)


def extract(given, trust, estimate, other, helped, facts):
    density, floor, chroma, ends, black, white, ringing, aligned = facts

    def total(ring, function):
        return sum(at(trust, y, x) * function(at(given, y, x) - given, at(helped - given, y, x)) for y, x in ring)

    def mean(function):
        return (total(EIGHT, function) + 0.3 * total(TWELVE, function)) / (near + 0.3 * far + 1e-3)

    def kin(ring, within, power=0):
        return total(ring, lambda step, _: np.maximum(1 - abs(step) / within, 0) * step**power)

    near, far = total(EIGHT, lambda *_: 1), total(TWELVE, lambda *_: 1)
    to_mean, to_first, to_other = mean(lambda step, _: step), helped - given, other - given
    sides = np.array([[at(estimate, y, x) - given, at(estimate, -y, -x) - given] for y, x in WAYS])
    to_similar = (kin(EIGHT, 32, 1) + kin(TWELVE, 16, 1)) / (kin(EIGHT, 32) + kin(TWELVE, 16) + 1)
    steps = np.array([at(given, y, x) - given for y, x in EIGHT])
    doubts = np.array([255 * (1 - at(trust, y, x)) for y, x in EIGHT])
    below, above = ((way * steps + doubts).min(axis=0, initial=255) for way in (1, -1))
    distances = to_first, to_mean, to_first - to_mean, to_other, to_other - to_first, estimate - given, to_similar
    return np.broadcast_arrays(
        *(log(abs(distance)) for distance in distances),
        log(abs(to_first - total(EIGHT, lambda _, error: error) / (near + 0.01))),
        log(np.maximum(np.maximum(below, above), 0)),
        log(np.maximum(mean(lambda step, _: step**2) - to_mean**2, 0)) / 2 - 0.75,
        log(total(EIGHT, lambda _, error: abs(error)) / (near + 0.01)),
        log(total(TWELVE, lambda _, error: abs(error)) / (far + 0.01)),
        log(np.mean([at(abs(to_first), y, x) for y, x in EIGHT], axis=0)),
        log(abs(sides.sum(axis=1)).min(axis=0, initial=255)),
        log(abs(sides).max(axis=1).min(axis=0)),
        log(16 * kin(EIGHT, 8)),
        log(8 * kin(EIGHT, 32)),
        log(8 * kin(TWELVE, 16)),
        near / 4 - 1,
        far / 6 - 1,
        2 * trust - 1,
        ends * np.interp(np.minimum(given - black, white - given), (0, 48), (1, -1)),
        density,
        floor,
        chroma,
        ringing,
        to_first,
        to_other if aligned else to_mean,
        to_similar,
    )


def decide(features, network, given):
    *inputs, to_first, to_second, to_third = features
    values = np.stack(inputs, axis=-1)
    for layer in network[:2]:
        values = np.maximum(values @ layer[:-1] + layer[-1], 0)
    trust, change, mix, smooth = np.moveaxis(logistic(values @ network[2][:-1] + network[2][-1]), -1, 0)
    return trust, given + change * ((1 - mix) * to_first + mix * to_second) + (1 - change) * smooth * to_third


def suspicion(given, trust, helped, slack):
    """Above zero for a suspect."""
    error = abs(helped - given)
    return error - np.minimum(0.7 + slack * np.mean([at(trust * error, y, x) for y, x in EIGHT], axis=0), 10)


def mismatch(one, one_trust, other, other_trust):
    def gather(values):
        taps = [(y, x, (2 if 0 <= y < 4 else 1) * (2 if abs(x) < 3 else 1)) for y in range(-4, 8) for x in range(-5, 6)]
        return sum(tap * at(values.sum(axis=0), y, x) for y, x, tap in taps)[::4]

    weight = one_trust * other_trust + 0.002
    return gather(weight * (one - other) ** 2) / gather(weight) + 0.3


def merge(others, trusts, mismatches, doubt):
    doubt = doubt.repeat(4, axis=0)
    sure = 1 / (mismatches.repeat(4, axis=1)[:, None] + 7 * doubt * (1 - trusts))
    return np.average(others, axis=0, weights=sure**2), 1 - 1 / (1 + 1.5 * doubt * sure.sum(axis=0))
