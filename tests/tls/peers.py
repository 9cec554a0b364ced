"""faden's TLS examples against Python's ssl, with half-closes and bytes that come late.

usage: peers.py EXAMPLES, in a folder that has ca.pem, and good.pem and good.key for localhost."""

import contextlib
import os
import socket
import ssl
import subprocess
import sys
import tempfile
import time
import unittest
from collections.abc import Iterator

EXAMPLES = sys.argv.pop(1)
DATA = os.urandom(1_000_000)  # more than a receiver's kernel takes at once
PATIENCE = 30
VERSIONS = (ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3)


class Peer:
    """One end of a TLS connection. Unlike an SSLSocket, it can end one direction at a time."""

    def __init__(self, plain: socket.socket, version: ssl.TLSVersion, is_server: bool):
        purpose = ssl.Purpose.CLIENT_AUTH if is_server else ssl.Purpose.SERVER_AUTH
        context = ssl.create_default_context(purpose, cafile="ca.pem")
        context.options &= ~ssl.OP_IGNORE_UNEXPECTED_EOF
        context.maximum_version = version
        context.load_cert_chain("good.pem", "good.key")
        self.plain, self.incoming, self.outgoing = plain, ssl.MemoryBIO(), ssl.MemoryBIO()
        host = None if is_server else "localhost"
        self.tls = context.wrap_bio(self.incoming, self.outgoing, is_server, host)
        plain.settimeout(PATIENCE)
        while True:
            try:
                self.tls.do_handshake()
                break
            except ssl.SSLWantReadError:
                self.flush()
                self.fetch()
        self.flush()

    def flush(self) -> None:
        if self.outgoing.pending:
            self.plain.sendall(self.outgoing.read())

    def fetch(self) -> None:
        if data := self.plain.recv(20000):
            self.incoming.write(data)
        else:
            self.incoming.write_eof()

    def send(self, data: bytes) -> None:
        self.tls.write(data)
        self.flush()

    def send_notice(self) -> None:
        with contextlib.suppress(ssl.SSLWantReadError):
            self.tls.unwrap()
        self.flush()

    def read_to_notice(self, chatter: bytes = b"") -> bytes:
        """Read slowly, and send chatter between the reads. An end without a notice raises."""
        received = b""
        while True:
            try:
                piece = self.tls.read(20000)
            except ssl.SSLZeroReturnError:
                piece = b""
            except ssl.SSLWantReadError:
                time.sleep(0.001)
                if chatter:
                    self.send(chatter)
                self.fetch()
                continue
            if not piece:
                return received
            received += piece


@contextlib.contextmanager
def started(*words: str, **options) -> Iterator[subprocess.Popen]:
    command = [os.path.join(EXAMPLES, words[0]), *words[1:]]
    with subprocess.Popen(command, stdout=subprocess.PIPE, **options) as program:
        try:
            yield program
        finally:
            program.kill()


@contextlib.contextmanager
def client_of(version: ssl.TLSVersion, *words: str) -> Iterator[Peer]:
    with started(*words, "--cert", "good.pem", "--key", "good.key", "127.0.0.1:0") as server:
        port = int(server.stdout.readline().rsplit(b":", 1)[1])
        with socket.create_connection(("127.0.0.1", port), PATIENCE) as plain:
            yield Peer(plain, version, is_server=False)


@contextlib.contextmanager
def server_for_tls_client(version: ssl.TLSVersion) -> Iterator[tuple[Peer, subprocess.Popen]]:
    """The client has DATA as its input, and can start on it once the caller reads."""
    with socket.create_server(("127.0.0.1", 0)) as listener, tempfile.TemporaryFile() as source:
        listener.settimeout(PATIENCE)
        source.write(DATA)
        source.seek(0)
        address = f"127.0.0.1:{listener.getsockname()[1]}"
        words = ("tls-client", "--ca", "ca.pem", "--name", "localhost", address)
        with started(*words, stdin=source, stderr=subprocess.DEVNULL) as client:
            with listener.accept()[0] as plain:
                yield Peer(plain, version, is_server=True), client


class FadenAsServer(unittest.TestCase):
    def test_a_client_that_half_closes_gets_all_of_its_echo(self) -> None:
        for version in VERSIONS:
            for says_so in (True, False):
                with client_of(version, "tls-echo") as client:
                    client.send(DATA[:300_000])
                    if says_so:
                        client.send_notice()
                    else:
                        client.plain.shutdown(socket.SHUT_WR)
                    self.assertTrue(client.read_to_notice() == DATA[:300_000])

    def test_bytes_after_the_close_notice_do_not_cut_the_echo_short(self) -> None:
        with client_of(VERSIONS[1], "tls-echo") as client:
            client.send(DATA[:300_000])
            client.send_notice()
            time.sleep(0.7)  # longer than a close waits for a peer that has ended
            client.plain.sendall(b"late")
            self.assertTrue(client.read_to_notice() == DATA[:300_000])

    def test_a_client_that_goes_on_sending_gets_all_of_a_last_reply(self) -> None:
        with tempfile.TemporaryDirectory() as root:
            with open(os.path.join(root, "data"), "wb") as file:
                file.write(DATA)
            for version in VERSIONS:
                with client_of(version, "httpd", "--root", root) as client:
                    client.send(b"GET /data HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n")
                    self.assertTrue(client.read_to_notice(chatter=b"\r\n").endswith(DATA))


class FadenAsClient(unittest.TestCase):
    def test_a_server_that_talks_while_it_reads_gets_everything_and_can_answer(self) -> None:
        for version in VERSIONS:
            with server_for_tls_client(version) as (server, client):
                self.assertTrue(server.read_to_notice(chatter=b".") == DATA)
                server.send(b"done")
                server.send_notice()
                self.assertEqual(client.communicate(timeout=PATIENCE)[0].lstrip(b"."), b"done")
                self.assertEqual(client.returncode, 0)

    def test_a_server_that_half_closes_first_gets_everything(self) -> None:
        for version in VERSIONS:
            with server_for_tls_client(version) as (server, client):
                early = server.incoming.read()  # OpenSSL takes data during a shutdown for an error
                server.send_notice()
                server.incoming.write(early)
                self.assertTrue(server.read_to_notice() == DATA)
                self.assertEqual(client.wait(PATIENCE), 0)

    def test_a_server_that_leaves_without_reading_makes_the_client_fail(self) -> None:
        with server_for_tls_client(VERSIONS[1]) as (server, client):
            server.incoming.read()
            server.send_notice()
            server.plain.close()
            self.assertEqual(client.wait(PATIENCE), 1)


unittest.main()
