"""A disk that fails under a running service, and a log that must not grow for ever."""

import subprocess

import pytest

from harness.client import refused
from harness.clusters import bulky_server, framework, server
from harness.disk import file_size_limit, no_space_in
from harness.waiting import wait_for
from harness.watching import Watcher

WRITE = {"request_id": "w", "servers": [server("t", 4), bulky_server("u", 100)]}
SMALL_DISK_BYTES = 4 << 20


@pytest.fixture
def small_disk(tmp_path):
    folder = tmp_path / "disk"
    folder.mkdir()
    mount = subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={SMALL_DISK_BYTES}", "tmpfs",
                            folder], capture_output=True, text=True)
    if mount.returncode != 0:
        pytest.skip(f"cannot mount a small file system: {mount.stderr}")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.fixture(params=["file size limit", "full disk", "failed sync"])
def faulty(request, start, syncs):
    """A service with tasks, and a function that gives the context in which its disk fails."""
    disk = request.getfixturevalue("small_disk") if request.param == "full disk" else None
    service = start(env=syncs.env, data_dir=disk and disk / "data")
    service.client.Apply(servers=[server("s", 4)], frameworks=[framework("a")])
    service.client.Allocate()
    return service, {"file size limit": lambda: file_size_limit(service.process, 4096),
                     "full disk": lambda: no_space_in(disk, SMALL_DISK_BYTES),
                     "failed sync": syncs.failing}[request.param]


def await_readiness(service, ready):
    wait_for(lambda: service.http("/readyz").status == (200 if ready else 503), "/readyz")
    wait_for(lambda: service.client.is_healthy() == ready, "gRPC's health")
    assert service.metrics()("ready") == ready
    assert service.http("/healthz").status == 200


def test_the_write_fails_reads_go_on_and_writes_resume(faulty):
    service, fault = faulty
    client = service.client
    before, watcher = client.state(), Watcher(client)
    with fault():
        with refused("UNAVAILABLE", "STORE_FAILING"):
            client.Apply(**WRITE)
        await_readiness(service, False)
        with refused("UNAVAILABLE", "STORE_FAILING"):
            client.Release(framework="a")
        assert client.state() == before
        assert service.metrics()("commit_failures_total") == 1
        wait_for(lambda: service.log("commit failed"), "the log")
    await_readiness(service, True)
    assert client.state() == before

    reply = client.Apply(**WRITE)
    assert (reply.revision, reply.servers.created) == (3, 2)
    assert [event.server_put.name for event in watcher.until(3)] == ["t", "u"]
    client.Allocate()
    after = client.state()
    assert service.crash_and_restart().client.state() == after


def test_a_failed_write_does_not_come_back_after_recovery_and_a_crash(faulty):
    service, fault = faulty
    before = service.client.state()
    with fault():
        with refused("UNAVAILABLE", "STORE_FAILING"):
            service.client.Apply(**WRITE)
        await_readiness(service, False)
    await_readiness(service, True)
    assert service.crash_and_restart().client.state() == before


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_an_end_during_the_fault_leaves_the_write_to_be_retried_once(faulty, end):
    service, fault = faulty
    tasks = service.client.list("tasks")
    with fault():
        with refused("UNAVAILABLE", "STORE_FAILING"):
            service.client.Apply(**WRITE)
        getattr(service, end)()
    reply = service.start().client.Apply(**WRITE)
    assert (reply.revision, reply.servers.created) == (3, 2)
    assert service.client.list("tasks") == tasks and service.client.revision() == 3


def test_disk_use_follows_the_state_and_not_its_history(start):
    service = start("--watch-history", 10)
    client = service.client
    client.Apply(servers=[server("s", 4)], frameworks=[framework("a")])
    first = client.Allocate(request_id="early")
    for snapshots in range(1, 11):
        for version in range(45):  # 4.5 MB: enough for one more snapshot.
            client.Apply(servers=[bulky_server("u", 100, version)])
        wait_for(lambda: service.metrics()("snapshots_total") >= snapshots, "a snapshot")
    assert sum(file.stat().st_size for file in service.data_dir.iterdir()) < 20 << 20

    before, last = client.state(), client.revision()
    client = service.crash_and_restart().client
    assert client.state() == before
    assert client.Allocate(request_id="early") == first
    assert len(Watcher(client, after_revision=last - 10).until(last)) == 10
