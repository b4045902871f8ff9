"""Who may see the picture and steer the chain: checks against DNS rebinding and cross-site requests, and a token."""

from __future__ import annotations

import hmac
import ipaddress
import re
import secrets
from collections.abc import Mapping

HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'; "
    "base-uri 'none'; form-action 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Permissions-Policy": "camera=(self), microphone=()",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def token_for(host: str) -> str | None:
    """The token that a server on this address asks for."""
    return None if is_loopback(host) else secrets.token_urlsafe(18)


def refusal(token: str | None, path: str, headers: Mapping[str, str], offered: str) -> str:
    """Why a request is turned down, if it is. `offered` is the token that came with it."""
    host = headers.get("Host", "")
    # Another site can point a name of its own at 127.0.0.1, but cannot make the browser call it localhost.
    if not token and not is_loopback(re.sub(r":[0-9]+$", "", host)):
        return "This page answers only to localhost. To reach it by another name, start it with --host."
    foreign = headers.get("Origin", f"http://{host}").lower() not in (
        f"http://{host}".lower(),
        f"https://{host}".lower(),
    )
    followed_link = path == "/" and headers.get("Sec-Fetch-Dest") == "document"
    if foreign or (headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin") and not followed_link):
        return "Other web sites may not use this page."
    public = path.startswith("/static/")  # the same files as in every copy of streamfilt
    if token and not public and not hmac.compare_digest(offered.encode(errors="replace"), token.encode()):
        return "This page needs its token. Open the whole address that streamfilt printed."
    return ""
