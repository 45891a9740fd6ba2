"""Both clients, given several addresses. The command stands for the C++ client."""

import concurrent.futures
import contextlib
import json
import signal

import pytest

from harness import programs
from harness.client import ids_of
from harness.clusters import framework, server
from harness.etcd import leader_of
from harness.waiting import PATIENCE
from harness.watching import watch_command

import fairfill  # After the harness, which sets gRPC up.


def addresses(*services):
    return ",".join(service.address for service in services)


@pytest.fixture(params=["python", "command"])
def allocate(request):
    """Fills through a new client, and returns the new tasks' ids."""
    def with_python(*services):
        with fairfill.Client(addresses(*services), timeout=PATIENCE) as client:
            return ids_of(client.allocate().placements)

    def with_command(*services):
        reply = programs.fairfill_json("--address", addresses(*services), "allocate")
        return sorted(task for placement in reply["placements"] for task in placement["task_ids"])
    return with_python if request.param == "python" else with_command


@contextlib.contextmanager
def frozen(service):
    service.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        service.process.send_signal(signal.SIGCONT)


def test_it_passes_over_the_dead_the_frozen_and_the_unavailable(new_service, start, syncs,
                                                                allocate):
    dead, asleep, failing, healthy = new_service(), start(), start(env=syncs.env), start()
    for service, cpus in ((failing, 1), (healthy, 2)):
        service.client.Apply(servers=[server("s", cpus)], frameworks=[framework("a")])
    with frozen(asleep), syncs.failing():
        assert allocate(dead, asleep, failing, healthy) == [1, 2]


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP, signal.SIGTERM],
                         ids=lambda fault: fault.name)
def test_writes_and_watches_outlive_the_leader(new_replica, fault):
    leader, *followers = replicas = [new_replica() for _ in range(3)]
    leader_of([leader.start()])  # Alone at first, so that the clients connect to it.
    everyone = addresses(*replicas)
    with fairfill.Client(everyone, timeout=PATIENCE) as client, watch_command(
            everyone, "--json", "--after-revision", "0") as printed:
        client.apply(servers=[server("s", 4)], frameworks=[framework("a")])
        watch = client.watch(after_revision=client.allocate().revision)
        next(watch)
        assert [json.loads(printed.readline())["revision"] for _ in range(6)] == [1, 1, 2, 2, 2, 2]
        for follower in followers:
            follower.start()
        leader.client.channel.close()

        leader.process.send_signal(fault)
        try:
            with concurrent.futures.ThreadPoolExecutor() as pool:
                # Through a follower, which still takes the old leader for alive.
                command = pool.submit(programs.fairfill, "--address", addresses(*followers, leader),
                                      "release", "a", "--count", 1)
                assert client.release(framework="a", count=1).released_tasks == 1
                command.result()
            assert client.release(task_ids=[1]).revision == 5, "a write was lost or doubled"
            events = (event for response in watch for event in response.events)
            for task_id in (4, 3, 1):
                assert next(events).task_ended.id == task_id
                assert json.loads(printed.readline())["task_ended"]["id"] == task_id
        finally:
            leader.process.kill()
            leader.await_exit()
