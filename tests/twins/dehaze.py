"""The removal of a veil, one sample at a time and in float64."""

import numpy as np


def unveil(plane, luma, strips, black, span, is_chroma, zero, peak):
    height, rows = len(plane), strips.shape[1]
    centres = (np.arange(rows) + 0.5) / rows
    out = np.empty(plane.shape)
    for y, x in np.ndindex(plane.shape):
        gain, airlight, tint = (np.interp((y + 0.5) / height, centres, strip[:, x]) for strip in strips)
        level = (float(luma[y, x]) - black) / span
        cleared, transmission = level, 1
        if 0.02 < level < airlight:
            fade = (airlight - level) / (airlight - level + 0.04)
            cleared = max(airlight - (airlight - level) * (1 + gain * fade), 0.02 + 0.15 * (level - 0.02))
            transmission = (airlight + 0.04 - level) / (airlight + 0.04 - cleared)
        before, after = (zero, zero) if is_chroma else (float(luma[y, x]), black + cleared * span)
        out[y, x] = after + (float(plane[y, x]) - before - (1 - transmission) * tint) * (2 - transmission)
    return out.clip(0, peak)
