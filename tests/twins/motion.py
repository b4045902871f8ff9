"""Slow twins of the motion kernels, for blocks of 8×8 in pictures with a border of 24."""

import numpy as np
from scipy import ndimage


def block_of(size, step, zoom, count):
    return np.searchsorted([int(i * step * zoom) for i in range(count)], np.arange(size), "right") - 1


def warp(plane, field, step, zoom, taps):
    height, width = plane.shape
    steps = field[block_of(height, step, zoom, len(field))][:, block_of(width, step, zoom, field.shape[1])]
    x, y = np.moveaxis(np.floor(steps.astype(float) * zoom * 16 + 0.5).astype(int), -1, 0)
    rows, columns = np.indices(plane.shape)
    total = sum(
        plane[np.clip(rows + y // 16 + i - 2, 0, height - 1), np.clip(columns + x // 16 + j - 2, 0, width - 1)]
        * (taps[y % 16, i] / 64 * taps[x % 16, j] / 64)
        for i in range(6)
        for j in range(6)
    )
    return np.clip(total, 0, np.iinfo(plane.dtype).max)


def window(picture, x, y):
    """The 16×16 samples from (x, y) on, which may lie between pixels."""
    return ndimage.map_coordinates(
        picture.astype(float), np.indices((16, 16)) + np.array([[[24 + y]], [[24 + x]]]), order=1
    )


def each_block(field, function):
    """`function(x, y, dx, dy)` for each block's window and step."""
    rows, columns = field.shape[:2]
    return np.array(
        [[function(8 * c - 4, 8 * r - 4, *map(float, field[r, c])) for c in range(columns)] for r in range(rows)]
    )


def capped(a, b):
    return np.minimum(np.abs(a - b), 16).sum()


def lucas_kanade(a, b, x, y, dx, dy):
    """The 2×2 matrix, the right side, and the mean weight."""
    error = (window(a, x, y) - window(b, x + dx, y + dy)).ravel()
    across, down = window(a, x + 1, y) - window(a, x - 1, y), window(a, x, y + 1) - window(a, x, y - 1)
    gradient, weight = np.array([across.ravel(), down.ravel()]), (200 / (error**2 + 200)) ** 2
    return (gradient * weight) @ gradient.T, 2 * (gradient * weight) @ error, weight.mean()


def refined(a, b, field):
    def move(*place):
        matrix, side, _ = lucas_kanade(a, b, *place)
        return np.linalg.solve(matrix + 2000 * np.eye(2), side).clip(-0.7, 0.7)

    return field + each_block(field, move)


def landed_on(values, field):
    """For each block, the `values` of the block that `field` takes it to."""
    rows, columns = np.floor(np.indices(field.shape[:2]) + np.moveaxis(field, -1, 0)[::-1] / 8 + 0.5).astype(int)
    return values[rows.clip(0, len(field) - 1), columns.clip(0, field.shape[1] - 1)]


def unmatched(a, b, field):
    def judged(x, y, dx, dy):
        x2, y2 = x + int(dx), y + int(dy)
        detail = min(capped(window(p, u, v), window(p, u + 2, v + 2)) for p, u, v in ((a, x, y), (b, x2, y2)))
        cost = capped(window(a, x, y), window(b, x2, y2))
        return cost > 1024 + 0.7 * detail, max(cost, detail) > 128

    failed, telling = each_block(field, judged).sum(axis=(0, 1))
    return failed / max(telling, field[..., 0].size / 4)


def outliers(centre, others, fields):
    def lines(picture, field):
        return each_block(field, lambda x, y, dx, dy: window(picture, x + dx, y + dy)[5:12:2])

    seen, aligned = lines(centre, 0 * fields[0]), np.array(list(map(lines, others, fields)))
    excesses = aligned.min(axis=0) - seen, seen - aligned.max(axis=0)
    return np.clip(np.array(excesses) - 1, 0, 24).mean(axis=(-2, -1))


def gap(a, b, field):
    def mean(x, y, dx, dy):
        return capped(window(a, x / 2 - 4, y / 2 - 4), window(b, x / 2 - 4 + round(dx / 2), y / 2 - 4 + round(dy / 2)))

    return each_block(field, mean) / 256


def affine(opened, field, votes):
    def detail(x, y, *_):
        x, y = x / 2 - 4, y / 2 - 4
        return min(500, *(capped(window(opened, x, y), window(opened, x + i, y + 1 - i)) for i in (0, 1))) + 20

    say, steps = (each_block(field, detail) * votes).ravel(), field.reshape(-1, 2).astype(float)
    down, across = (np.indices(votes.shape) / np.reshape(votes.shape, (2, 1, 1)) - 0.5).reshape(2, -1)
    design = np.column_stack([np.ones(len(steps)), across, down])
    fitted = max(steps[:: 1 + len(steps) // 24], key=lambda start: (say / (0.1 + ((steps - start) ** 2).sum(1))).sum())
    for tolerance in (1, 1, 0.3, 0.3, 0.1, 0.1, 0.03, 0.03):
        weight = say / (tolerance + ((steps - fitted) ** 2).sum(axis=1)) ** 2
        ridge = 5e-4 * weight.sum() * np.diag([0, 1, 1])
        fitted = design @ np.linalg.solve(design.T * weight @ design + ridge, design.T * weight @ steps)
    return fitted.reshape(field.shape)


def homography_equations(a, b, warp):
    """For pictures of 64×48."""
    system = np.zeros((8, 9))
    for top in range(0, 33, 8):
        for left in range(0, 49, 8):
            centre = np.array([left + 7.5, top + 7.5])
            *there, depth = warp @ [*centre, 1]
            there = np.array(there) / depth
            if 4 < there[0] < 59 and 4 < there[1] < 43:
                matrix, side, match = lucas_kanade(a, b, left, top, *(there - centre))
                u, v = (centre - [32, 24]) / 32
                slopes = np.array([[u, v, 1, 0, 0, 0, -u * u, -u * v], [0, 0, 0, u, v, 1, -u * v, -v * v]])
                say = match**2 / (1 + np.trace(matrix) / 40_000)
                system += say * slopes.T @ np.column_stack([matrix @ slopes, side])
    return system


def fitted_homography(a, b, warp):
    to_pixels = np.array([[32, 0, 32], [0, 32, 24], [0, 0, 1]])
    gain, moves = 1, []
    while len(moves) < 6 and not (moves and np.abs(moves[-1]).max() < 0.06):
        system = homography_equations(a, b, warp)
        move = np.linalg.solve(system[:, :8] + np.diag([2000] * 6 + [20_000] * 2), system[:, 8])
        if moves:
            gain = np.clip(gain / max(1 - move @ moves[-1] / (moves[-1] @ moves[-1]), 1 / 3), 1, 3)
        step = np.eye(3) + np.append(move, 0).reshape(3, 3) * gain / 32
        warp = warp @ to_pixels @ step @ np.linalg.inv(to_pixels)
        moves.append(move)
    return warp


def unseen(field):
    steps = np.rint(field).repeat(8, axis=0).repeat(8, axis=1)
    places = np.dstack(np.indices(steps.shape[:2])[::-1]) + steps
    return ((places < 0) | (places >= steps.shape[1::-1])).any(axis=2)
