"""Clients of HTTP/2 that are not faden's: clients.py grpc|floods PORT [PID]."""

import socket
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

HEADERS, PRIORITY, RST_STREAM, SETTINGS, _, PING, GOAWAY, WINDOW_UPDATE, CONTINUATION = range(1, 10)
END_STREAM, END_HEADERS = 1, 4
ENHANCE_YOUR_CALM = 11
MAX_GROWTH_KIB = 32 * 1024


def try_grpc(port: int) -> None:
    import grpc

    channel = grpc.insecure_channel(f"127.0.0.1:{port}", [("grpc.enable_http_proxy", 0)])
    unary = channel.unary_unary("/demo.Shouter/Shout")
    assert unary(b"hello", timeout=20) == b"HELLO"
    assert unary(b"a" * 900_000, timeout=20) == b"A" * 900_000

    # Each message is sent only once the one before has been answered.
    answered = threading.Semaphore()

    def messages() -> Iterator[bytes]:
        for number in range(2000):
            assert answered.acquire(timeout=20)
            yield b"line %d" % number

    replies = channel.stream_stream("/demo.Shouter/ShoutEach")(messages(), timeout=60)
    heard = []
    for reply in replies:
        heard.append(reply)
        answered.release()
    assert heard == [b"LINE %d" % number for number in range(2000)]
    assert replies.code() == grpc.StatusCode.OK

    for call, message, code in (
        (channel.unary_unary("/demo.Shouter/Whisper"), b"", grpc.StatusCode.UNIMPLEMENTED),
        (unary, b"a" * (2 << 20), grpc.StatusCode.RESOURCE_EXHAUSTED),
    ):
        try:
            call(message, timeout=20)
            raise AssertionError(f"no {code}")
        except grpc.RpcError as error:
            assert error.code() == code, error


def frame(kind: int, flags: int, stream: int, payload: bytes = b"") -> bytes:
    return struct.pack(">I", len(payload))[1:] + struct.pack(">BBI", kind, flags, stream) + payload


def request(stream: int, path: bytes, flags: int = END_STREAM | END_HEADERS) -> bytes:
    """GET, http, the authority x and the path, in HPACK."""
    return frame(HEADERS, flags, stream, b"\x82\x86\x01\x01x\x04" + bytes([len(path)]) + path)


def connect(port: int, settings: bytes = b"") -> socket.socket:
    connection = socket.create_connection(("127.0.0.1", port), timeout=20)
    connection.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + frame(SETTINGS, 0, 0, settings))
    return connection


def reason_for_end(connection: socket.socket) -> int:
    incoming = connection.makefile("rb")
    while len(header := incoming.read(9)) == 9:
        payload = incoming.read(int.from_bytes(header[:3], "big"))
        if header[3] == GOAWAY:
            return int.from_bytes(payload[4:8], "big")
    raise AssertionError("the connection ended without GOAWAY")


def pour(connection: socket.socket, piece: Callable[[int], bytes], stop: threading.Event) -> None:
    try:
        for start in range(1, 2_000_000, 100):
            if not stop.is_set():
                connection.sendall(b"".join(map(piece, range(start, start + 100, 2))))
    except OSError:
        pass


def check_health(port: int) -> None:
    command = ["nghttp", "--timeout=10", f"http://127.0.0.1:{port}/hello"]
    assert subprocess.check_output(command) == b"Hello, World!"


def peak_kib(pid: int) -> int:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])


def try_floods(port: int, pid: int) -> None:
    cancel = struct.pack(">I", 8)
    floods: dict[str, Callable[[int], bytes]] = {
        "resets": lambda n: request(n, b"/large.bin") + frame(RST_STREAM, 0, n, cancel),
        "CONTINUATION": lambda n: frame(CONTINUATION, 0, 1) if n > 1 else request(1, b"/", 0),
        "PING": lambda n: frame(PING, 0, 0, bytes(8)),
        "SETTINGS": lambda n: frame(SETTINGS, 0, 0),
        "PRIORITY": lambda n: frame(PRIORITY, 0, n, bytes(5)),
        "WINDOW_UPDATE": lambda n: frame(WINDOW_UPDATE, 0, 0, struct.pack(">I", 1)),
    }
    check_health(port)
    before = peak_kib(pid)
    shut = connect(port, struct.pack(">HI", 4, 0))  # it never opens a window
    shut.sendall(b"".join(request(n, b"/large.bin") for n in range(1, 200, 2)))
    for name, piece in floods.items():
        started = time.monotonic()
        stop = threading.Event()
        with connect(port) as connection:
            pourer = threading.Thread(target=pour, args=(connection, piece, stop))
            pourer.start()
            reason = reason_for_end(connection)
            check_health(port)
            stop.set()
            pourer.join()
        assert reason == ENHANCE_YOUR_CALM and time.monotonic() - started < 20, (name, reason)
    shut.close()
    growth = peak_kib(pid) - before
    print(f"the floods cost {growth} KiB")
    assert growth < MAX_GROWTH_KIB


if sys.argv[1] == "grpc":
    try_grpc(int(sys.argv[2]))
else:
    try_floods(int(sys.argv[2]), int(sys.argv[3]))
