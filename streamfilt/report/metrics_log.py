"""The per-frame log, as CSV or JSON Lines."""

from __future__ import annotations

import contextlib
import csv
import json
from typing import Any

from ..media.write.atomic_write import AtomicFile, writing

Row = dict[str, Any]
"""One line of the metrics log."""


class Log:
    """Each row reaches `NAME.partial.EXT` at once, so that it can be watched. The file is renamed when whole."""

    def __init__(self, path: str) -> None:
        self.staged = AtomicFile(path, visible=True)
        self._is_csv = self.staged.target.suffix.lower() == ".csv"
        self._table: csv.DictWriter[str] | None = None
        self._first: Row = {}
        with writing(path):
            self._file = self.staged.path.open("w", encoding="utf-8", newline="")

    def write(self, row: Row) -> None:
        first = self._first = self._first or row  # the log counts from its own first frame, wherever a cut begins
        row = {**row, **{key: row[key] - first[key] for key in ("frame", "time")}}
        row = {key: _rounded(key, value) for key, value in row.items()}
        with writing(self.staged.target):
            if not self._is_csv:
                self._file.write(json.dumps(row, allow_nan=False) + "\n")
            else:
                if self._table is None:
                    self._table = csv.DictWriter(self._file, list(row), lineterminator="\n")
                    self._table.writeheader()
                self._table.writerow(row)
            self._file.flush()

    def close(self) -> None:
        with writing(self.staged.target):
            self._file.close()

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()
        self.staged.discard()


def _rounded(key: str, value: Any) -> Any:
    if not isinstance(value, float):
        return value
    return round(value, 6) if key == "time" else round(value, 3) if key == "filter_ms" else float(f"{value:.8g}")
