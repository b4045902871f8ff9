"""The words for what the filters find, for the terminal, the report, a notebook and the live page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple


class Kind(NamedTuple):
    title: str
    phrase: str
    """With a place for the amount."""
    colour: str


_KINDS = {
    "impulses": Kind("Impulses", "impulses in {:.1%} of the samples", "#e0a030"),
    "weather": Kind("Rain or snow", "rain or snow over {:.1%} of the picture", "#3d9bf0"),
    "dirt": Kind("Dirt", "dirt over {:.2%} of the picture", "#d9679b"),
    "sigma": Kind("Sensor noise", "sensor noise of σ {:.1f}", "#38b584"),
}


def kind(name: str) -> Kind:
    return _KINDS.get(name) or Kind(name.capitalize(), name + " {:.3g}", "#8f87d8")


def finding(name: str, amount: float) -> str:
    return kind(name).phrase.format(amount)


def by_kind(spans: Sequence[Mapping[str, Any]]) -> dict[str, list[Mapping[str, Any]]]:
    names = dict.fromkeys(span["kind"] for span in spans)
    return {name: [span for span in spans if span["kind"] == name] for name in names}
