"""Gathers a run's frames and measures, and fills in the page."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2

from .._version import __version__
from ..core.frame_in_flight import Item
from ..metrics.catalog import MEASURES, shown
from ..redaction import redact
from . import findings, number_format, pictures, plots
from .frame_picker import Picker
from .history import History, Spread
from .metrics_log import Row

_HELP = {"changed": "The share of samples that the filters altered.", "filter_ms": "Time in the filters, per frame."}


class Report:
    """Neither its memory nor its page grows with the length of the clip."""

    def __init__(self, asked_for: Sequence[str] = ()) -> None:
        self._asked_for = asked_for
        self._history, self._picker = History(), Picker()

    def add(self, row: Row, item: Item) -> None:
        """Take note of the next frame. Nothing is drawn until `render`."""
        values = {key: value for key, value in row.items() if key not in ("frame", "time", "found")}
        values.update({f"{name} found": amount for name, amount in item.frame.notes.items()})
        self._history.add(row["frame"], row["time"], values)
        self._picker.add(row, item)

    def render(self, summary: Mapping[str, Any], pipeline_text: str) -> str:
        """The whole page. `summary` is what `--json` prints."""
        chosen = self._picker.chosen(self._history)
        first = chosen[0][1].item if chosen else None
        filtered = first is not None and first.before is not first.frame
        overall = self._history.overall()
        columns = shown(overall, self._asked_for if filtered else MEASURES)
        if filtered:
            columns += [name for name in overall if name.endswith(" found") and overall[name].most]
            columns += [name for name in _HELP if name in overall]
        return _template("report.html").render(
            summary=summary,
            name=_short_name(redact(summary["input"])),
            pipeline=pipeline_text,
            first=first and first.frame,
            filtered=filtered,
            measures=[self._measure(column, overall) for column in columns],
            bucket_length=self._history.bucket_length,
            frames=[
                (title, pick, pictures.against_reference(pick.item), pictures.draw(pick.item)) for title, pick in chosen
            ],
            ranked_by=self._picker.column,
            heat=", ".join(pictures.HEAT_STOPS),
            box=plots,
            timeline=plots.timeline(self._history, summary["spans"]),
            version=__version__,
        )

    def _measure(self, column: str, overall: dict[str, Spread]) -> dict[str, Any]:
        measure, now, was = MEASURES.get(column), overall[column], overall.get(f"{column}_in")
        verdict = ""
        if measure and measure.needs_reference and was and was.mean != now.mean:
            verdict = "better" if (now.mean > was.mean) == measure.higher_is_better else "worse"
        return {
            "column": column,
            "help": measure.help if measure else _HELP.get(column, "How much of it the filter saw."),
            "caveat": measure.caveat if measure else "",
            "is_measure": measure is not None,
            "now": now,
            "was": was,
            "verdict": verdict,
            "plot": plots.plot(self._history, column) if len(self._history.buckets) > 1 else None,
        }


def notebook_table(summary: Mapping[str, Any]) -> str:
    return _template("notebook.html").render(summary=summary, measures=shown(summary["measures"]))


def _template(name: str) -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: redact(value) if type(value) is str and not value.startswith("data:") else value,
    )
    return templates.get_template(name, globals={"words": number_format, "findings": findings})


def _short_name(address: str) -> str:
    return address if "://" in address else re.sub(r".*/(?=.)", "", address, flags=re.S)
