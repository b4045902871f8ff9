"""Tells FFmpeg to verify a server, which av 18 does not by itself, and where the certificate authorities are.

The Linux wheels of av 18 and 19 look only in /etc/pki/tls/cert.pem, which Debian, Ubuntu and others lack, so they
would refuse every server. On macOS and Windows, FFmpeg asks the system.
"""

import logging
import os
import ssl
import sys
from functools import cache

from ...config import paths_and_urls
from ...errors import PipelineError

SECURE = ("https", "rtsps", "rtmps")
_BUNDLES = (
    "/etc/ssl/certs/ca-certificates.crt",
    "/etc/pki/tls/certs/ca-bundle.crt",
    "/etc/pki/tls/cert.pem",
    "/etc/ssl/ca-bundle.pem",
    "/etc/ssl/cert.pem",
)


def tls_options(url: str, ca_file: str | None = None, verify: bool = True) -> dict[str, str]:
    """Options for reading `url`. Plain HTTP gets them too, as it may redirect to HTTPS."""
    if paths_and_urls.scheme(url) not in ("http", *SECURE):
        return {}
    if not verify:
        return {"tls_verify": "0"}
    if not ca_file:
        return {"tls_verify": "1", **authorities(url)}
    try:
        ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        why = "it holds no certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise PipelineError(f"Cannot use input.ca_file {ca_file}: {why}. Name a file in PEM format.") from None
    if sys.platform == "win32":  # FFmpeg's Schannel back end takes the option, and never reads the file
        raise PipelineError(
            "input.ca_file has no effect on Windows, which trusts only its own store. Take it out, and add the "
            f"certificate there with `certutil -user -addstore Root {ca_file}`, or give --insecure."
        )
    return {"tls_verify": "1", "ca_file": ca_file}


def authorities(url: str) -> dict[str, str]:
    """The option that names the system's certificate authorities, where `url` may need it."""
    scheme = paths_and_urls.scheme(url)
    if sys.platform != "linux" or scheme not in ("http", *SECURE):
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
