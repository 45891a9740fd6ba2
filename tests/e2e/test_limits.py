"""Past a limit comes a refusal, and nothing changes."""

import pytest

from harness.client import Refusal, refused
from harness.clusters import apply_of_many, bulky_server, framework, server
from harness.programs import is_sanitized
from harness.protos import v1
from harness.waiting import wait_for
from harness.watching import Watcher

# The field, its limit, and an Apply that holds so many.
LIMITS = [
    ("request_id", 128, lambda n: {"request_id": "r" * n}),
    ("servers[0].name", 253, lambda n: {"servers": [server("s" * n, 1)]}),
    ("servers[0].labels", 2048,
     lambda n: {"servers": [server("s", 1, labels={f"k{i}": "v" for i in range(n)})]}),
    ("servers[0].taints", 64,
     lambda n: {"servers": [server("s", 1, taints=[f"k{i}" for i in range(n)])]}),
    ("servers[0].capacity", 64,
     lambda n: {"servers": [{"name": "s", "capacity": {f"r{i}": "1" for i in range(n)}}]}),
    ("frameworks[0].selector", 16_384,
     lambda n: {"frameworks": [framework("a", selector="k".ljust(n))]}),
    ("frameworks", 200_000, lambda n: {"request": apply_of_many(n)}),
    ("queues", 20_000, lambda n: {"queues": [{"name": f"q{i}"} for i in range(n)]}),
    ("queues[0].name", 16, lambda n: {"queues": [{"name": "/".join("q" * n)}]}),
    ("frameworks[1024].gang", 1024,
     lambda n: {"frameworks": [framework(f"f{i:04}", gang="g") for i in range(n)]}),
]


@pytest.mark.parametrize("field, limit, request_of", LIMITS, ids=[each[0] for each in LIMITS])
def test_a_limit_is_allowed_and_one_more_is_not(service, field, limit, request_of):
    with refused("INVALID_ARGUMENT", "LIMIT_EXCEEDED", field) as refusal:
        service.client.Apply(**request_of(limit + 1))
    assert str(limit) in refusal.message
    assert service.client.revision() == 0
    service.client.Apply(**request_of(limit))


def test_oversize_requests(service):
    client = service.client
    with refused("RESOURCE_EXHAUSTED"):
        client.Apply(request_id="r" * (65 << 20))
    with refused("INVALID_ARGUMENT", "LIMIT_EXCEEDED", "servers"):
        client.Apply(b"\x1a\x00" * 10_000_000)  # Empty servers: gigabytes, once decoded.
    with refused("INVALID_ARGUMENT", "LIMIT_EXCEEDED", "task_ids"):
        client.Release(task_ids=[1] * 1_000_001)
    with refused("NOT_FOUND", "SERVER_NOT_FOUND") as refusal:
        client.GetServer(name="s" * (1 << 20))
    assert len(refusal.message) < 1024
    with refused("INVALID_ARGUMENT", field="servers[0].capacity.cpu") as refusal:
        client.Apply(servers=[server("s", "1e999999999")])
    assert "2Pi" in refusal.message
    assert client.revision() == 0
    assert is_sanitized() or service.memory_bytes("VmHWM") < 400 << 20


def test_watchers(start):
    service = start("--max-watchers", 3)
    watchers = [Watcher(service.client) for _ in range(3)]
    with refused("RESOURCE_EXHAUSTED", "OVERLOADED"):
        Watcher(service.client)
    assert service.metrics()("watchers") == 3
    watchers.pop().stream.cancel()
    wait_for(lambda: service.metrics()("rpc_duration_seconds_count", method="Watch") == 2,
             "the stream to end")
    watchers.append(Watcher(service.client))
    revision = service.client.Apply(servers=[server("s", 1)]).revision
    assert all(watcher.until(revision) for watcher in watchers)


def test_a_full_queue_sheds_writes_and_keeps_those_that_it_took(start, syncs):
    service = start("--max-queued-writes", 8, env=syncs.env)
    client = service.client
    with syncs.stalling(lambda: client.Apply.future(frameworks=[framework("a")])):
        writes = {f"s{i}": client.Apply.future(servers=[server(f"s{i}", 1)]) for i in range(50)}
        wait_for(lambda: sum(write.done() for write in writes.values()) == 42, "the refusals")
        shed = {name for name, write in writes.items() if write.done()}
        assert service.metrics()("queued_writes") == 8
        assert client.revision() == 0
    assert {Refusal().read(writes[name].exception()).reason for name in shed} == {"OVERLOADED"}
    assert all(writes[name].result().servers.created for name in writes.keys() - shed)
    assert {each.server.name for each in client.list("servers")} == writes.keys() - shed


def test_memory_stays_flat_under_overload(start, syncs):
    service = start("--max-queued-writes", 4, env=syncs.env)
    client = service.client
    request = v1.ApplyRequest(servers=[bulky_server("s", 100)]).SerializeToString()

    def flood(rounds):
        for _ in range(rounds):
            for write in [client.Apply.future(request) for _ in range(20)]:
                assert Refusal().read(write.exception()).reason == "OVERLOADED"

    with syncs.stalling(lambda: client.Apply.future(frameworks=[framework("a")])):
        queued = [client.Apply.future(request) for _ in range(4)]
        wait_for(lambda: service.metrics()("queued_writes") == 4, "the queue to fill")
        flood(10)
        before = service.memory_bytes()
        flood(50)  # 100 MB.
        assert service.memory_bytes() - before < 30 << 20
    assert [write.result().revision for write in queued] == [2] * 4


@pytest.mark.parametrize("method, fields", [
    ("Allocate", {}), ("Allocate", {"options": {"policy": "coarse-drf"}}),
    ("Allocate", {"options": {"policy": "tsf", "step": 100_000}}),
    ("Allocate", {"options": {"policy": "guided"}}),
    ("Reallocate", {"mode": v1.REALLOCATE_MODE_FULL})], ids=str)
def test_a_tiny_demand_on_a_huge_cluster_stops_at_the_task_limit(start, method, fields):
    service = start("--task-limit", 2000)
    client = service.client
    client.Apply(servers=[server(f"s{i}", "1Pi") for i in range(200)],
                 frameworks=[framework("dust", "1m")])
    with refused("FAILED_PRECONDITION", "TASK_LIMIT") as refusal:
        for _ in range(2):  # The first call may fill up to the limit.
            assert getattr(client, method)(**fields).more
    assert "2000" in refusal.message
    assert service.metrics()("tasks") <= 2000
    assert is_sanitized() or service.memory_bytes("VmHWM") < 200 << 20

    client.Release(framework="dust")
    client.SetMaxTasks(framework="dust", max_tasks=2000)
    assert not client.Allocate().more
    assert client.framework("dust").tasks == 2000


def test_hands_free_filling_comes_to_rest_at_the_task_limit(start):
    service = start("--task-limit", 1000, "--auto-allocate")
    service.client.Apply(servers=[server("s", "1Pi")], frameworks=[framework("dust", "1m")])
    (warning,) = wait_for(lambda: service.log("automatic write failed"), "the warning")
    assert "1000" in warning["error"]
    assert not service.client.Reallocate().placements
    assert service.client.framework("dust").tasks == 1000


def test_explain_says_when_the_cluster_is_at_its_task_limit(start):
    client = start("--task-limit", 10).client
    client.Apply(servers=[server("s", 100)], frameworks=[framework("first")], allocate=True)
    client.Apply(frameworks=[framework("late")])
    explanation = client.Explain(framework="late").explanation
    assert explanation.verdict == v1.VERDICT_HELD_BY_POLICY
    assert "the cluster holds 10 tasks of the 10 that it may" in explanation.advice[0]


def test_too_many_running_tasks_are_refused_before_any_is_adopted(service):
    names = [f"s{i}" for i in range(2000)]
    with refused("INVALID_ARGUMENT", "LIMIT_EXCEEDED") as refusal:
        service.client.Apply(servers=[server(name, 1) for name in names],
                             frameworks=[framework("f", running=dict.fromkeys(names, 100_000))])
    assert refusal.field.startswith("frameworks[0].running.s")
    assert service.client.revision() == 0
    assert is_sanitized() or service.memory_bytes("VmHWM") < 200 << 20
