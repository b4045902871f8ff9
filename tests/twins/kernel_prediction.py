"""Slow twins of the kernels behind `weather` and `dirt`, in floats."""

import numpy as np
from scipy import ndimage


def candidates(picture, aligned, unaligned):
    """The planes, without the background model. The halves take turns in both lists of neighbours."""
    x, others = picture.astype(float), aligned.astype(float)
    ordered = np.sort(others, axis=0)
    in_place = np.maximum(unaligned[0::2].min(axis=0), unaligned[1::2].min(axis=0))
    unmarked = np.maximum(x - in_place + ndimage.grey_opening(in_place, 7, mode="nearest"), 0)
    small, large = (ndimage.grey_opening(x, side, mode="nearest") for side in (5, 13))
    nearby = np.minimum(*(ndimage.maximum_filter(other, 9, mode="nearest") for other in others[:2]))
    halves = [np.sort(others[half::2], axis=0)[1] for half in (0, 1)]
    few = [x, others[0], others[1], np.sort(others[:4], axis=0)[1], in_place, unmarked, small]
    return np.array([*few, ordered[4], ordered[2], *halves, ordered[0], large, ordered[6], nearby])


def convolved(source, weight, bias=0):
    """Channels × rows × columns, as PyTorch would convolve them."""
    weight = weight.reshape(*weight.shape[:2], *(weight.shape[2:] or (1, 1))).astype(float)
    side = weight.shape[2]
    step, source = (2, source) if side == 2 else (1, np.pad(source, [(0, 0)] + [(side // 2,) * 2] * 2))
    windows = np.lib.stride_tricks.sliding_window_view(source, (side, side), (1, 2))[:, ::step, ::step]
    return np.tensordot(weight, windows, [(1, 2, 3), (0, 3, 4)]) + np.reshape(bias, (-1, 1, 1))


def doubled(source):
    return source.repeat(2, 1).repeat(2, 2)


def blocks(source):
    """The four pixels of each 2×2 block, row by row."""
    return [source[..., y::2, x::2] for y in (0, 1) for x in (0, 1)]


def from_blocks(parts):
    out = np.empty((*parts[0].shape[:-2], 2 * parts[0].shape[-2], 2 * parts[0].shape[-1]))
    for place, part in zip(blocks(out), parts):
        place[:] = part
    return out


def features(luma, chroma, layout):
    def squashed(step):
        return np.sign(step) * np.interp(np.abs(step), [0, 8, 32, 1032], [0, 168, 288, 1288]) / 256

    luma, (here, past, future) = luma.astype(float), chroma.reshape(3, 2, *chroma.shape[1:]) - 128.0
    own = np.array([luma[0] / 64 - 2, *squashed(luma[1:] - luma[0])])
    sizes = [np.abs(each).sum(axis=0) for each in (here, past, future, past - here, future - here, future - past)]
    colour = squashed(np.array([sizes[0], sizes[1] - sizes[0], sizes[2] - sizes[0], *sizes[3:]]))
    return np.concatenate([*blocks(own), colour, [np.full(colour.shape[1:], value) for value in layout]])


def _layer(weights, name, source, relu=True):
    result = convolved(source, weights[f"{name}.weight"], weights.get(f"{name}.bias", 0))
    return np.maximum(result, 0) if relu else result


def _softmax(scores):
    """Beside one more score of zero."""
    odds = np.exp(np.minimum(scores, 20))
    return odds / (1 + odds.sum(axis=0))


def unet(weights, luma, chroma, layout):
    """The change, its share from other frames, and chroma's shares."""

    def layer(name, source, relu=True):
        return _layer(weights, name, source, relu)

    inputs = features(luma, chroma, layout)
    half = layer("encode2", layer("enter", inputs))
    quarter = layer("encode4", layer("down4", half))
    eighth = layer("encode8", layer("down8", quarter))
    eighth = layer("decode8", eighth + doubled(layer("up8", layer("encode16", layer("down16", eighth)), False)))
    quarter = layer("decode4", quarter + doubled(layer("up4", eighth, False)))
    shuffled = layer("up2", quarter, False)
    half = half + from_blocks([shuffled[phase::4] for phase in range(4)])
    own = from_blocks([layer("own", part, False) for part in np.split(inputs[:-8], 4)])
    scores = layer("luma", np.maximum(own + from_blocks(np.split(layer("context", half, False), 4)), 0), False)
    shares = _softmax(scores[1:])
    change = (shares * (luma[1 : len(scores)] - luma[0].astype(float))).sum(axis=0) + 8 * scores[0]
    return change, shares[:4].sum(axis=0) + shares[7:].sum(axis=0), _softmax(layer("chroma", half, False))


def detector(weights, luma, chroma, layout):
    planes = features(luma, chroma, layout)
    for name in "enter down4 encode4 down8 encode8 down16 encode16 gather".split():
        planes = _layer(weights, name, planes)
    odds = _layer(weights, "odds", planes, False)
    return np.concatenate([_softmax(odds[:3]), _softmax(odds[3:])])


def resampled(plane, shape, down, across):
    """Bilinear, from the top left corner. `down` and `across` are the result's samples for each of the plane's."""
    places = (np.indices(shape) + 0.5) / np.reshape([down, across], (2, 1, 1)) - 0.5
    return ndimage.map_coordinates(plane.astype(float), places, order=1, mode="nearest")


def blend_luma(plane, lender, change, temporal, reduction, unit, peak):
    across, down = reduction

    def enlarged(small):
        return resampled(small, plane.shape, down, across)

    gap = lender - plane.astype(float) if across > 1 else np.zeros(plane.shape)
    padded = np.pad(gap, [(0, down * len(change) - len(plane)), (0, across * change.shape[1] - plane.shape[1])], "edge")
    broad = padded.reshape(len(change), down, -1, across).mean(axis=(1, 3))
    return np.clip(plane + enlarged(unit * change - temporal * broad) + enlarged(temporal) * gap, 0, peak)


def blend_chroma(plane, others, shares, down, across, peak):
    plane = plane.astype(float)
    (past, future), boost, slack = others - plane, 2 * (plane - (peak + 1) / 2), (peak + 1) / 64

    def held(step, other):
        credible = np.clip(other, np.minimum(boost, 0) - 10 * slack, np.maximum(boost, 0) + 10 * slack)
        rest = np.array([credible, boost, np.zeros_like(boost)])
        return np.clip(step, rest.min(axis=0) - slack, rest.max(axis=0) + slack)

    steps = held(past, future), held(future, past), boost
    moves = (resampled(share, plane.shape, down, across) * step for share, step in zip(shares, steps))
    return np.clip(plane + sum(moves), 0, peak)


def clamped(change, picture, neighbours):
    """A row goes on in the next one, as it does in memory. The first three and the last three stay as they are."""

    def beside(plane):
        def side(step):
            return np.minimum(np.roll(plane, 2 * step), np.roll(plane, 3 * step))

        return np.minimum(*(np.maximum(side(step), side(-step)) for step in (1, plane.shape[1])))

    picture, neighbours = picture.astype(int), neighbours.astype(int)
    floor = neighbours.min(axis=0)
    stands = floor - beside(floor) > 16
    opaque = np.where(stands & (abs(picture - floor) <= 8), floor, 0)
    contrasts = np.array([each - beside(each) for each in neighbours])
    scene = beside(np.floor(np.clip(picture + change, 0, 255) + 0.5))
    shows = stands & ((contrasts <= 8).sum(axis=0) <= 1)
    translucent = np.where(shows, scene + np.maximum(contrasts, 0).sum(axis=0) // len(neighbours), 0)
    limited = np.maximum(change, np.minimum(np.maximum(opaque, translucent) - picture, 0))
    return np.vstack([change[:3], limited[3:-3], change[-3:]])


def ticker_votes(own, others, shifts):
    votes = np.zeros((len(own), shifts.shape[1]), int)
    for y, x in np.argwhere(own):
        for speed, places in enumerate(x + shifts.T):
            votes[y, speed] += all(0 <= at < own.shape[1] and other[y, at] for other, at in zip(others, places))
    return votes
