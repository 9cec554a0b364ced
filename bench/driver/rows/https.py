"""The httpd example over TLS."""

import socket
import ssl
import tempfile
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from ..contestants import Arena, Load, Server
from ..process import Process
from ..programs import find_installed, output_of
from .row import Row, server_row, within
from .serving import CrowdedServer

HTTPD = "httpd-tls --root $root --cert $certificate 127.0.0.1:$port"
NGINX = "nginx -e stderr -p $folder -c $folder/config"


@dataclass(frozen=True)
class SecureLoad(Load):
    """The same load, through load/link-tls.c."""

    def command(self, port: int) -> list[str]:
        return ["load-tls", *super().command(port)[1:]]


@dataclass(frozen=True)
class SecureServer(Server):
    """A server that may also use $certificate: a file with a P-256 key and its certificate."""

    def start_listening(self, arena: Arena) -> tuple[Process, int]:
        path = str(Path(arena.cleanup.enter_context(tempfile.TemporaryDirectory())) / "site.pem")
        request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost"
        openssl = find_installed("openssl", "openssl")
        output_of([openssl, *request.split(), "-keyout", path, "-out", path])
        variables = {**self.variables, "certificate": path}
        return Server.start_listening(replace(self, variables=variables), arena)


@cache
def client_settings() -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    context.set_ecdh_curve("prime256v1")  # some builds prefer P-384, which is ten times slower
    return context


@dataclass(frozen=True)
class CrowdedSecureServer(CrowdedServer, SecureServer):
    """A server with idle TLS connections."""

    def connect(self, port: int) -> socket.socket:
        plain = super().connect(port)
        plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return client_settings().wrap_socket(plain)


def https_rows(million: int) -> list[Row]:
    def row(name: str, title: str, load: SecureLoad) -> Row:
        room = {"connections": "768"}
        nginx = SecureServer("nginx", NGINX, variables=room, config="nginx-tls.conf")
        h2o = SecureServer("h2o", "h2o -c $folder/config", config="h2o-tls.conf")
        return server_row(name, title, load, SecureServer("faden", HTTPD), within(1.0, nginx, h2o))

    crowd = million // 100
    # nginx starts to close idle connections when only a sixteenth of its places are free.
    room = {"connections": str(crowd * 9 // 8 + 64)}
    nginx = CrowdedSecureServer(
        "nginx", NGINX, variables=room, config="nginx-tls.conf", connections=crowd
    )
    return [
        row("https", "HTTPS /hello", SecureLoad("hello", 256)),
        row("https-handshake", "HTTPS, a full handshake", SecureLoad("hello", 8, reuse="reconnect")),
        row("https-large", "HTTPS, a 1 MiB file", SecureLoad("large", 16)),
        Row(
            "https-idle",
            f"Memory at {crowd:,} idle HTTPS connections",
            CrowdedSecureServer("faden", HTTPD, connections=crowd),
            (within(1.0, nginx),),
            seconds=5,
            rounds=1,
            unit="bytes",
        ),
    ]
