"""The stage reference, written from the declarations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..core import during, protect, registry
from ..core.stage import Stage


def _spelled(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "auto" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def parameters(stage: Stage, common: bool = True) -> Iterator[tuple[str, str, str, str]]:
    """Name, default, what is allowed and help. `common` includes the one that every stage of its kind has."""
    for setting in stage.settings.values():
        if common or (stage.kind, setting.name) != ("noise", "seed"):
            yield setting.name, _spelled(setting.default), setting.allowed, setting.param.help
    if common and stage.kind == "filter":
        yield "protect", "none", "areas to leave untouched", protect.HELP
        if "during" not in stage.settings:
            yield "during", "always", "the times at which it works", during.HELP


def markdown() -> str:
    lines = ["# Stage reference", "", "`streamfilt stages --markdown` writes this page from the stages' declarations."]
    introductions = {
        "filter": (
            "Filters",
            "Levels are in 8-bit units at any bit depth. All also take `protect` and `during`.",
        ),
        "noise": ("Noise", "Every noise also takes `seed`, in place of the pipeline's."),
    }
    for kind in ("filter", "noise"):
        title, words = introductions[kind]
        lines += ["", f"## {title}", "", words]
        for stage in registry.stages(kind).values():
            twin = kind == "noise" and stage.name in registry.stages("filter")  # each needs an anchor of its own
            lines += ["", f"### `{stage.name}`{' (noise)' * twin}", "", stage.description]
            if rows := [[cell.replace("|", "\\|") for cell in row] for row in parameters(stage, common=False)]:
                lines += ["", "| parameter | default | allowed | what it does |", "|---|---|---|---|"]
                lines += ["| `{}` | {} | {} | {} |".format(*row) for row in rows]
    return "\n".join(lines) + "\n"
