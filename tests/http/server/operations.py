"""What happens to httpd in operation: restarts, pauses, a failing log and new certificates.

usage: operations.py HTTPD RESTARTS, in a scratch folder
"""

import http.client
import os
import re
import resource
import signal
import socket
import ssl
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

HTTPD, RESTARTS = sys.argv[1], int(sys.argv[2])
REQUEST = b"GET /hello HTTP/1.1\r\nHost: x\r\n\r\n"


def require(holds: object, complaint: str) -> None:
    if not holds:
        sys.exit(f"operations.py: {complaint}")


@contextmanager
def running(*command: str, **options):
    """Give the process and its port. At the end it must obey SIGTERM."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as server:
        try:
            yield server, int(server.stdout.readline().rsplit(":", 1)[1])
            server.terminate()
            require(server.wait(30) == 0, f"httpd ended with status {server.returncode}")
        finally:
            server.kill()


def connect(port: int) -> http.client.HTTPConnection:
    return http.client.HTTPConnection("127.0.0.1", port, timeout=30)


def ask(connection: http.client.HTTPConnection, agent: str = "test") -> str:
    """Python's client never retries, so each lost request shows."""
    try:
        connection.request("GET", "/hello", headers={"User-Agent": agent})
        return connection.getresponse().read().decode()
    except (OSError, http.client.HTTPException) as error:
        connection.close()
        return repr(error)


def check_restarts(workers: int) -> None:
    listener = socket.create_server(("127.0.0.1", 0))
    port, fd = listener.getsockname()[1], listener.fileno()
    activate = f'LISTEN_PID=$$ LISTEN_FDS=1 exec "$@" 3<&{fd}'
    command = ["bash", "-c", activate, "-", HTTPD, "--workers", str(workers), "systemd:"]
    done = threading.Event()
    results: list[str] = []

    def keep_asking(reconnects: bool, hesitation: float) -> None:
        connection = connect(port)
        while not done.is_set():
            if reconnects:
                connection.close()
                connection.connect()
            time.sleep(hesitation)
            results.append(ask(connection))
        connection.close()

    habits = [(True, 0), (True, 0.005), (False, 0), (False, 0.005)]
    clients = [threading.Thread(target=keep_asking, args=each, daemon=True) for each in habits]
    for client in clients:
        client.start()
    for count in range(RESTARTS):
        with running(*command, pass_fds=[fd]):
            time.sleep(count % 5 * 0.005)
    with running(*command, pass_fds=[fd]):
        done.set()
        for client in clients:
            client.join()
    listener.close()
    print(f"{RESTARTS} restarts on {workers} workers: {dict(Counter(results))}")
    require(set(results) == {"Hello, World!"}, "requests were lost")


def check_pause() -> None:
    with running(HTTPD, "--head-timeout", "1", "127.0.0.1:0") as (server, port):
        started = time.monotonic()
        clients = [socket.create_connection(("127.0.0.1", port), 30) for _ in range(200)]
        ask(connect(port))
        server.send_signal(signal.SIGSTOP)
        was_in_time = time.monotonic() - started < 0.9
        for client in clients:
            client.sendall(REQUEST)
        time.sleep(1.1)
        server.send_signal(signal.SIGCONT)
        for client in clients:
            with client:
                require(not was_in_time or b" 200 " in client.recv(999), "a pause lost a request")


def flood(port: int, count: int, agent: str) -> None:
    connection = connect(port)
    for _ in range(count):
        require(ask(connection, agent) == "Hello, World!", "a failing log held up a request")
    connection.close()


def lines_lost() -> int:
    return sum(map(int, re.findall(r"lost (\d+) lines", Path("errors").read_text())))


def check_stalled_log() -> None:
    os.mkfifo("stalled")
    reader = os.open("stalled", os.O_RDONLY | os.O_NONBLOCK)
    command = [HTTPD, "--log", "stalled", "127.0.0.1:0"]
    with open("errors", "w") as errors, running(*command, stderr=errors) as (_, port):
        flood(port, 300, "a" * 40000)
    require(290 < lines_lost() <= 300, f"a stalled log is said to lose {lines_lost()} of 300")
    os.close(reader)


def check_full_log() -> None:
    command = [HTTPD, "--log", "full", "127.0.0.1:0"]
    with open("errors", "w") as errors, running(*command, stderr=errors) as (server, port):
        resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (1000, 1000))
        flood(port, 50, "before")
    whole = Path("full").read_text().count("\n")
    require(whole + lines_lost() == 50, f"of 50 lines {whole} are whole and {lines_lost()} lost")
    with running(*command) as (_, port):
        flood(port, 1, "after")
    last = Path("full").read_text().splitlines()[-1]
    require(re.fullmatch(r'127.0.0.1 - - \[[^[]*"after"', last), f"a torn line runs on: {last}")


def make_certificate(name: str) -> bytes:
    subprocess.run(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 "
        f"-subj /CN={name} -keyout key.pem -out cert.pem".split(),
        check=True,
        capture_output=True,
    )
    return ssl.PEM_cert_to_DER_cert(Path("cert.pem").read_text())


def check_idle_tls(port: int) -> None:
    """The connection is handed back between the rounds, each of which sends two records at once."""
    context = ssl.create_default_context(cafile="cert.pem")
    context.check_hostname = False
    with context.wrap_socket(socket.create_connection(("127.0.0.1", port), 30)) as client:
        for _ in range(3):
            time.sleep(0.02)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 1)
            client.sendall(REQUEST)
            client.sendall(REQUEST)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 0)
            replies = b""
            while replies.count(b"World!") < 2 and (more := client.recv(999)):
                replies += more
            require(replies.count(b"World!") == 2, "an idle TLS connection lost a request")


def check_reload() -> None:
    def presented() -> bytes:
        return ssl.PEM_cert_to_DER_cert(ssl.get_server_certificate(("127.0.0.1", port)))

    def await_message(text: str) -> None:
        require(any(text in line for line in server.stderr), f"httpd never said '{text}'")

    first = make_certificate("first")
    command = [HTTPD, "--cert", "cert.pem", "--key", "key.pem", "127.0.0.1:0"]
    with running(*command, stderr=subprocess.PIPE) as (server, port):
        Path("cert.pem").write_text("nonsense")
        server.send_signal(signal.SIGHUP)
        await_message("kept the old certificates")
        require(presented() == first, "a bad certificate replaced a good one")
        second = make_certificate("second")
        server.send_signal(signal.SIGHUP)
        await_message("reloaded")
        require(presented() == second, "SIGHUP did not load the new certificate")
        check_idle_tls(port)
        ask(connect(port))
        await_message("no handshake with 127.0.0.1:")


check_restarts(1)
check_restarts(3)
check_pause()
check_stalled_log()
check_full_log()
check_reload()
