"""The filter chain as the page sees and edits it."""

from __future__ import annotations

import itertools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..config import paths_and_urls, yaml_io
from ..config.model import MAX_STAGES, Pipeline
from ..core import registry
from ..core.parameters import Setting, show
from ..core.stage import Kind, Stage, Step
from ..core.timecode import Timecode
from ..errors import PipelineError
from ..media.realtime.cameras import BROWSER, DEMO
from ..pipeline.per_frame_work import ready
from ..redaction import redact_url
from . import marks
from .marks import Mark

_KINDS: tuple[Kind, ...] = ("noise", "filter")
_DEMO_SECONDS = 10  # the drawn street has no end, so its downloaded pipeline is given one
_LIVE_HELP = {
    "lookahead": "It acts when paused and in the download; playing takes 0.",
    "effort": "Auto is fast while playing, and the default otherwise.",
}


@dataclass(frozen=True)
class Card:
    """One stage on the page. Its step is as `run` would have it, but for the marks."""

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


@dataclass(frozen=True, eq=False)
class Plan:
    """The steps that `run` would take with the downloaded pipeline. Each edit makes a new one."""

    revision: int
    steps: tuple[Step, ...]


def locked(setting: Setting, pausable: bool) -> str:
    """Why the page may not set this parameter, if it may not."""
    if setting.name == "lookahead" and not pausable:
        return "Always 0 here, so that no frame waits for a later one."
    if setting.kind is str and not setting.choices:
        return "Text could name a file, so it is set only on the command line or in a pipeline file."
    return ""


def catalog(pausable: bool) -> list[dict[str, Any]]:
    """Every stage's declaration, from which the page draws its controls."""
    return [
        {
            "kind": kind,
            "name": name,
            "summary": stage.summary,
            "settings": [_control(stage, setting, pausable) for setting in stage.settings.values()],
        }
        for kind in _KINDS
        for name, stage in registry.stages(kind).items()
    ]


def _control(stage: Stage, setting: Setting, pausable: bool) -> dict[str, Any]:
    live = setting.name in stage.live_values
    return {
        "name": setting.name,
        "type": setting.kind.__name__,
        "choices": list(map(str, setting.choices)),
        "optional": setting.optional or live,
        "locked": locked(setting, pausable),
        "help": setting.param.help + (f" {_LIVE_HELP[setting.name]}" if live else ""),
        **{key: getattr(setting.param, key) for key in ("min", "max", "share", "odd")},
    }


def _plain(value: Any) -> Any:
    """A value as text, since JavaScript's numbers cannot hold every seed."""
    return value if value is None else f"{value:.10g}" if isinstance(value, float) else redact_url(str(value))


class FilterChain:
    """Edits come from one thread. `links` and `plan` are replaced whole, so any thread may read them."""

    def __init__(self, pipeline: Pipeline, timecode: Timecode | None = None, pausable: bool = False) -> None:
        self._pipeline, self._timecode, self.pausable = pipeline, timecode or Timecode(), pausable
        self.input = pipeline.input
        self._ids, self._revisions = itertools.count(1), itertools.count(1)
        noise = [self._card(step) for step in pipeline.noise]
        noise = noise or [self._card(registry.find("noise", "snow").bind(), on=False)]
        filters = list(map(self._card, pipeline.filters))
        self._adopt([*noise, *filters], marks.lifted({card.id: card.step for card in filters}))

    def _card(self, step: Step, on: bool = True) -> Card:
        return Card(next(self._ids), step, on)

    def _adopt(self, cards: list[Card], marked: Sequence[Mark]) -> None:
        cards = sorted(cards, key=lambda card: _KINDS.index(card.step.stage.kind))
        active = [card for card in cards if card.on]
        steps = replace(self._pipeline, **_chains(active, marked)).steps
        plan = Plan(next(self._revisions), tuple(ready(steps, self._timecode)))
        self.links = tuple(
            Link(card.id, number, part)
            for card, step in zip(active, steps)
            for number, part in enumerate(ready([step], self._timecode, live=True))
        )
        self.plan, self._cards = plan, cards
        self._marks = [mark for mark in marked if mark.card in (None, *(card.id for card in cards))]

    def marks(self) -> list[dict[str, Any]]:
        return [marks.described(mark, self._timecode) for mark in self._marks]

    def cards(self) -> list[dict[str, Any]]:
        return [
            {
                "id": card.id,
                "kind": card.step.stage.kind,
                "name": card.step.name,
                "on": card.on,
                "protects": bool(card.step.protection and card.step.protection.files),
                "values": {name: _plain(value) for name, value in _as_chosen(card.step).values.items()},
            }
            for card in self._cards
        ]

    def edit(self, request: Mapping[str, Any]) -> None:
        """Carry out one request of the page. If it is wrong, raise and change nothing."""
        cards, action = list(self._cards), request.get("do")
        if action in marks.ACTIONS:
            filters = [card.id for card in cards if card.step.stage.kind == "filter"]
            return self._adopt(cards, marks.edited(self._marks, request, filters, self._timecode))
        if action == "add":
            return self._add(registry.find("filter", request.get("name")))
        if action == "noise":
            return self._switch_noise(registry.find("noise", request.get("name")), request.get("on") is True)
        place = next((place for place, card in enumerate(cards) if card.id == request.get("id")), None)
        if place is None:
            raise PipelineError("That stage is no longer in the chain.")
        card = cards[place]
        if action == "set":
            cards[place] = replace(card, step=self._with_value(card.step, request.get("key"), request.get("value")))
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
        return self._adopt(cards, self._marks)

    def _add(self, stage: Stage, instead_of: Card | None = None) -> None:
        cards = [card for card in self._cards if card is not instead_of]
        if len(cards) >= MAX_STAGES:
            raise PipelineError(f"The limit is {MAX_STAGES} stages. Remove one first.")
        self._adopt([*cards, self._card(stage.bind())], self._marks)

    def _switch_noise(self, stage: Stage, on: bool) -> None:
        """A noise that has no card yet takes the place of one that is off."""
        if on and not any(card.step.stage is stage for card in self._cards):
            return self._add(stage, next((c for c in self._cards if c.step.stage.kind == "noise" and not c.on), None))
        return self._adopt([replace(c, on=on) if c.step.stage is stage else c for c in self._cards], self._marks)

    def _with_value(self, step: Step, key: Any, value: Any) -> Step:
        # Only declared parameters: `protect` is none, and can name a file.
        if not isinstance(key, str) or key not in step.stage.settings:
            raise PipelineError(f"The page cannot set {show(key)} of {step.name}.")
        if why := locked(step.stage.settings[key], self.pausable):
            raise PipelineError(why)
        if key in step.stage.live_values and value in (None, "auto"):
            return replace(step.with_values(**{key: step.stage.settings[key].default}), chosen=step.chosen - {key})
        step = replace(step.with_values(**{key: step.stage.parse(key, value)}), chosen=step.chosen | {key})
        if step.stage.check:
            step.stage.check(step.values)
        return step

    def as_yaml(self) -> str:
        """A pipeline file with this input and chain, which runs from any folder."""
        spec = replace(self.input, reference=None)
        if paths_and_urls.is_path(spec.path):
            spec = replace(spec, path=os.path.abspath(spec.path))
        elif spec.path == DEMO and not spec.frames:
            spec = replace(spec, duration=spec.duration or _DEMO_SECONDS)
        chains = _chains([replace(card, step=_as_chosen(card.step)) for card in self._cards], self._marks)
        pipeline = Pipeline(spec, color=self._pipeline.color, seed=self._pipeline.seed, **chains)
        data = pipeline.to_dict()
        safe = redact_url(data)
        note = "# Put the hidden parts of the address back in place of ***.\n" if safe != data else ""
        other = " -i clip.mp4" * (spec.path == BROWSER)  # only `live` has a browser
        return f"# streamfilt run pipeline.yaml{other} -o clean.mp4\n{note}{yaml_io.dump(safe)}"


def _chains(cards: Sequence[Card], marked: Sequence[Mark]) -> dict[str, Any]:
    noise, filters = ([card for card in cards if card.on and card.step.stage.kind == kind] for kind in _KINDS)
    return {
        "noise": tuple(card.step for card in noise),
        "filters": tuple(marks.marked(card.step, card.id, marked) for card in filters),
    }


def _as_chosen(step: Step) -> Step:
    """To show and to download: what live work sets by itself is left open, unless the user chose a value."""
    return step.with_values(**dict.fromkeys(step.stage.live_values.keys() - step.chosen))


def _same_density(stage: Stage, old: Step) -> Step:
    try:
        return stage.bind(density=old.values["density"])
    except (KeyError, PipelineError):
        return stage.bind()
