"""No client of the HTTP port, however large or slow its request, harms the service or others."""

import contextlib
import gzip
import select
import socket
import time

import pytest

from harness.certificates import https_context, issue
from harness.programs import is_sanitized
from harness.waiting import PATIENCE

LARGE_FILE = "/ui/chart.min.js"
UNFINISHED = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n"
MOST_CONNECTIONS = 384
REQUEST_TIMEOUT = 10


@pytest.fixture
def connect():
    """Opens a socket that takes little at a time, and sends the first bytes."""
    with contextlib.ExitStack() as sockets:
        def open_socket(service, data=b"", tls=None):
            host, port = service.http_address.split(":")
            client = sockets.enter_context(socket.socket())
            client.settimeout(PATIENCE)
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 1000)
            client.connect((host, int(port)))
            if tls:
                client = sockets.enter_context(tls.wrap_socket(client, server_hostname=host))
            client.sendall(data)
            return client
        yield open_socket


def get(path, *headers):
    return "\r\n".join([f"GET {path} HTTP/1.1", "Host: localhost", *headers, "", ""]).encode()


def reply_of(client):
    """The status, the head and the body."""
    with client.makefile("rb") as stream:
        head, _, body = stream.read().partition(b"\r\n\r\n")
    return int(head.split()[1]), head, body


def has_news(client, seconds=0):
    """Whether it was answered or closed."""
    poll = select.poll()
    poll.register(client, select.POLLIN)
    return bool(poll.poll(seconds * 1000))


def assert_unharmed(service, tls=None):
    assert service.http("/healthz", tls=tls).status == 200
    assert is_sanitized() or service.memory_bytes("VmHWM") < 100e6


def test_a_range_of_many_parts_gets_the_file_once(service, connect):
    request = get(LARGE_FILE, "Range: bytes=" + ",".join(["0-"] * 2700))
    status, _, body = reply_of(connect(service, request))
    assert (status, body.decode()) == (200, service.http(LARGE_FILE).text)
    assert_unharmed(service)


@pytest.mark.parametrize("opening, filler, status", [
    (b"GET /", b"a", 431), (UNFINISHED + b"Long: ", b"a", 431), (UNFINISHED, b"a:\r\n", 431),
    (get("/healthz", f"Content-Length: {64 << 20}"), b"a", 200),
], ids=["target", "header", "headers", "body"])
def test_a_huge_request_is_answered_before_its_end(service, connect, opening, filler, status):
    block = filler * ((64 << 10) // len(filler))
    client = connect(service, opening + block)
    assert reply_of(client)[0] == status
    with contextlib.suppress(ConnectionError):
        for _ in range(1024):
            client.sendall(block)
    assert_unharmed(service)


def test_the_limit_on_the_head_is_exact(service, connect):
    padding = (32 << 10) - len(get("/healthz", "Cookie: "))
    for more, status in (0, 200), (1, 431):
        request = get("/healthz", "Cookie: " + "c" * (padding + more))
        assert reply_of(connect(service, request))[0] == status


@pytest.mark.parametrize("request_bytes", [
    b"GET /healthz\r\n\r\n", b"\x16\x03\x01", get("/", "no colon"), get("/", "Host: another")])
def test_a_malformed_request(service, connect, request_bytes):
    assert reply_of(connect(service, request_bytes))[0] == 400


def test_ordinary_requests(service, connect):
    whole = service.http(LARGE_FILE).text.encode()
    _, head, body = reply_of(connect(service, get(LARGE_FILE, "Accept-Encoding: br, gzip")))
    assert b"Content-Encoding: gzip" in head and gzip.decompress(body) == whole
    _, head, body = reply_of(connect(service, get(LARGE_FILE).replace(b"GET", b"HEAD")))
    assert b"Content-Length: %d\r" % len(whole) in head and not body
    assert reply_of(connect(service, b"GET /%68ealthz?a=%&b HTTP/1.0\r\n\r\n"))[2] == b"ok\n"


def test_a_request_that_trickles_is_cut_off(service, connect):
    client = connect(service, UNFINISHED)
    deadline = time.monotonic() + PATIENCE
    with contextlib.suppress(ConnectionError):
        while not has_news(client, 0.2):
            assert time.monotonic() < deadline
            client.sendall(b"More: soon\r\n")
        assert client.recv(1) == b""


SLOW_CLIENTS = {"silent": b"", "unfinished": UNFINISHED + b"a:\r\n" * 8000,
                "not reading": get(LARGE_FILE)}


@pytest.mark.parametrize("secure", [False, True], ids=["plain", "tls"])
@pytest.mark.parametrize("kind", SLOW_CLIENTS)
def test_slow_clients_hold_up_neither_probes_nor_the_stop(start, connect, tmp_path, kind, secure):
    options, tls = [], None
    if secure:
        root = issue(tmp_path, "root")
        own = issue(tmp_path, "fairfilld", root)
        options, tls = ["--tls-cert", own.cert, "--tls-key", own.key], https_context(root)
    service = start(*options)
    for _ in range(MOST_CONNECTIONS + 100):
        connect(service, SLOW_CLIENTS[kind], tls)
    # To wait for the clients would take until the last of them is cut off.
    began = time.monotonic()
    connect(service, SLOW_CLIENTS[kind], tls)
    assert_unharmed(service, tls)
    service.stop()
    assert time.monotonic() - began < REQUEST_TIMEOUT


def test_the_oldest_connection_makes_room(service, connect):
    began = time.monotonic()
    oldest, *_, newest = [connect(service, UNFINISHED) for _ in range(MOST_CONNECTIONS + 1)]
    assert has_news(oldest, PATIENCE) and time.monotonic() - began < REQUEST_TIMEOUT
    newest.sendall(b"\r\n")
    assert reply_of(newest)[0] == 200


def status_under(service, host, path="/ui/overview", **settings):
    return service.http(path, headers={"Host": host}, **settings).status


def test_on_loopback_the_dashboard_has_only_loopbacks_names(service):
    for host in "localhost", "LocalHost.:8080", "a.localhost", "127.0.0.2:1", "[::1]", "[::1]:7451":
        assert status_under(service, host) == 200, host
    for host in "rebound.example", "localhost.example:7451", "127.0.0.1.example", "notlocalhost":
        for path in "/", "/ui/main.js", "/ui/overview", "/ui/server":
            assert status_under(service, host, path) == 403, (host, path)
        for path in "/healthz", "/readyz", "/metrics":
            assert status_under(service, host, path) == 200, (host, path)


def test_more_names_can_be_listed(start):
    service = start("--http-allowed-hosts", "Wall.example, other.example:443,fd00::1")
    for host in "wall.example:7451", "other.example", "[fd00::1]:80", "localhost":
        assert status_under(service, host) == 200, host
    assert status_under(service, "a.wall.example") == 403


@pytest.mark.parametrize("options, status", [([], 200), (["--http-allowed-hosts", "a"], 403)])
def test_with_tokens_any_name_will_do_unless_some_are_listed(start, tmp_path, options, status):
    token = "a-token-that-only-reads"
    (tmp_path / "tokens").write_text(f"{token},viewer,wall\n")
    service = start("--tokens", tmp_path / "tokens", *options)
    assert status_under(service, "proxy.example", token=token) == status
