"""One `streamfilt live`, from opening the port to naming the recording."""

from __future__ import annotations

import asyncio
import contextlib
import errno
import os
import socket
import threading
import time
from collections.abc import Callable

from aiohttp import web

from ..config import paths_and_urls
from ..config.model import Pipeline
from ..errors import StreamfiltError
from ..media.realtime.live_source import LiveSource
from ..pipeline.machine_limits import cores
from ..pipeline.signals import stop_on_signal
from ..pipeline.summary import Summary
from . import access_control
from .camera.picker import Picker
from .controls import Controls
from .engine import Engine, Processed
from .file.footage import is_file
from .file.transport import Transport
from .filter_chain import FilterChain
from .recordings import Recordings
from .server import Server
from .source_switch import SourceSwitch

_MOST_THREADS = 8


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host.strip("[]"), port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        remedy = "Choose another --port, or 0 for any." if number == errno.EADDRINUSE else "Check --host and --port."
        why = os.strerror(number) if number > 0 else "there is no such address"
        raise StreamfiltError(f"Cannot listen on {host}, port {port}: {why}. {remedy}") from None


class Session:
    """Serves the page on `listener`. `note` is a line for the page to show about its input.

    `say` is told at once where a recording goes, and when the output first gets a frame that a filter has missed.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        source: LiveSource,
        listener: socket.socket,
        note: str = "",
        say: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._listener, self._say = listener, say
        self.stop = threading.Event()
        threads = pipeline.threads or min(cores(), _MOST_THREADS)
        sources = SourceSwitch(source, pipeline.input)
        chain = FilterChain(pipeline, source.timecode, pausable=source.ending == "loop" and is_file(pipeline.input))
        self._recordings = recordings = Recordings(pipeline, sources, say)
        self.engine = Engine(sources, chain, threads, self._deliver, lambda: recordings.running)
        self._transport = Transport(pipeline, self.engine, threads, self._show) if chain.pausable else None
        # Whoever is shown a file or a stream has not been offered the machine's cameras.
        picker = Picker(pipeline.color, sources, chain) if paths_and_urls.is_camera(pipeline.input.path) else None
        self.controls = Controls(self.engine, recordings, self._transport, picker)
        self._unfiltered = 0
        host, port = listener.getsockname()[:2]
        self.token = access_control.token_for(host)
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{port}/" + f"?token={self.token}" * bool(self.token)
        facts = {"input": source.name, "note": note, "recording": pipeline.output is not None}
        self._server = Server(self.controls, self.token, facts)

    def run(self, serving: Callable[[], None] = lambda: None) -> Summary:
        """Serve until Ctrl-C, `stop` or the end of the source. `serving` is called once the page is there."""
        began, engine, sources = time.monotonic(), self.engine, self.engine.sources
        with stop_on_signal(self.stop):
            self._recordings.open()
            try:
                asyncio.run(self._serve(serving))
            finally:
                engine.stop()
                seconds = time.monotonic() - began
                self.controls.close()
                output, warnings = self._recordings.finish()
        if engine.error:
            raise engine.error
        if output and self._unfiltered:
            warnings.append(f"{self._unfiltered} frames went out without a filter that was compiling or had failed.")
        return Summary(
            frames=engine.frames,
            dropped=sources.dropped,
            damaged=sources.damaged,
            seconds=seconds,
            fps=engine.frames / seconds,
            input=sources.current.name,
            output=output,
            warnings=[*sources.warnings, *warnings],
            interrupted=self.stop.is_set(),
        )

    async def _serve(self, serving: Callable[[], None]) -> None:
        self._loop = asyncio.get_running_loop()
        runner = web.AppRunner(self._server.app, access_log=None, shutdown_timeout=0.5)
        await runner.setup()
        reporting = asyncio.create_task(self._server.report_forever())
        try:
            await web.SockSite(runner, self._listener).start()
            self.engine.start()
            serving()
            while not (self.stop.is_set() or self.engine.ended.is_set() or self._recordings.failed):
                await asyncio.sleep(0.05)
        finally:
            self.engine.sources.stop()
            reporting.cancel()
            await self._server.say_goodbye()
            await runner.cleanup()

    def _show(self, result: Processed) -> None:
        with contextlib.suppress(RuntimeError):  # the server has ended before the last frame
            self._loop.call_soon_threadsafe(self._server.show, result)

    def _deliver(self, result: Processed) -> None:
        self._show(self._transport.played(result) if self._transport else result)
        if self._recordings.running:
            self._unfiltered += result.skipped
            if result.skipped and self._unfiltered == 1:
                why = "has failed" if result.faults else "is compiling (`streamfilt warmup` does that ahead)"
                since = float(result.item.frame.origin.time)
                self._say(f"Warning: From {since:.1f} s, the output goes without a filter that {why}.")
            self._recordings.add(result.item)
