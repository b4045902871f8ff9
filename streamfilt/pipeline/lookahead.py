"""A live source cannot wait for the future, so its filters look only back."""

from __future__ import annotations

from collections.abc import Iterable

from ..core.stage import Step


def without_lookahead(steps: Iterable[Step]) -> list[Step]:
    """The steps with `lookahead` at 0 wherever it is declared. Apply it before composites are expanded, and after."""
    return [step.with_values(lookahead=0) if "lookahead" in step.stage.settings else step for step in steps]
