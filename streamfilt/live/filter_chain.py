"""The filter chain as the page sees and edits it."""

from __future__ import annotations

import itertools
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..config import addresses, yaml_text
from ..config.model import MAX_STAGES, Pipeline
from ..core import registry
from ..core.parameters import Setting, show
from ..core.stage import Kind, Stage, Step
from ..core.timecode import Timecode
from ..errors import PipelineError, redact
from ..media.realtime.cameras import DEMO
from ..pipeline.frame_work import ready

_KINDS: tuple[Kind, ...] = ("noise", "filter")
_DEMO_SECONDS = 10  # the drawn street has no end, so its downloaded pipeline is given one


@dataclass(frozen=True)
class Card:
    """One stage on the page."""

    id: int
    step: Step
    on: bool = True


@dataclass(frozen=True)
class Link:
    """One step that really runs. Its key outlasts a change of parameters, so that its window does too."""

    card: int
    part: int
    step: Step

    @property
    def key(self) -> tuple[int, int, str]:
        return self.card, self.part, self.step.name


def locked(setting: Setting) -> str:
    """Why the page may not set this parameter, if it may not."""
    if setting.name == "lookahead":
        return "Always 0 here, so that no frame waits for a later one."
    if setting.kind is str and not setting.choices:
        return "Text could name a file, so it is set only on the command line or in a pipeline file."
    return ""


def catalog() -> list[dict[str, Any]]:
    """Every stage's declaration, from which the page draws its controls."""
    return [
        {"kind": kind, "name": name, "summary": stage.summary, "settings": list(map(_control, stage.settings.values()))}
        for kind in _KINDS
        for name, stage in registry.stages(kind).items()
    ]


def _control(setting: Setting) -> dict[str, Any]:
    return {
        "name": setting.name,
        "type": setting.kind.__name__,
        "choices": list(map(str, setting.choices)),
        "optional": setting.optional,
        "locked": locked(setting),
        **{key: getattr(setting.param, key) for key in ("help", "min", "max", "share", "odd")},
    }


def _plain(value: Any) -> Any:
    """A value as text, since JavaScript's numbers cannot hold every seed."""
    return value if value is None else f"{value:.10g}" if isinstance(value, float) else redact(str(value))


class FilterChain:
    """Edits come from one thread. `links` is replaced whole, so any thread may read it."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._ids = itertools.count(1)
        noise = [self._card(step) for step in pipeline.noise]
        noise = noise or [self._card(registry.find("noise", "snow").bind(), on=False)]
        self._adopt([*noise, *map(self._card, pipeline.filters)])

    def _card(self, step: Step, on: bool = True) -> Card:
        return Card(next(self._ids), step.for_live(), on)

    def _adopt(self, cards: list[Card]) -> None:
        cards = sorted(cards, key=lambda card: _KINDS.index(card.step.stage.kind))
        active = [card for card in cards if card.on]
        steps = replace(self._pipeline, **self._chains(active)).steps
        self.links = tuple(
            Link(card.id, number, part)
            for card, step in zip(active, steps)
            for number, part in enumerate(ready([step], Timecode(), live=True))
        )
        self._cards = cards

    @staticmethod
    def _chains(cards: list[Card]) -> dict[str, Any]:
        noise, filters = (tuple(c.step for c in cards if c.on and c.step.stage.kind == kind) for kind in _KINDS)
        return {"noise": noise, "filters": filters}

    def cards(self) -> list[dict[str, Any]]:
        return [
            {
                "id": card.id,
                "kind": card.step.stage.kind,
                "name": card.step.name,
                "on": card.on,
                "protects": bool(card.step.protection),
                "values": {name: _plain(value) for name, value in card.step.values.items()},
            }
            for card in self._cards
        ]

    def edit(self, request: Mapping[str, Any]) -> None:
        """Carry out one request of the page. If it is wrong, raise and change nothing."""
        cards, action = list(self._cards), request.get("do")
        if action == "add":
            if len(cards) >= MAX_STAGES:
                raise PipelineError(f"The limit is {MAX_STAGES} stages. Remove one first.")
            return self._adopt([*cards, self._card(registry.find("filter", request.get("name")).bind())])
        place = next((place for place, card in enumerate(cards) if card.id == request.get("id")), None)
        if place is None:
            raise PipelineError("That stage is no longer in the chain.")
        card = cards[place]
        if action == "set":
            cards[place] = replace(card, step=_with_value(card.step, request.get("key"), request.get("value")))
        elif action == "switch":
            cards[place] = replace(card, on=request.get("on") is True)
        elif action == "swap":
            cards[place] = self._card(
                _same_density(registry.find(card.step.stage.kind, request.get("name")), card.step)
            )
        elif action == "remove":
            del cards[place]
        elif action in ("earlier", "later"):
            cards.insert(max(0, place - 1) if action == "earlier" else place + 1, cards.pop(place))
        else:
            raise PipelineError(f"There is no action {show(action)}. Reload the page.")
        return self._adopt(cards)

    def as_yaml(self) -> str:
        """A pipeline file with this input and chain, which runs from any folder."""
        spec = replace(self._pipeline.input, reference=None)
        if addresses.is_path(spec.path):
            spec = replace(spec, path=os.path.abspath(spec.path))
        elif spec.path == DEMO and not spec.frames:
            spec = replace(spec, duration=spec.duration or _DEMO_SECONDS)
        pipeline = Pipeline(spec, color=self._pipeline.color, seed=self._pipeline.seed, **self._chains(self._cards))
        data = pipeline.to_dict()
        safe = _redacted(data)
        note = "# Put the password back in place of ***.\n" if safe != data else ""
        return f"# streamfilt run pipeline.yaml -o clean.mp4\n{note}{yaml_text.dump(safe)}"


def _with_value(step: Step, key: Any, value: Any) -> Step:
    # Only declared parameters: `protect` is none, and can name a file.
    if not isinstance(key, str) or key not in step.stage.settings:
        raise PipelineError(f"The page cannot set {show(key)} of {step.name}.")
    if why := locked(step.stage.settings[key]):
        raise PipelineError(why)
    values = {**step.values, key: step.stage.parse(key, value)}
    if step.stage.check:
        step.stage.check(values)
    return replace(step, values=values)


def _same_density(stage: Stage, old: Step) -> Step:
    try:
        return stage.bind(density=old.values["density"])
    except (KeyError, PipelineError):
        return stage.bind()


def _redacted(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _redacted(value) for key, value in data.items()}
    if isinstance(data, list):
        return list(map(_redacted, data))
    return redact(data) if isinstance(data, str) else data
