"""What the gRPC port bounds before any handler runs, and the services that need no token."""

import pathlib
import secrets
import socket
import subprocess
import threading

import grpc
import pytest

from harness.client import Refusal, refused
from harness.clusters import bulky_server, framework, server
from harness.programs import is_sanitized
from harness.protos import HEALTH, REFLECTION, REFLECTION_V1, SCHEDULER, v1
from harness.service import Service
from harness.shims import build_shim, preloading
from harness.watching import Watcher

ALGORITHMS = [grpc.Compression.Gzip, grpc.Compression.Deflate]
MOST_REFLECTION_STREAMS = 256


def compressing(service, algorithm=grpc.Compression.Gzip):
    """gRPC compresses only those messages that it makes smaller."""
    return service.connect(options=[("grpc.default_compression_algorithm", int(algorithm))])


def call_with(client, method, request):
    streams = method.name in ("Restore", "ServerReflectionInfo")
    reply = client.rpc(method)(iter([request]) if streams else request)
    return next(reply) if isinstance(reply, grpc.Call) else reply


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_compressed_requests_work(service, algorithm):
    client, name = compressing(service, algorithm), "n" * 250
    client.Apply(servers=[server(name, 4)], frameworks=[framework(name)])
    client.Apply(servers=[bulky_server(f"s{i}", 100) for i in range(20)])
    assert client.GetServer(name=name).server.server.name == name
    assert len(client.list("servers")) == 21
    assert next(client.Watch(framework=name)).revision == 2

    parts = [v1.RestoreRequest(data=part.data, force=True) for part in client.Backup()]
    assert client.Restore(iter(parts)).servers == 21
    with refused("NOT_FOUND"):
        client.is_healthy(name)
    reflect = client.rpc(REFLECTION_V1.methods[0])
    (reply,) = reflect(iter([reflect.request_class(host=name, list_services="")]))
    assert reply.valid_host == name


@pytest.mark.parametrize("method", [
    *map(SCHEDULER.methods_by_name.get, ["Apply", "Watch", "Optimum", "Backup", "Restore"]),
    *HEALTH.methods, *REFLECTION.methods], ids=lambda method: method.full_name)
def test_a_request_that_inflates_past_the_limit_takes_no_memory(service, method):
    with refused("RESOURCE_EXHAUSTED", "LIMIT_EXCEEDED"):
        call_with(compressing(service), method, bytes((64 << 20) + 1))
    assert service.client.revision() == 0
    assert is_sanitized() or service.memory_bytes("VmHWM") < 64 << 20


def test_a_restore_with_a_part_that_is_refused_changes_nothing(service):
    service.client.Apply(servers=[server("s", 1)])
    parts = [v1.RestoreRequest(data=part.data, force=True) for part in service.client.Backup()]
    with refused("INVALID_ARGUMENT"):
        service.client.Restore(iter([*parts, b"\xff"]))
    assert service.client.revision() == 1


def test_open_reflection_streams_take_no_threads_from_other_calls(start):
    service = start("--max-watchers", 1)
    reflect = service.connect().rpc(REFLECTION.methods[0])
    done = threading.Event()

    def ask_and_stay():
        yield reflect.request_class(list_services="")
        done.wait()

    try:
        streams = [reflect(ask_and_stay()) for _ in range(MOST_REFLECTION_STREAMS)]
        assert all(next(stream).HasField("list_services_response") for stream in streams)
        with pytest.raises(grpc.RpcError) as error:
            next(reflect(ask_and_stay()))
        assert Refusal().read(error.value).reason == "OVERLOADED"
        watcher = Watcher(service.client)
        assert watcher.until(service.client.Apply(servers=[server("s", 1)]).revision)
        assert list(service.client.Backup())
        with refused("RESOURCE_EXHAUSTED", "OVERLOADED"):
            Watcher(service.client)
        service.stop()
    finally:
        done.set()


def test_reflection_says_what_it_does_not_know(service):
    reflect = service.client.rpc(REFLECTION_V1.methods[0])
    requests = [{"file_containing_symbol": "no.Such"}, {"file_by_filename": "no.proto"},
                {"all_extension_numbers_of_type": "no.Such"},
                {"all_extension_numbers_of_type": "fairfill.v1.Server"},
                {"file_by_filename": "fairfill/v1/watch.proto"}]
    replies = reflect(reflect.request_class(**each) for each in requests)
    not_found = grpc.StatusCode.NOT_FOUND.value[0]
    assert [reply.error_response.error_code for reply in replies] == [not_found] * 3 + [0, 0]


def test_a_health_watch_follows_readiness(start, syncs):
    service = start(env=syncs.env)
    watch = service.client.rpc(HEALTH.methods_by_name["Watch"])
    stream, unknown = watch(), watch(service="other")
    first = next(stream)
    assert (first.status, next(unknown).status) == (first.SERVING, first.SERVICE_UNKNOWN)
    with syncs.failing():
        with refused("UNAVAILABLE"):
            service.client.Apply(servers=[server("s", 1)])
        assert next(stream).status == first.NOT_SERVING
    assert next(stream).status == first.SERVING
    service.stop()
    assert next(stream).status == first.NOT_SERVING


def test_an_unknown_method(service):
    with refused("UNIMPLEMENTED"):
        service.client.channel.unary_unary("/fairfill.v1.Scheduler/Other")(b"")


def listening_ports(service, table):
    """Read from the kernel, where an IPv6 socket shows even if nobody can reach it."""
    process = pathlib.Path(f"/proc/{service.process.pid}")
    if not (process / "net" / table).exists():
        return []
    own = set()
    for descriptor in (process / "fd").iterdir():
        own.add(descriptor.resolve().name)
    rows = [line.split() for line in (process / "net" / table).read_text().splitlines()[1:]]
    return [row[1] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in own]


def test_the_ipv4_wildcard_opens_no_ipv6_socket(start_replica, tmp_path):
    (tmp_path / "tokens").write_text(f"{secrets.token_hex()},viewer,nobody\n")
    replica = start_replica("--tokens", tmp_path / "tokens", "--listen", "0.0.0.0:0",
                            "--http", "0.0.0.0:0", "--advertise", "127.0.0.1")
    assert len(listening_ports(replica, "tcp")) == 3
    assert listening_ports(replica, "tcp6") == []


def test_the_ipv6_wildcard_serves_ipv4_on_a_kernel_without_ipv6(tmp_path):
    isolate = ["unshare", "--map-root-user", "--net"]
    if subprocess.run([*isolate, "true"], capture_output=True).returncode != 0:
        pytest.skip("a wildcard is opened only in a network namespace, which is forbidden here")

    class Isolated(Service):
        def _command(self):
            command = super()._command()
            return command | {"args": isolate + command["args"]}

    (tmp_path / "tokens").write_text(f"{secrets.token_hex()},viewer,nobody\n")
    options = ["--tokens", tmp_path / "tokens", "--listen", "[::]:7450", "--http", "[::]:7451"]
    with Isolated(tmp_path / "data", options,
                  preloading(build_shim("no_ipv6_shim", tmp_path))) as service:
        assert sorted(listening_ports(service.start(), "tcp")) == ["00000000:1D1A", "00000000:1D1B"]


def test_a_name_opens_each_of_its_addresses(start):
    service = start("--listen", "localhost:0")
    port = service.log("serving")[0]["grpc"].rpartition(":")[2]
    for *_, address in socket.getaddrinfo("localhost", port, type=socket.SOCK_STREAM,
                                          flags=socket.AI_ADDRCONFIG):
        service.address = f"[{address[0]}]:{port}" if ":" in address[0] else f"{address[0]}:{port}"
        assert service.connect().is_healthy()
