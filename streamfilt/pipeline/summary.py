"""What a run did."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from ..core.stage import Step
from ..core.timecode import Timecode
from ..report.metrics_log import Row
from .treated_spans import Spans, treated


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
    spans: list[dict[str, Any]] = field(default_factory=list)
    """Each stretch in which a `kind` was treated: `start` and `end` in seconds, and as `start_timecode` and so on."""
    stage_ms: dict[str, float] = field(default_factory=dict)
    """Milliseconds a frame for decoding, each stage, measuring and encoding, in that order. They overlap."""
    bottleneck: str = ""
    warnings: list[str] = field(default_factory=list)
    interrupted: bool = False

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __getitem__(self, key: str) -> Any:
        return self.to_dict()[key]

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        from ..report.page import notebook_table

        return notebook_table(self.to_dict())


class Totals:
    """Running sums over the frames, in constant memory."""

    def __init__(self, timecode: Timecode) -> None:
        self._timecode, self._spans = timecode, Spans(timecode)
        self._times: tuple[float, float] | None = None
        self.frames = self._changed_frames = 0
        self._sums: dict[tuple[str, str], float] = {}
        self._counts: Counter[tuple[str, str]] = Counter()

    def add(self, row: Row, found: Mapping[str, float], seconds: Sequence[tuple[str, float]]) -> None:
        self.frames += 1
        self._changed_frames += bool(row.get("changed"))
        self._spans.add(row["time"], treated(found, bool(row.get("changed"))))
        self._times = (self._times or (row["time"],))[0], row["time"]
        values = [(("row", k), v) for k, v in row.items() if k not in ("frame", "time", "filter_ms", "found")]
        values += [(("found", name), amount) for name, amount in found.items() if amount]
        values += [(("ms", name), 1000 * spent) for name, spent in seconds]
        for key, value in values:
            self._sums[key] = self._sums.get(key, 0) + value
            self._counts[key] += 1

    def missed(self, steps: Sequence[Step]) -> Iterator[str]:
        """A warning for each filter whose ranges all lie outside the frames so far."""
        first, last = self._times or (0, 0)
        for step in steps:
            ranges = step.timed(self._timecode).during
            if ranges and not any(r.holds(first) or r.holds(last) or first < float(r.start) < last for r in ranges):
                label = self._timecode.label
                yield (
                    f"{step.name} did nothing, as during ({', '.join(r.text for r in ranges)[:200]}) lies outside the "
                    f"frames that were read: {first:.2f} to {last:.2f} s, or {label(first)} to {label(last)}."
                )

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
            "spans": self._spans.listed(),
            "stage_ms": means("ms"),
        }
