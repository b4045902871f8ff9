"""Slow twins of the kernels behind `weather` and `dirt`, in floats."""

import numpy as np
from scipy import ndimage


def candidates(picture, aligned, background):
    x, others = picture.astype(float), aligned.astype(float)
    ordered, near = np.sort(others, axis=0), np.sort(others[[0, 1, 4, 5]], axis=0)
    halves = [np.sort(half, axis=0)[1] for half in (others[:4], others[4:])]
    openings = [ndimage.grey_opening(x, side, mode="nearest") for side in (5, 13)]
    means = [np.ceil(ndimage.correlate1d(x, [0.5, 0, 0.5], axis, mode="mirror")) for axis in (1, 0)]
    ranks = ordered[[0, 2, 4, 6]]
    return np.array([x, others[0], others[4], near[1], near[2], *halves, *ranks, background, *openings, *means])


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
        return 2 * step / (np.abs(step) + 16)

    luma, (here, past, future) = luma.astype(float), chroma - 128.0
    own = np.array([luma[0] / 64 - 2, *squashed(luma[1:] - luma[0])])
    sizes = [np.abs(each).sum(axis=0) for each in (here, past, future, past - here, future - here, future - past)]
    colour = squashed(2 * np.array([sizes[0], sizes[1] - sizes[0], sizes[2] - sizes[0], *sizes[3:]]))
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
    own = from_blocks([layer("own", part, False) for part in np.split(inputs[:64], 4)])
    scores = layer("luma", np.maximum(own + from_blocks(np.split(layer("context", half, False), 4)), 0), False)
    shares = _softmax(scores[:15])
    change = (shares * (luma[1:] - luma[0].astype(float))).sum(axis=0) + 8 * scores[15]
    return change, shares[:11].sum(axis=0), _softmax(layer("chroma", half, False))


def detector(weights, luma, chroma, layout):
    planes = features(luma, chroma, layout)
    for name in "enter down4 encode4 down8 encode8 down16 encode16 gather".split():
        planes = _layer(weights, name, planes)
    return 1 / (1 + np.exp(-_layer(weights, "odds", planes, False)))


def blend(plane, others, maps, pace, unit, peak):
    places = (np.indices(plane.shape) + 0.5) * np.reshape(pace[::-1], (2, 1, 1)) - 0.5
    maps = [ndimage.map_coordinates(each.astype(float), places, order=1, mode="nearest") for each in maps]
    plane = plane.astype(float)
    if len(maps) == 3:
        most = np.abs(others - plane)[::-1] + 4 * (peak + 1) / 256
        choices = *np.clip(others, plane - most, plane + most), plane + 2 * (plane - (peak + 1) / 2)
        step = sum(share * (choice - plane) for share, choice in zip(maps, choices))
        if unit:
            ends = np.sort([np.zeros_like(plane), 6 * (plane - (peak + 1) / 2)], axis=0)
            step = np.clip(step, ends[0] - 4 * (peak + 1) / 256, ends[1] + 4 * (peak + 1) / 256)
        return np.clip(plane + step, 0, peak)
    if len(maps) == 2:
        plane = plane + maps[1] * (np.sort(others, axis=0)[int(unit < 0)] - plane)
    return np.clip(plane + unit * maps[0], 0, peak)
