"""The cameras that the page can switch among. It picks one by its place in our list, and never names one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...config.model import Input
from ...core.parameters import show
from ...errors import PipelineError
from ...media.open_live import open_live
from ...media.realtime import cameras
from ...media.realtime.live_source import LiveSource
from ..filter_chain import FilterChain
from ..source_switch import SourceSwitch
from .browser import BrowserCamera


def open_input(spec: Input, color: str) -> LiveSource:
    """`open_live`, with the one camera that needs the page."""
    return BrowserCamera(spec, color) if spec.path == cameras.BROWSER else open_live(spec, color)


class Picker:
    def __init__(self, color: str, sources: SourceSwitch, chain: FilterChain) -> None:
        self._color, self._sources, self._chain = color, sources, chain
        self._offered = {cameras.BROWSER: "This browser's camera", cameras.DEMO: "The drawn street"}
        self._offered.setdefault(chain.input.path, "A camera of streamfilt's machine")
        self.searching = False
        self.browser = sources.current if isinstance(sources.current, BrowserCamera) else None
        """The source that takes the page's frames, while that is the chosen one."""

    def search(self) -> None:
        """Add the machine's cameras. It opens each for a moment, so it waits until someone asks."""
        try:
            self._offered = self._offered | dict(cameras.list_cameras())  # no camera loses its place
        finally:
            self.searching = False

    def choose(self, place: Any) -> None:
        """A camera that cannot be opened raises, and the old one stays."""
        if type(place) is not int or not 0 <= place < len(self._offered):
            raise PipelineError(f"There is no camera {show(place)} in the list.")
        spec = replace(self._chain.input, path=list(self._offered)[place])
        if spec.path != self._chain.input.path:
            source = open_input(spec, self._color)
            self.browser, self._chain.input = source if isinstance(source, BrowserCamera) else None, spec
            self._sources.play(source)

    def state(self) -> dict[str, Any]:
        return {
            "offered": [{"address": address, "title": title} for address, title in self._offered.items()],
            "chosen": self._chain.input.path,
            "searching": self.searching,
            "wishes": self.browser and self.browser.wishes,
        }
