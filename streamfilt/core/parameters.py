"""A declared parameter: its type, range and help, and how users' text becomes its value."""

from __future__ import annotations

import inspect
import math
import numbers
import types
import typing
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from ..errors import PipelineError, suggest
from ..redaction import redact_url

_WORDS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Param:
    """Help and limits for one parameter, as in `size: Annotated[int, Param("Window side.", 1, 99)] = 3`.

    `share` marks a number from 0 to 1 that may be written as `10%`. `odd` allows only odd integers.
    """

    help: str = ""
    min: float | None = None
    max: float | None = None
    share: bool = False
    odd: bool = False


@dataclass(frozen=True)
class Setting:
    """A `Param` together with the name, type and default that the function's signature gives it."""

    name: str
    kind: type
    default: Any
    param: Param
    choices: tuple[Any, ...] = ()
    optional: bool = False

    @property
    def allowed(self) -> str:
        """What may be given, in words."""
        if self.choices:
            return "one of " + ", ".join(map(str, self.choices))
        if self.kind in (bool, str):
            return "true or false" if self.kind is bool else "text"
        low, high = (None if v is None else f"{v:.15g}" for v in (self.param.min, self.param.max))
        text = "a number" if self.kind is float else "an odd whole number" if self.param.odd else "a whole number"
        if low and high:
            text += f" from {low} to {high}"
        elif low or high:
            text += f" of at least {low}" if low else f" of at most {high}"
        return text + (", or a percentage such as 10%" if self.param.share else "")

    def parse(self, value: Any) -> Any:
        """`value` as this parameter's type. Text is read too, as the command line gives nothing else."""
        if self.optional and (value is None or (self.kind is not str and _word(value) in ("auto", "none", "null"))):
            return None
        try:
            return self._convert(value)
        except (ValueError, TypeError, KeyError, OverflowError):
            hint = suggest(value, map(str, self.choices)) if self.choices else f"It must be {self.allowed}."
            raise PipelineError(f"{self.name} cannot be {show(value)}. {hint}") from None

    def _convert(self, value: Any) -> Any:
        if self.choices:
            return {_word(choice): choice for choice in self.choices}[_word(value)]
        if self.kind is bool:
            return _WORDS[_word(value)]
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            raise TypeError
        if self.kind is str:
            return str(value)
        number: Any = value
        if isinstance(value, str):
            text = value.strip()
            if self.param.share and text.endswith("%"):
                number = float(text[:-1]) / 100
            else:
                number = int(text) if text.isdigit() else float(text)
        low, high = self.param.min, self.param.max
        if not math.isfinite(number) or (low is not None and number < low) or (high is not None and number > high):
            raise ValueError
        if self.kind is int and (number != int(number) or (self.param.odd and number % 2 == 0)):
            raise ValueError
        return self.kind(number)


def _word(value: Any) -> str:
    return "" if isinstance(value, dict | list) else str(value).strip().lower().replace("-", "_")


def show(value: Any) -> str:
    """A user's value as an error message quotes it."""
    if value is None:
        return "empty"
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, int) and abs(value) > 10**50:
        return "so large a number"
    text = repr(redact_url(str(value))) if isinstance(value, str) else str(redact_url(value))
    return text if len(text) <= 200 else text[:197] + "..."


def settings_of(function: Callable[..., Any], skip: int = 0) -> dict[str, Setting]:
    """The parameters that the signature of `function` declares, after the first `skip`."""
    hints = typing.get_type_hints(function, include_extras=True)
    found = {}
    for name, parameter in list(inspect.signature(function).parameters.items())[skip:]:
        if parameter.default is inspect.Parameter.empty:
            raise PipelineError(f"Parameter '{name}' of {function.__name__} has no default. Give it one.")
        found[name] = setting(name, hints.get(name, type(parameter.default)), parameter.default)
    return found


def setting(name: str, hint: Any, default: Any) -> Setting:
    """The setting that a type hint such as `Annotated[int | None, Param(...)]` stands for."""
    param = Param()
    if typing.get_origin(hint) is Annotated:
        hint, *extras = typing.get_args(hint)
        param = next((extra for extra in extras if isinstance(extra, Param)), param)
    if param.share and param.min is None:
        param = replace(param, min=0, max=1 if param.max is None else param.max)
    members = typing.get_args(hint) if typing.get_origin(hint) in (typing.Union, types.UnionType) else (hint,)
    kinds = [member for member in members if member is not type(None)]
    choices = typing.get_args(kinds[0]) if len(kinds) == 1 and typing.get_origin(kinds[0]) is Literal else ()
    if not choices and (len(kinds) != 1 or kinds[0] not in (int, float, bool, str)):
        raise PipelineError(f"Parameter '{name}' has type {hint}. Declare it as int, float, bool, str or a Literal.")
    return Setting(name, type(choices[0]) if choices else kinds[0], default, param, choices, len(kinds) < len(members))
