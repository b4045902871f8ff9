"""A frame in the filter chain, with the earlier states that it is measured against."""

from __future__ import annotations

from dataclasses import dataclass

from .frame import Frame


@dataclass(frozen=True)
class Item:
    """One frame on its way through the chain."""

    frame: Frame
    """As it is now."""
    before: Frame
    """As the first filter got it."""
    reference: Frame | None = None
    """The clean picture, where it is known."""
    seconds: tuple[float, ...] = ()
    """The time that each step has taken on it so far."""

    @classmethod
    def of(cls, frame: Frame, reference: Frame | None = None) -> Item:
        return cls(frame, frame, reference)
