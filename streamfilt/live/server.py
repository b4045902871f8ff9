"""The page's web server. One WebSocket for each viewer carries pictures and readings out, and edits in."""

from __future__ import annotations

import asyncio
import contextlib
import json
import struct
from pathlib import Path
from typing import Any

from aiohttp import WSMsgType, web

from ..errors import StreamfiltError
from . import access_control
from .engine import Engine, Processed
from .filter_chain import catalog
from .preview import PANES, snapshot

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_IN_FLIGHT = 2
"""Pictures that a viewer may have been sent and not yet have shown. Past that, it is only ever sent the newest."""
_READING_SECONDS = 0.25


class _Viewer:
    """What is owed to one viewer. Each thing is held once, in its newest form, however slow the viewer is."""

    def __init__(self, socket: web.WebSocketResponse) -> None:
        self.socket = socket
        self.panes: tuple[str, ...] = ()
        self.credit = _IN_FLIGHT
        self.result: Processed | None = None
        self.wake = asyncio.Event()
        self._messages: dict[Any, dict[str, Any]] = {}

    def tell(self, kind: str, about: Any = None, **fields: Any) -> None:
        self._messages.pop((kind, about), None)
        self._messages[kind, about] = {"type": kind, **fields}
        self.wake.set()

    async def send_forever(self) -> None:
        with contextlib.suppress(ConnectionError):
            while True:
                await self.wake.wait()
                self.wake.clear()
                while self._messages:
                    await self.socket.send_json(self._messages.pop(next(iter(self._messages))))
                if (result := self.result) and self.credit and self.panes and result.panes.keys() >= set(self.panes):
                    self.result, self.credit = None, self.credit - 1
                    await self.socket.send_bytes(_pack(result, self.panes))


def _pack(result: Processed, panes: tuple[str, ...]) -> bytes:
    """The length of a JSON header, the header, and the JPEGs that it lists."""
    frame = result.item.frame
    sizes = {name: len(result.panes[name]) for name in panes}
    head = {"frame": frame.index, "captured": result.captured, "turned": bool(frame.rotation % 180), "panes": sizes}
    text = json.dumps(head).encode()
    return b"".join([struct.pack(">I", len(text)), text, *(result.panes[name] for name in panes)])


class Server:
    """`facts` is what the page is told once: the input's name and the like."""

    def __init__(self, engine: Engine, token: str | None, facts: dict[str, Any]) -> None:
        self._engine, self._token = engine, token
        self._hello = {**facts, "stages": catalog()}
        self._files = {path.name: path.read_bytes() for path in _STATIC.iterdir() if path.suffix in _TYPES}
        self._viewers: set[_Viewer] = set()
        self.app = web.Application(middlewares=[self._guard])
        self.app.router.add_get("/", self._static)
        self.app.router.add_get("/static/{name}", self._static)
        self.app.router.add_get("/socket", self._socket)
        self.app.router.add_get("/pipeline.yaml", self._pipeline)
        self.app.router.add_get("/snapshot.png", self._snapshot)

    def show(self, result: Processed) -> None:
        for viewer in self._viewers:
            viewer.result = result
            viewer.wake.set()

    async def report_forever(self) -> None:
        while True:
            if self._viewers:
                readings = self._engine.readings()
                for viewer in self._viewers:
                    viewer.tell("readings", aspect=float(self._engine.source.aspect or 1), **readings)
            await asyncio.sleep(_READING_SECONDS)

    async def say_goodbye(self) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(*(viewer.socket.close() for viewer in self._viewers)), 0.5)

    @web.middleware
    async def _guard(self, request: web.Request, handler: Any) -> web.StreamResponse:
        why = access_control.refusal(self._token, request.path, request.headers, request.query.get("token", ""))
        response = web.Response(status=403, text=why) if why else await handler(request)
        if not response.prepared:
            response.headers.update(access_control.HEADERS)
        return response

    async def _static(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in self._files:
            raise web.HTTPNotFound
        return web.Response(body=self._files[name], content_type=_TYPES[Path(name).suffix], charset="utf-8")

    async def _pipeline(self, request: web.Request) -> web.Response:
        return _download("pipeline.yaml", "application/yaml", self._engine.chain.as_yaml().encode(errors="replace"))

    async def _snapshot(self, request: web.Request) -> web.Response:
        result, view = self._engine.latest, request.query.get("view", "result")
        if not result or view not in PANES:
            raise web.HTTPNotFound(text="There is no such picture yet.")
        picture = await asyncio.to_thread(snapshot, result.item, view)
        return _download(f"streamfilt-{view}-{result.item.frame.index}.png", "image/png", picture)

    async def _socket(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(compress=False, max_msg_size=4096, heartbeat=20)
        await socket.prepare(request)
        viewer = _Viewer(socket)
        viewer.tell("hello", **self._hello)
        viewer.tell("cards", cards=self._engine.chain.cards())
        self._viewers.add(viewer)
        sending = asyncio.create_task(viewer.send_forever())
        try:
            async for message in socket:
                if message.type == WSMsgType.TEXT:
                    self._obey(viewer, message.data)
        finally:
            sending.cancel()
            self._viewers.discard(viewer)
            self._count_panes()
        return socket

    def _obey(self, viewer: _Viewer, text: str) -> None:
        try:
            request = dict(json.loads(text))
        except (ValueError, TypeError, RecursionError):
            return
        if request.get("do") == "shown":
            viewer.credit = min(_IN_FLIGHT, viewer.credit + 1)
            viewer.wake.set()
        elif request.get("do") == "view":
            viewer.panes = PANES.get(str(request.get("view")), ())
            self._count_panes()
        else:
            problem = ""
            try:
                self._engine.chain.edit(request)
            except Exception as error:  # a plug-in's own check may raise anything
                problem = str(error if isinstance(error, StreamfiltError) else StreamfiltError(repr(error)))
            card, key = request.get("id"), request.get("key")
            viewer.tell("verdict", f"{card} {key}", id=card, key=key, problem=problem)
            for each in () if problem else self._viewers:
                each.tell("cards", cards=self._engine.chain.cards())

    def _count_panes(self) -> None:
        self._engine.panes = frozenset(name for viewer in self._viewers for name in viewer.panes)


def _download(name: str, kind: str, body: bytes) -> web.Response:
    return web.Response(body=body, content_type=kind, headers={"Content-Disposition": f'attachment; filename="{name}"'})
