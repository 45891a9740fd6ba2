"""TLS and mutual TLS on both ports, with certificates that change."""

import shutil
import types

import pytest

from harness.certificates import Identity, grpc_credentials, https_context, issue, replace_file
from harness.client import Refusal, refused
from harness.clusters import server
from harness.waiting import wait_for
from harness.watching import Watcher

import grpc  # After the harness, which sets it up.

RELOAD_FAILED = "reload failed; the old ones stay in use"


@pytest.fixture(scope="module")
def authorities(tmp_path_factory):
    """Two that know nothing of each other, each with a server's and a client's certificate."""
    def make(name):
        folder = tmp_path_factory.mktemp(name)
        root = issue(folder, name)
        return types.SimpleNamespace(root=root, server=issue(folder, "fairfilld", root),
                                     client=issue(folder, "operator", root))
    return make("old"), make("new")


@pytest.fixture
def files(authorities, tmp_path):
    """The service's own copies, at first of the old ones."""
    old, _ = authorities
    shutil.copy(old.root.cert, tmp_path / "roots")
    shutil.copy(old.server.cert, tmp_path / "cert")
    shutil.copy(old.server.key, tmp_path / "key")
    return types.SimpleNamespace(
        cert=tmp_path / "cert", key=tmp_path / "key", roots=tmp_path / "roots",
        options=["--tls-cert", tmp_path / "cert", "--tls-key", tmp_path / "key"])


def admitted(service, root, identity=None):
    """Whether a new connection is served: by gRPC, and by HTTP."""
    client = service.connect(credentials=grpc_credentials(root, identity))
    try:
        by_grpc = client.revision() >= 0
    except grpc.RpcError as error:
        assert Refusal().read(error).code == "UNAVAILABLE"
        by_grpc = False
    client.channel.close()
    try:
        by_http = service.http("/metrics", tls=https_context(root, identity)).status == 200
    except OSError:
        by_http = False
    return by_grpc, by_http


BOTH, NEITHER = (True, True), (False, False)


def test_tls(start, authorities, files):
    old, new = authorities
    service = start(*files.options)
    assert admitted(service, old.root) == BOTH
    assert admitted(service, new.root) == NEITHER
    with refused("UNAVAILABLE"):
        service.client.GetSummary()
    with pytest.raises(OSError):
        service.http("/metrics")
    assert service.json("status", "--tls-ca", old.root.cert)["revision"] == 0
    assert "certificate" in service.run("status", "--tls-ca", new.root.cert, status=1).stderr


def test_mutual_tls(start, authorities, files):
    old, new = authorities
    service = start(*files.options, "--tls-client-ca", files.roots)
    assert admitted(service, old.root, old.client) == BOTH
    assert admitted(service, old.root, new.client) == admitted(service, old.root) == NEITHER
    for probe in "/healthz", "/readyz":
        assert service.http(probe, tls=https_context(old.root)).status == 200
    service.run("allocate", "--tls-ca", old.root.cert, "--client-cert", old.client.cert,
                "--client-key", old.client.key)
    (write,) = wait_for(lambda: service.log("write"), "the log")
    assert write["caller"] == "certificate:operator"


def test_with_tokens_too_a_caller_needs_both(start, authorities, files, tmp_path):
    old, _ = authorities
    token = "t" * 16
    (tmp_path / "tokens").write_text(f"{token},viewer,graphs\n")
    service = start(*files.options, "--tls-client-ca", files.roots, "--tokens", tmp_path / "tokens")
    credentials = grpc_credentials(old.root, old.client)
    with refused("UNAUTHENTICATED"):
        service.connect(None, credentials).GetSummary()
    with refused("PERMISSION_DENIED"):
        service.connect(token, credentials).Allocate()
    assert [service.http("/metrics", bearer, https_context(old.root, identity)).status
            for bearer, identity in [(token, old.client), (token, None), (None, old.client)]] == [
                200, 401, 401]


def test_a_new_certificate_is_taken_only_with_its_key(start, authorities, files):
    old, new = authorities
    service = start(*files.options)
    client = service.connect(credentials=grpc_credentials(old.root))
    watcher = Watcher(client)
    chain = new.server.cert.read_bytes()
    for failures, broken in enumerate([chain[:300], chain], start=1):
        replace_file(files.cert, broken)
        wait_for(lambda: len(service.log(RELOAD_FAILED)) == failures, "the reload")
        assert admitted(service, old.root) == BOTH
    assert "does not match" in service.log(RELOAD_FAILED)[-1]["error"]

    replace_file(files.key, new.server.key.read_bytes())
    wait_for(lambda: admitted(service, new.root) == BOTH, "the new certificate")
    assert admitted(service, old.root) == NEITHER
    assert watcher.until(client.Apply(servers=[server("s", 1)]).revision)
    for key in old.server.key, new.server.key:
        assert key.read_text().splitlines()[2] not in service.log_text()


def test_the_roots_for_clients_are_reloaded(start, authorities, files):
    old, new = authorities
    service = start(*files.options, "--tls-client-ca", files.roots)
    replace_file(files.roots, b"")
    wait_for(lambda: service.log(RELOAD_FAILED), "the reload")
    assert admitted(service, old.root, old.client) == BOTH
    assert admitted(service, old.root) == NEITHER
    replace_file(files.roots, new.root.cert.read_bytes())
    wait_for(lambda: admitted(service, old.root, new.client) == BOTH, "the new roots")
    assert admitted(service, old.root, old.client) == NEITHER


def test_bad_files_stop_a_start(new_service, authorities, tmp_path):
    old, new = authorities
    for pair, words in [(Identity(old.server.cert, new.server.key), "does not match"),
                        (Identity(old.server.key, old.server.key), "--tls-cert"),
                        (Identity(old.server.cert, tmp_path / "absent"), "absent")]:
        assert words in new_service("--tls-cert", pair.cert, "--tls-key", pair.key).fail_to_start()
    assert "--tls-key" in new_service("--tls-client-ca", old.root.cert).usage_error()
