"""Type stubs for `sf.filters` and `sf.noise`, written from the declarations. Running this module rewrites them."""

from __future__ import annotations

import textwrap
from pathlib import Path

from ..core import registry
from ..core.parameters import Setting
from ..core.stage import Kind, Stage

FILES: dict[Kind, Path] = {
    "filter": Path(__file__).parents[1] / "filters" / "__init__.pyi",
    "noise": Path(__file__).parents[1] / "noise" / "__init__.pyi",
}
_HEAD = """\
# `make docs` writes this file from the stages' declarations.
# fmt: off
# ruff: noqa
from collections.abc import Callable, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike, NDArray
"""
_COMMON = {
    "filter": ["protect: Any = None", "during: str | Sequence[str] | None = None"],
    "noise": ["frame: int = 0"],
}
_PLUG_INS = "\ndef __getattr__(name: str) -> Callable[..., NDArray[Any]]: ...  # a plug-in\n"


def _parameter(setting: Setting) -> str:
    hint = f"Literal[{', '.join(map(repr, setting.choices))}]" if setting.choices else setting.kind.__name__
    return f"{setting.name}: {hint}{' | str' * setting.param.share}{' | None' * setting.optional} = {setting.default!r}"


def _function(stage: Stage) -> str:
    parameters = ["image: ArrayLike", "/", "*", *map(_parameter, stage.settings.values()), *_COMMON[stage.kind]]
    lines = "".join(f"    {parameter},\n" for parameter in parameters)
    doc = textwrap.indent(f'r"""{(stage.__doc__ or "").strip()}\n"""', "    ")
    return f"\ndef {stage.name}(\n{lines}) -> NDArray[Any]:\n{doc}\n"


def stub(kind: Kind) -> str:
    return _HEAD + "".join(map(_function, registry.built_in(kind).values())) + _PLUG_INS * (kind == "filter")


if __name__ == "__main__":
    for each, path in FILES.items():
        path.write_text(stub(each), encoding="utf-8", newline="\n")
