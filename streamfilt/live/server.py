"""The page's web server. A WebSocket for each viewer carries pictures out and edits in, and one more a camera."""

from __future__ import annotations

import asyncio
import contextlib
import itertools
import json
import time
from pathlib import Path
from typing import Any

from aiohttp import WSMsgType, web

from ..errors import InputError, StreamfiltError
from ..report import findings
from . import access_control
from .camera.browser import MOST_BYTES, BrowserCamera
from .controls import Controls
from .engine import Processed
from .filter_chain import catalog
from .preview import PANES, snapshot
from .viewer import Viewer

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_READING_SECONDS = 0.25
_SPANS_INTERVAL = 2  # readings from one list of spans to the next
_SENDER_SECONDS = 10  # a sender that is silent for so long gives way to any other


class Server:
    """`facts` is what the page is told once: the input's name and the like."""

    def __init__(self, controls: Controls, token: str | None, facts: dict[str, Any]) -> None:
        self._controls, self._engine, self._token = controls, controls.engine, token
        self._hello = {**facts, "stages": catalog(self._engine.chain.pausable)}
        self._files = {
            path.relative_to(_STATIC).as_posix(): path.read_bytes()
            for path in _STATIC.rglob("*")
            if path.suffix in _TYPES
        }
        self._viewers: set[Viewer] = set()
        self._sender: web.WebSocketResponse | None = None
        self._heard = 0.0
        self._latest: Processed | None = None
        self.app = web.Application(middlewares=[self._guard])
        self.app.router.add_get("/", self._static)
        self.app.router.add_get("/static/{name:.+}", self._static)
        self.app.router.add_get("/socket", self._socket)
        self.app.router.add_get("/camera", self._camera)
        self.app.router.add_get("/pipeline.yaml", self._pipeline)
        self.app.router.add_get("/snapshot.png", self._snapshot)
        self.app.router.add_get("/recording", self._recording)

    def show(self, result: Processed) -> None:
        if bool(result.still) == self._controls.paused:  # or else it was under way when that changed
            self._latest = result
            for viewer in self._viewers:
                viewer.show(result)

    async def report_forever(self) -> None:
        for count in itertools.count():
            if self._viewers:
                self._update()
                readings = self._engine.readings(self._latest if self._controls.paused else None)
                readings["badges"] = [findings.badge(name, amount) for name, amount in readings["found"].items()]
                for viewer in self._viewers:
                    viewer.tell("readings", aspect=float(self._engine.source.aspect or 1), **readings)
                if not count % _SPANS_INTERVAL:
                    self._update_spans()
            await asyncio.sleep(_READING_SECONDS)

    def _update(self) -> None:
        cards, state = self._controls.cards(), {**self._controls.state(), "sending": self._sending}
        for viewer in self._viewers:
            viewer.update("cards", cards)
            viewer.update("state", state)

    def _update_spans(self) -> None:
        if self._controls.transport and (spans := self._controls.transport.spans()):
            kinds = map(findings.kind, findings.by_kind(spans["spans"]))
            spans["kinds"] = {kind.name: {"title": kind.title, "colour": kind.colour} for kind in kinds}
            for viewer in self._viewers:
                viewer.update("spans", spans)

    async def say_goodbye(self) -> None:
        sockets = [viewer.socket for viewer in self._viewers] + ([] if self._sender is None else [self._sender])
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(*(socket.close() for socket in sockets)), 0.5)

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
        result, view = self._latest or self._engine.latest, request.query.get("view", "result")
        if not result or view not in PANES:
            raise web.HTTPNotFound(text="There is no such picture yet.")
        picture = await asyncio.to_thread(snapshot, result.item, view)
        return _download(f"streamfilt-{view}-{result.item.frame.index}.png", "image/png", picture)

    async def _recording(self, request: web.Request) -> web.FileResponse:
        if not (path := self._controls.recordings.saved):
            raise web.HTTPNotFound(text="No recording is finished yet.")
        return web.FileResponse(path, headers={"Content-Disposition": "attachment"})  # the page's link gives the name

    async def _socket(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(compress=False, max_msg_size=4096, heartbeat=20)
        await socket.prepare(request)
        viewer = Viewer(socket, self._engine.source.timecode)
        viewer.tell("hello", **self._hello)
        self._viewers.add(viewer)
        self._refresh()
        sending = asyncio.create_task(viewer.send_forever())
        try:
            async for message in socket:
                if message.type == WSMsgType.TEXT:
                    await self._obey(viewer, message.data)
        finally:
            sending.cancel()
            self._viewers.discard(viewer)
            self._refresh()
        return socket

    async def _obey(self, viewer: Viewer, text: str) -> None:
        try:
            request = dict(json.loads(text))
        except (ValueError, TypeError, RecursionError):
            return
        if (action := request.get("do")) == "shown":
            return viewer.shown()
        if action == "view":
            viewer.panes = PANES.get(str(request.get("view")), ())
        else:
            problem = ""
            try:
                await self._controls.obey(request)
            except Exception as error:  # a plug-in's own check may raise anything
                problem = str(error if isinstance(error, StreamfiltError) else StreamfiltError(repr(error)))
            about = {key: request.get(key) for key in ("do", "id", "key", "mark")}
            self._update()
            viewer.tell("verdict", str(about), **about, problem=problem)
        self._refresh()

    def _refresh(self) -> None:
        self._engine.panes = frozenset(name for viewer in self._viewers for name in viewer.panes)
        if self._controls.transport:
            self._controls.transport.refresh(watched=bool(self._viewers))
        self._update()

    @property
    def _sending(self) -> bool:
        return self._sender is not None and time.monotonic() < self._heard + _SENDER_SECONDS

    async def _camera(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(compress=False, max_msg_size=MOST_BYTES, heartbeat=60)
        await socket.prepare(request)
        picker, problem = self._controls.picker, ""
        if not picker or not picker.browser:
            problem = "The input is not camera:browser."
        elif self._sending:
            problem = "Another viewer's camera is on. Only one can send at a time."
        else:
            silent, self._sender, self._heard = self._sender, socket, time.monotonic()
            self._update()
            try:
                if silent is not None:
                    await _dismiss(silent, "Another viewer's camera took over, as yours gave no picture.")
                await self._receive(socket, picker.browser)
            except InputError as error:
                problem = str(error)
            finally:
                self._sender = None if self._sender is socket else self._sender
                self._update()
        await _dismiss(socket, problem)
        return socket

    async def _receive(self, socket: web.WebSocketResponse, camera: BrowserCamera) -> None:
        """Each frame is answered with its number. The page waits for that, so no backlog can build up on the way."""
        assert self._controls.picker
        with contextlib.suppress(ConnectionError):
            async for message in socket:
                chosen = self._sender is socket and self._controls.picker.browser is camera
                if message.type != WSMsgType.BINARY or not chosen:
                    break
                self._heard = time.monotonic()
                await socket.send_json({"position": camera.offer(message.data)})


async def _dismiss(socket: web.WebSocketResponse, problem: str) -> None:
    with contextlib.suppress(ConnectionError, TimeoutError):
        if problem:
            await socket.send_json({"problem": problem})
        await asyncio.wait_for(socket.close(), 2)


def _download(name: str, kind: str, body: bytes) -> web.Response:
    return web.Response(body=body, content_type=kind, headers={"Content-Disposition": f'attachment; filename="{name}"'})
