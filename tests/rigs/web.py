"""A web server on loopback for the tests, with or without a certificate of its own."""

import contextlib
import functools
import http.server
import shutil
import ssl
import subprocess
import threading

import pytest


def self_signed(folder):
    """A server's TLS context, and the file of the certificate for localhost that it has signed itself."""
    if not shutil.which("openssl"):
        pytest.skip("needs the openssl command to make a certificate")
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    words = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost"
    words += " -addext subjectAltName=DNS:localhost"
    subprocess.run([*words.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return context, certificate


class _Files(http.server.SimpleHTTPRequestHandler):
    """`/moved/NAME` redirects to `/NAME`."""

    def do_GET(self):
        if not self.path.startswith("/moved/"):
            return super().do_GET()
        self.send_response(302)
        self.send_header("Location", self.path.removeprefix("/moved") if self.path.endswith(".m3u8") else "/nowhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def website(folder, tls=None):
    """Yields the address at which a folder is served."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(_Files, directory=folder)) as server:
        server.handle_error = lambda *_: None  # a client that refuses the certificate hangs up
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"{'https' if tls else 'http'}://localhost:{server.server_port}"
        finally:
            server.shutdown()
