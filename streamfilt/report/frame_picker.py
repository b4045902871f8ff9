"""Chooses the frames to show while they stream past, holding only a few."""

from __future__ import annotations

import statistics
from dataclasses import dataclass, replace

from ..core.chain_item import Item
from ..metrics.catalog import MEASURES
from .history import History
from .metrics_log import Row

_BUDGET = 48 << 20
"""Bytes of samples to hold as candidates for the typical frame, if at least four fit."""


@dataclass(frozen=True)
class Pick:
    row: Row
    item: Item


class Picker:
    """The worst frame is that with the worst `column`. The typical one is that nearest the clip's median of it."""

    def __init__(self) -> None:
        self.column = "changed"
        self._count, self._stride = 0, 1
        self._spaced: list[Pick] = []
        self._worst: Pick | None = None

    def add(self, row: Row, item: Item) -> None:
        if self._worst is None:
            columns = ("psnr", *(name for name, measure in MEASURES.items() if measure.needs_reference))
            self.column = next((name for name in columns if name in row), "changed")
        sampled = self._count % self._stride == 0
        worse = self._worst is None or self._badness(row) > self._badness(self._worst.row)
        self._count += 1
        if not sampled and not worse:
            return
        pick = Pick(dict(row), _bare(item))
        if worse:
            self._worst = pick
        if sampled:
            self._spaced.append(pick)
            size = sum(plane.nbytes for plane in item.frame.planes) * (3 if item.reference else 2)
            if len(self._spaced) > min(32, max(4, _BUDGET // size)):
                self._spaced, self._stride = self._spaced[::2], 2 * self._stride

    def chosen(self, history: History) -> list[tuple[str, Pick]]:
        """Up to three different frames, with their titles."""
        if self._worst is None:
            return []
        first, worst = self._spaced[0], self._worst
        if self._count == 1:
            return [("Result", first)]
        extreme = "most changed" if self.column == "changed" else "worst"
        picks = [("First frame" + (f", and the {extreme}" if first is worst else ""), first)]
        if others := [pick for pick in self._spaced[1:] if pick is not worst and self.column in pick.row]:
            median = statistics.median(s.values[self.column].mean for s in history.buckets if self.column in s.values)
            picks.append(("Typical frame", min(others, key=lambda pick: abs(pick.row[self.column] - median))))
        return picks if first is worst else [*picks, (f"{extreme.capitalize()} frame", worst)]

    def _badness(self, row: Row) -> float:
        if self.column not in row:  # the reference has run out
            return float("-inf")
        higher_is_better = self.column in MEASURES and MEASURES[self.column].higher_is_better
        return -row[self.column] if higher_is_better else row[self.column]


def _bare(item: Item) -> Item:
    """The same frames without the by-products that the filters have cached on them."""
    frame = replace(item.frame)
    before = frame if item.before is item.frame else replace(item.before)
    return Item(frame, before, item.reference and replace(item.reference))
