"""Fetches an HLS stream's playlists and segments for FFmpeg's demuxer.

In av 18 and 19, that demuxer steps over a segment that it cannot fetch, without an error. Nor does it hand `ca_file`
and `tls_verify` on to the segments' connections: av 18 then verifies none of them, and av 19 may refuse them all.
"""

import contextlib
import errno
import http.client
import http.cookiejar
import io
import os
import re
import ssl
import urllib.request
from typing import Any
from urllib.parse import urljoin, urlsplit

import av

from .tag_encoding import LENIENT_TAGS

_BLOCK = 32768  # bytes
_LONGEST_PLAYLIST = 1 << 25  # bytes; a day of one-second segments with long signed addresses
_EMPTY = errno.EINVAL, "it is empty"
_REFERENCE = re.compile(r'(?<=URI=")[^"]+|^[^#\s][^\r\n]*', re.M)


def may_explain(error: av.FFmpegError, options: dict[str, str]) -> bool:
    """Whether opening may have failed only because the segments' server was refused."""
    return "tls_verify" in options and (isinstance(error, av.InvalidDataError) or error.errno == errno.EIO)


def failures(container: Any) -> list[av.FFmpegError | OSError]:
    """Why each part of an input that was opened here could not be fetched. The list grows as the input is read."""
    return container.io_open.failures if isinstance(container.io_open, Fetcher) else []


class Fetcher:
    def __init__(self, url: str, options: dict[str, str], timeout: float | None) -> None:
        self._url, self._options, self._timeout = url, options, timeout
        self._cookies = http.cookiejar.CookieJar()
        self._opener: urllib.request.OpenerDirector | None = None
        self.failures: list[av.FFmpegError | OSError] = []

    def open(self) -> Any:
        # The demuxer can keep a connection open only if it made that itself.
        options = {**self._options, "http_persistent": "0", "http_multiple": "0"}
        return av.open(
            self._url,
            format="hls",
            options=options,
            timeout=self._timeout,
            buffer_size=_BLOCK,
            io_open=self,
            **LENIENT_TAGS,
        )

    def __call__(self, url: str, flags: int, own: dict[str, str]) -> Any:
        if url.startswith("file:") and self._url.startswith("file:"):
            try:
                path = url.removeprefix("file:")
                if not os.path.getsize(path):
                    raise OSError(*_EMPTY)
                return open(path, "rb")
            except OSError as error:
                self.failures.append(error)
                return io.BytesIO()
        options = own | self._options
        web = url.removeprefix("crypto+")
        if web.startswith(("http://", "https://")) and self._url.startswith("http"):
            with contextlib.suppress(OSError, ValueError, http.client.HTTPException):  # FFmpeg gets a try of its own
                if url == self._url or urlsplit(url).path.endswith((".m3u8", ".m3u")):
                    return self._playlist(url)
                request = urllib.request.Request(web)
                self._cookies.add_cookie_header(request)
                if cookies := request.get_header("Cookie"):
                    options["headers"] = f"Cookie: {cookies}\r\n"
        return _Download(url, options, self._timeout, self.failures)

    def _playlist(self, url: str) -> io.BytesIO:
        """A playlist with its addresses in full, as the demuxer does not learn where a redirect led."""
        if not self._opener:
            context = ssl.create_default_context(cafile=self._options.get("ca_file"))
            if self._options.get("tls_verify") == "0":
                context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
            self._opener = urllib.request.OpenerDirector()  # the default one would follow a redirect to FTP too
            for handler in (
                urllib.request.ProxyHandler(),
                urllib.request.UnknownHandler(),
                urllib.request.HTTPHandler(),
                urllib.request.HTTPSHandler(context=context),
                urllib.request.HTTPCookieProcessor(self._cookies),
                urllib.request.HTTPRedirectHandler(),
                urllib.request.HTTPDefaultErrorHandler(),
                urllib.request.HTTPErrorProcessor(),
            ):
                self._opener.add_handler(handler)
        if urlsplit(url).username:
            raise ValueError("only FFmpeg logs in")
        with self._opener.open(url, timeout=self._timeout) as answer:
            text = answer.read(_LONGEST_PLAYLIST).decode("utf-8-sig", "surrogateescape")
        text = _REFERENCE.sub(lambda found: urljoin(answer.url, found[0]), text)
        return io.BytesIO(text.encode(errors="surrogateescape"))


class _Download:
    """A URL's bytes. A failure ends them, as the demuxer steps over a bad segment but not over an exception."""

    def __init__(self, url: str, options: dict[str, str], timeout: float | None, failures: list[Any]) -> None:
        self._container: Any = None
        self._packets: Any = iter(())
        self._rest, self._failures = b"", failures
        try:
            options = {**options, "raw_packet_size": str(_BLOCK)}
            self._container = av.open(url, format="data", options=options, timeout=timeout)
            self._packets = self._container.demux()
            self._rest = bytes(next(self._packets, b""))
            if not self._rest:
                failures.append(OSError(*_EMPTY))
        except av.FFmpegError as error:
            failures.append(error)

    def read(self, size: int) -> bytes:
        try:
            self._rest = self._rest or bytes(next(self._packets, b""))
        except av.FFmpegError as error:
            self._failures.append(error)
        data, self._rest = self._rest[:size], self._rest[size:]
        return data

    def close(self) -> None:
        if self._container is not None:
            self._container.close()
