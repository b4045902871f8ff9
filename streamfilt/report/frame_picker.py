"""Chooses the frames to show while they stream past, holding only a few."""

from __future__ import annotations

import statistics
from dataclasses import dataclass, replace

from ..core.frame_in_flight import Item
from ..metrics.catalog import MEASURES
from .history import History
from .metrics_log import Row

_BUDGET = 48 << 20
"""Bytes of samples to hold as candidates for the typical frame, if at least four fit."""
_MUCH = 0.25
"""A frame with less than this share of the greatest change has too little to show."""


@dataclass(frozen=True)
class Pick:
    row: Row
    item: Item


class Picker:
    """The worst frame is that with the worst `column`. The typical one is that nearest the clip's median of it.

    Where the filters changed some frames much more than others, only those are shown.
    """

    def __init__(self) -> None:
        self.column = "changed"
        self._count, self._stride, self._first = 0, 1, 0
        self._spaced: list[Pick] = []
        self._worst: Pick | None = None
        self._most: Pick | None = None

    def add(self, row: Row, item: Item) -> None:
        if self._most is None:
            columns = ("psnr", *(name for name, measure in MEASURES.items() if measure.needs_reference))
            self.column, self._first = next((name for name in columns if name in row), "changed"), row["frame"]
        if not self._much(row):
            return
        pick = Pick(dict(row), _bare(item))
        if self._most is None or row.get("changed", 0) > self._most.row.get("changed", 0):
            self._most = pick
            self._spaced = [other for other in self._spaced if self._much(other.row)]
            if not self._spaced:
                self._count, self._stride = 0, 1
        if not self._worst or not self._much(self._worst.row) or self._badness(row) > self._badness(self._worst.row):
            self._worst = pick
        if self._count % self._stride == 0:
            self._spaced.append(pick)
            size = sum(plane.nbytes for plane in item.frame.planes) * (3 if item.reference else 2)
            if len(self._spaced) > min(32, max(4, _BUDGET // size)):
                self._spaced, self._stride = self._spaced[::2], 2 * self._stride
        self._count += 1

    def _much(self, row: Row) -> bool:
        return self._most is None or row.get("changed", 0) >= _MUCH * self._most.row.get("changed", 0)

    def chosen(self, history: History) -> list[tuple[str, Pick]]:
        """Up to three different frames, with their titles."""
        if self._worst is None:
            return []
        first, worst = self._spaced[0], self._worst
        if len(history.buckets) == 1:
            return [("Result", first)]
        extreme = "most changed" if self.column == "changed" else "worst"
        if first.row["frame"] == self._first:
            picks = [("First frame" + f", and the {extreme}" * (first is worst), first)]
        else:
            picks = [(f"{extreme.capitalize()} frame" if first is worst else "An early treated frame", first)]
        if others := [pick for pick in self._spaced[1:] if pick is not worst and self.column in pick.row]:
            means = [{name: spread.mean for name, spread in bucket.values.items()} for bucket in history.buckets]
            rows = [row for row in means if self.column in row and self._much(row)] or [pick.row for pick in others]
            median = statistics.median(row[self.column] for row in rows)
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
