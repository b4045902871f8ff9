"""Lays out one column of the history as a plot, in the coordinates that the page's SVG uses."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from .findings import by_kind
from .history import Bucket, History
from .number_format import amount, clock

LEFT, RIGHT, TOP, BOTTOM = 52, 508, 10, 150
_RATIOS = ("mse", "mae", "nmse", "sharpness", "filter_ms")
_CLOCK_STEPS = (0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)


@dataclass(frozen=True)
class Trace:
    kind: str
    line: str
    band: str
    """From the least to the greatest value, where a point stands for several frames."""


@dataclass(frozen=True)
class Plot:
    traces: list[Trace]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    readings: list[tuple[float, str]]
    """What to say when the pointer is near each x."""


def plot(history: History, column: str) -> Plot:
    """`column` over time, with its `_in` twin behind it. The history has at least two buckets."""
    buckets = history.buckets
    xs, x_ticks = _time_axis(buckets)
    kinds = {f"{column}_in": "before", column: "after"}
    spreads = [bucket.values[name] for bucket in buckets for name in kinds if name in bucket.values]
    least, most = min(s.least for s in spreads), max(s.most for s in spreads)
    # Noise can be a thousand times what is left of it, and would press the line that matters flat.
    logarithmic = column in _RATIOS and 0 < 50 * least < most
    levels = _powers_of_ten(least, most) if logarithmic else _round_levels(least, most)
    scale = math.log if logarithmic else float

    def y(value: float) -> float:
        share = (scale(value) - scale(levels[0])) / (scale(levels[-1]) - scale(levels[0]))
        return round(BOTTOM - share * (BOTTOM - TOP), 1)

    traces = []
    for name, kind in kinds.items():
        if points := [(x, bucket.values[name]) for x, bucket in zip(xs, buckets) if name in bucket.values]:
            line = [(x, s.mean) for x, s in points]
            band = [(x, s.most) for x, s in points] + [(x, s.least) for x, s in reversed(points)]
            shapes = (line + line[-1:], band if history.bucket_length > 1 else [])  # the repeat draws a lone point
            traces.append(Trace(kind, *(" ".join(f"{x},{y(v)}" for x, v in shape) for shape in shapes)))
    readings = [
        (
            x,
            f"{_place(bucket)}: "
            + " → ".join(amount(column, bucket.values[n].mean) for n in kinds if n in bucket.values),
        )
        for x, bucket in zip(xs, buckets)
        if column in bucket.values
    ]
    return Plot(traces, x_ticks, [(y(level), _level_text(column, level)) for level in levels], readings)


@dataclass(frozen=True)
class Timeline:
    """Places and widths are percentages of the run's length."""

    lanes: dict[str, list[tuple[float, float, Mapping[str, Any]]]]
    """For each kind, where each span begins, its width, and the span."""
    ticks: list[tuple[float, str]]


def timeline(history: History, spans: Sequence[Mapping[str, Any]]) -> Timeline | None:
    if not spans or len(history.buckets) < 2:
        return None
    start = history.buckets[0].time
    length = max(history.end, *(span["end"] for span in spans)) - start

    def share(seconds: float) -> float:
        return round(100 * seconds / length, 3)

    lanes = {
        kind: [(share(span["start"] - start), share(span["end"] - span["start"]), span) for span in each]
        for kind, each in by_kind(spans).items()
    }
    return Timeline(lanes, [(share(mark - start), text) for mark, text in _clock_marks(start, length)])


def _clock_marks(start: float, length: float) -> list[tuple[float, str]]:
    step = next((s for s in _CLOCK_STEPS if s >= length / 6), 3600 * _round_step(length / 6 / 3600))
    return [(mark, clock(mark, (step < 1) + (step < 0.1))) for mark in _multiples(step, start, length)]


def _multiples(step: float, start: float, length: float) -> list[float]:
    return [n * step for n in range(math.ceil(start / step), math.floor((start + length) / step + 1e-9) + 1)]


def _place(bucket: Bucket) -> str:
    frames = f"Frame {bucket.frame:,}" if bucket.frames == 1 else f"{bucket.frames:,} frames from {bucket.frame:,}"
    return f"{frames} at {clock(bucket.time)}"


def _level_text(column: str, level: float) -> str:
    if column == "changed":
        return f"{100 * level:.4g}%"
    return f"{level / 1e6:.4g}M" if abs(level) >= 1e6 else f"{level:.6g}"


def _time_axis(buckets: Sequence[Bucket]) -> tuple[list[float], list[tuple[float, str]]]:
    """Each bucket's x, and the ticks. Where the timestamps jump back or stand still, frames are counted instead."""
    timed = all(a.time <= b.time for a, b in pairwise(buckets)) and buckets[-1].time > buckets[0].time
    places = [bucket.time if timed else bucket.frame for bucket in buckets]
    start, length = min(places), max(places) - min(places) or 1
    counted = [(mark, f"#{mark:,.0f}") for mark in _multiples(max(1, _round_step(length / 6)), start, length)]

    def x(place: float) -> float:
        return round(LEFT + (place - start) / length * (RIGHT - LEFT), 1)

    return list(map(x, places)), [(x(mark), text) for mark, text in (_clock_marks(start, length) if timed else counted)]


def _round_step(least: float) -> float:
    power = 10 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= least)


def _powers_of_ten(least: float, most: float) -> list[float]:
    first, last = math.floor(math.log10(least)), math.ceil(math.log10(most))
    step = math.ceil((last - first) / 6)
    return [10.0**power for power in range(first, last + step, step)]


def _round_levels(least: float, most: float) -> list[float]:
    """A few evenly spaced round numbers that enclose the values."""
    step = _round_step(max(most - least, abs(most) / 250) / 4 or 0.01)
    first, last = math.floor(least / step), math.ceil(most / step)
    if first == last:
        first, last = (first - 1, last) if first else (0, 1)
    return [n * step for n in range(first, last + 1)]
