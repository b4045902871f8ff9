"""What a run did."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from ..report.metrics_log import Row


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The result of `run`. Read it by attribute or by key; `to_dict()` is what `--json` prints."""

    frames: int = 0
    dropped: int = 0
    """Frames of a live source that were skipped to keep up."""
    damaged: int = 0
    """Packets and frames of the input that could not be decoded in full."""
    copied: int = 0
    """Frames that no filter changed, and that went into the output without being encoded again."""
    seconds: float = 0.0
    compile_seconds: float = 0.0
    """The part of `seconds` that went to compiling kernels. No other time or speed includes it."""
    fps: float = 0.0
    input: str = ""
    reference: str | None = None
    output: str | None = None
    metrics: str | None = None
    report: str | None = None
    changed: float = 0.0
    """The mean share of samples that the filters altered."""
    changed_frames: int = 0
    """The frames in which they altered any."""
    measures: dict[str, float] = field(default_factory=dict)
    """The mean over the frames of each measure in the log: `psnr`, `psnr_in` and so on."""
    found: dict[str, dict[str, float]] = field(default_factory=dict)
    """For each kind of noise that a filter found: in how many `frames`, and its mean `amount` in those."""
    stage_ms: dict[str, float] = field(default_factory=dict)
    """Milliseconds a frame for decoding, each stage, measuring and encoding, in that order. They overlap."""
    bottleneck: str = ""
    warnings: list[str] = field(default_factory=list)
    interrupted: bool = False

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __getitem__(self, key: str) -> Any:
        return self.to_dict()[key]


class Tally:
    """Running sums over the frames, in constant memory."""

    def __init__(self) -> None:
        self.frames = self._changed_frames = 0
        self._sums: dict[tuple[str, str], float] = {}
        self._counts: Counter[tuple[str, str]] = Counter()

    def add(self, row: Row, found: Mapping[str, float], seconds: Sequence[tuple[str, float]]) -> None:
        self.frames += 1
        self._changed_frames += bool(row.get("changed"))
        values = [(("row", k), v) for k, v in row.items() if k not in ("frame", "time", "filter_ms", "found")]
        values += [(("found", name), amount) for name, amount in found.items() if amount]
        values += [(("ms", name), 1000 * spent) for name, spent in seconds]
        for key, value in values:
            self._sums[key] = self._sums.get(key, 0) + value
            self._counts[key] += 1

    def fields(self) -> dict[str, Any]:
        """Its part of a `Summary`."""

        def means(group: str) -> dict[str, float]:
            return {key[1]: total / self._counts[key] for key, total in self._sums.items() if key[0] == group}

        measures = means("row")
        return {
            "frames": self.frames,
            "changed": measures.pop("changed", 0.0),
            "changed_frames": self._changed_frames,
            "measures": measures,
            "found": {k: {"frames": self._counts["found", k], "amount": v} for k, v in means("found").items()},
            "stage_ms": means("ms"),
        }
