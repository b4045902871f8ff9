"""Tells FFmpeg where the certificate authorities are.

The Linux wheels of av 18 and 19 look only in /etc/pki/tls/cert.pem, which Debian, Ubuntu and others lack. av 19
verifies every server, so there it would refuse them all. On macOS and Windows, FFmpeg asks the system.
"""

import logging
import os
import ssl
import sys
from functools import cache

from ...config import addresses

_BUNDLES = (
    "/etc/ssl/certs/ca-certificates.crt",
    "/etc/pki/tls/certs/ca-bundle.crt",
    "/etc/pki/tls/cert.pem",
    "/etc/ssl/ca-bundle.pem",
    "/etc/ssl/cert.pem",
)


def tls_options(url: str) -> dict[str, str]:
    """Options for opening `url`. Plain HTTP gets them too, as it may redirect to HTTPS."""
    scheme = addresses.scheme(url)
    if sys.platform != "linux" or scheme not in ("http", "https", "rtsps", "rtmps"):
        return {}
    # Python's own answer follows SSL_CERT_FILE.
    for bundle in (ssl.get_default_verify_paths().cafile, *_BUNDLES):
        if bundle and os.path.isfile(bundle):
            return {"ca_file": bundle}
    if scheme != "http":
        _warn_once()
    return {}


@cache
def _warn_once() -> None:
    logging.getLogger("streamfilt").warning(
        "No certificate authorities were found, so a secure connection may fail. "
        "Install ca-certificates, or name a file of them in SSL_CERT_FILE."
    )
