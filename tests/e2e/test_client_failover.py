"""Both clients, given several addresses. The command stands for the C++ client."""

import contextlib
import signal

import pytest

from harness import programs
from harness.client import ids_of
from harness.clusters import framework, server
from harness.waiting import PATIENCE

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
