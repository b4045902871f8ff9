"""What the filters found, in their declared words, for the terminal, the report, a notebook and the live page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..core.registry import noise_kind as kind


def finding(name: str, amount: float) -> str:
    return kind(name).described(amount)


def badge(name: str, amount: float) -> dict[str, str]:
    """A finding for the live page: a short label, and the whole phrase to explain it."""
    found = kind(name)
    return {"label": f"{found.title} {found.figure(amount)}", "phrase": f"Found {found.described(amount)}"}


def by_kind(spans: Sequence[Mapping[str, Any]]) -> dict[str, list[Mapping[str, Any]]]:
    names = dict.fromkeys(span["kind"] for span in spans)
    return {name: [span for span in spans if span["kind"] == name] for name in names}
