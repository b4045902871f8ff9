"""A page in real Chromium, for any test of a page: `from rigs.browser import chromium, page  # noqa: F401`.

A test that takes `page` fails on any console error or uncaught exception, and on any request that leaves the origin
of the address that it first opened. For a file, that is any request for another file. Such requests are not sent.
"""

import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

FAKE_CAMERAS = ["--use-fake-device-for-media-stream=device-count=2,fps=30", "--use-fake-ui-for-media-stream"]


@pytest.fixture(scope="module")
def chromium():
    """One browser a module: while playwright runs, its event loop keeps other tests from starting their own."""
    api = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("needs chromium on the PATH")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=FAKE_CAMERAS)
        yield browser
        browser.close()


def _origin(url):
    parts = urlsplit(url)
    return parts.path if parts.scheme == "file" else parts.netloc


@contextmanager
def watched(chromium, **options):
    """A new page, with playwright's `options` for it. Leaving the block raises if anything went wrong on it."""
    problems, origins = [], []

    def at_home(url):
        origins.append(_origin(url))
        if origins[-1] != origins[0]:
            problems.append(f"request for {url}")
        return origins[-1] == origins[0]

    with chromium.new_context(**{"viewport": {"width": 1280, "height": 900}, **options}) as context:
        context.route("**/*", lambda route: route.continue_() if at_home(route.request.url) else route.abort())
        page = context.new_page()
        page.on("websocket", lambda socket: at_home(socket.url))
        page.on("pageerror", lambda error: problems.append(f"exception: {error}"))
        page.on("console", lambda message: message.type == "error" and problems.append(f"console: {message.text}"))
        yield page
    assert not problems, problems


@pytest.fixture
def page(chromium):
    with watched(chromium) as page:
        yield page
