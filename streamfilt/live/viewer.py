"""One viewer's WebSocket, and the form in which a picture crosses it."""

from __future__ import annotations

import asyncio
import contextlib
import json
import struct
from typing import Any

from aiohttp import web

from ..core.timecode import Timecode
from .engine import Processed

_IN_FLIGHT = 2
"""Pictures that a viewer may have been sent and not yet have shown. Past that, it is only ever sent the newest."""


class Viewer:
    """What is owed to one viewer. Each thing is held once, in its newest form, however slow the viewer is."""

    def __init__(self, socket: web.WebSocketResponse, timecode: Timecode) -> None:
        self.socket, self._timecode = socket, timecode
        self.panes: tuple[str, ...] = ()
        self._credit = _IN_FLIGHT
        self._result: Processed | None = None
        self._wake = asyncio.Event()
        self._messages: dict[Any, dict[str, Any]] = {}
        self._known: dict[str, dict[str, Any]] = {}

    def tell(self, kind: str, about: Any = None, **fields: Any) -> None:
        self._messages.pop((kind, about), None)
        self._messages[kind, about] = {"type": kind, **fields}
        self._wake.set()

    def update(self, kind: str, fields: dict[str, Any]) -> None:
        """`tell`, if it is news."""
        if self._known.get(kind) != fields:
            self._known[kind] = fields
            self.tell(kind, **fields)

    def show(self, result: Processed) -> None:
        self._result = result
        self._wake.set()

    def shown(self) -> None:
        self._credit = min(_IN_FLIGHT, self._credit + 1)
        self._wake.set()

    async def send_forever(self) -> None:
        with contextlib.suppress(ConnectionError):
            while True:
                await self._wake.wait()
                self._wake.clear()
                while self._messages:
                    await self.socket.send_json(self._messages.pop(next(iter(self._messages))))
                if (result := self._result) and self._credit and self.panes and result.panes.keys() >= set(self.panes):
                    self._result, self._credit = None, self._credit - 1
                    await self.socket.send_bytes(self._pack(result))

    def _pack(self, result: Processed) -> bytes:
        """The length of a JSON header, the header, and the images that it lists."""
        frame = result.item.frame
        turned = bool(frame.rotation % 180)
        head = {
            "frame": frame.index,
            "time": frame.time,
            "timecode": self._timecode.label(frame.time),
            "turned": turned,
            "size": (frame.height, frame.width) if turned else (frame.width, frame.height),
            "panes": {name: len(result.panes[name]) for name in self.panes},
            **{key: getattr(result, key) for key in ("captured", "position", "still", "revision")},
        }
        text = json.dumps(head).encode()
        return b"".join([struct.pack(">I", len(text)), text, *(result.panes[name] for name in self.panes)])
