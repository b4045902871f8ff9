"""What a viewer can ask for, and the state that all viewers share."""

from __future__ import annotations

import asyncio
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from ..errors import PipelineError
from .camera.picker import Picker
from .engine import Engine
from .file.transport import Transport
from .recordings import Recordings

T = TypeVar("T")


def _needed(part: T | None, what: str) -> T:
    if part is None:
        raise PipelineError(f"That works only when the input is {what}.")
    return part


class Controls:
    """There is a `transport` only for a file, and a `picker` only for a camera."""

    def __init__(
        self, engine: Engine, recordings: Recordings, transport: Transport | None, picker: Picker | None
    ) -> None:
        self.engine, self.recordings, self.transport, self.picker = engine, recordings, transport, picker
        self._slow = ThreadPoolExecutor(1, "streamfilt-controls")
        """For what opens a file or a camera. One thread keeps the requests in order."""

    @property
    def paused(self) -> bool:
        return self.transport is not None and self.transport.position is not None

    async def obey(self, request: Mapping[str, Any]) -> None:
        """Carry out one request. If it is wrong, raise and change nothing."""
        action = request.get("do")
        if action == "seek":
            await self._in_turn(_needed(self.transport, "a file").seek, request.get("frame"))
        elif action == "play":
            await self._in_turn(_needed(self.transport, "a file").play)
        elif action == "record":
            await self._in_turn(self.recordings.record, request.get("on") is True)
        elif action == "camera":
            await self._in_turn(_needed(self.picker, "a camera").choose, request.get("place"))
        elif action == "search":
            if not (picker := _needed(self.picker, "a camera")).searching:
                picker.searching = True
                threading.Thread(target=picker.search, name="streamfilt-search", daemon=True).start()
        elif action == "mark":
            text = _needed(self.transport, "a file").range(request.get("first"), request.get("last"))
            self.engine.chain.edit({"do": "during", "value": text})
        else:
            self.engine.chain.edit(request)

    async def _in_turn(self, work: Callable[..., None], *arguments: Any) -> None:
        await asyncio.get_running_loop().run_in_executor(self._slow, work, *arguments)

    def cards(self) -> dict[str, Any]:
        chain, footage = self.engine.chain, self.transport and self.transport.footage
        marks = chain.marks()
        for mark in marks:
            if footage and mark["kind"] == "during":
                start, end = mark["sides"]
                mark["frames"] = footage.first_from(start), min(footage.first_from(end) - 1, footage.last)
        return {"cards": chain.cards(), "marks": marks, "revision": chain.plan.revision}

    def state(self) -> dict[str, Any]:
        return {
            "input": self.engine.source.name if not self.picker else self.engine.chain.input.path,
            "recording": self.recordings.state(),
            "file": self.transport and self.transport.state(),
            "cameras": self.picker and self.picker.state(),
        }

    def close(self) -> None:
        self._slow.shutdown(cancel_futures=True)
        if self.transport:
            self.transport.stop()
        self.engine.source.close()
