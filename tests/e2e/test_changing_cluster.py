"""Staying fair under change, over the wire and in real time. The state outlives SIGKILL."""

import signal
import time

import pytest

from harness.client import ids_of
from harness.clusters import framework, seconds, server
from harness.protos import v1
from harness.waiting import wait_for
from harness.watching import Watcher

HOUR = seconds(3600)


def crash(service):
    """Returns a client of the restarted service, which must hold the same."""
    before = service.client.state()
    assert service.crash_and_restart().client.state() == before
    return service.client


def newcomer(client, **settings_of_a):
    """`a` holds all ten places of a server when `b` arrives."""
    client.Apply(servers=[server("s", 30)], frameworks=[framework("a", 3, **settings_of_a)])
    client.Allocate()
    client.Apply(frameworks=[framework("b", 3)])


def test_minimal_reallocation_evicts_five_and_never_a_sixth(service):
    newcomer(service.client)
    assert service.json("explain", "b")["verdict"] == "cannot_fit_now"
    first = service.json("reallocate", "--max-evictions", 2)
    assert first["eviction_limit_reached"] and first["evictions"][0]["task_ids"] == [9, 10]
    assert service.json("reallocate")["evictions"][0]["task_ids"] == [6, 7, 8]
    assert service.json("reallocate")["evictions"] == []
    metrics = service.metrics()
    assert metrics("evictions_total") == metrics("tasks_ended_total", reason="fairness") == 5


@pytest.mark.parametrize("protection", [{"preemptible": False}, {"min_runtime": HOUR}])
def test_protected_tasks_stay(service, protection):
    newcomer(service.client, **protection)
    assert not crash(service).Reallocate().evictions


def test_room_is_handed_over_when_marked_tasks_are_released(service):
    newcomer(service.client, grace_period=HOUR)
    watcher = Watcher(service.client, framework="a")
    plan = service.client.Reallocate()
    assert ids_of(plan.evictions) == [6, 7, 8, 9, 10] and not plan.placements
    for task in watcher.changes("task_marked", 5):
        assert task.eviction.for_framework == "b"
        assert task.eviction.deadline_time.seconds == pytest.approx(time.time() + 3600, abs=120)

    client = crash(service)
    metrics = service.metrics()
    assert metrics("evicting_tasks") == metrics("framework_promised_tasks", framework="b") == 5
    assert client.Explain(framework="b").explanation.verdict == v1.VERDICT_HELD_BY_POLICY
    client.Apply(frameworks=[framework("c", 1)])
    handover = client.Release(task_ids=[9, 10], refill=True).placements
    assert [(each.framework, len(each.task_ids)) for each in handover] == [("b", 2)]

    watcher = Watcher(client)
    client.RemoveFramework(name="b", force=True)
    assert sorted(task.id for task in watcher.changes("task_spared", 3)) == [6, 7, 8]


def test_room_is_handed_over_when_the_time_is_up_even_across_a_crash(service):
    newcomer(service.client, grace_period=seconds(1))
    plan = service.client.Reallocate()
    watcher = Watcher(service.crash_and_restart().client, after_revision=plan.revision)
    assert {task.framework for task in watcher.changes("task_granted", 5)} == {"b"}
    assert {end.reason for end in watcher.changes("task_ended", 5)} == {v1.END_REASON_FAIRNESS}
    deadline = plan.evictions[0].eviction.deadline_time
    assert watcher.events[0].event_time.ToNanoseconds() >= deadline.ToNanoseconds()


def test_room_is_held_back_for_a_large_task(start):
    service = start("--hold-back-after", "200ms")
    service.client.Apply(servers=[server("s", 4)], frameworks=[framework("small")])
    service.client.Allocate()
    watcher = Watcher(service.client)
    service.client.Apply(frameworks=[framework("large", 3, max_tasks=1), framework("huge", 5)])
    assert watcher.changes("reservation_put", 1) == [v1.Reservation(
        framework="large", server="s", kind=v1.RESERVATION_KIND_HOLD_BACK, tasks=1)]

    client = crash(service)
    metrics = service.metrics()
    assert metrics("held_back_servers") == metrics("framework_held_back_tasks", framework="large")
    assert metrics("held_back_servers") == 1
    assert metrics("framework_wait_seconds", framework="large") >= 0.1
    grants = [client.Release(framework="small", count=1, refill=True).placements for _ in range(3)]
    assert [[each.framework for each in grant] for grant in grants] == [[], [], ["large"]]


def test_gangs_start_whole_or_not_at_all(service):
    service.client.Apply(servers=[server(name, 2) for name in "stu"],
                         frameworks=[framework(name, min_tasks=4, max_tasks=4) for name in "ab"])
    assert {each.framework for each in service.client.Allocate().placements} == {"a"}
    client = crash(service)
    assert not client.Reallocate().evictions and not client.Allocate().placements
    assert service.metrics()("framework_min_tasks", framework="b") == 4
    reply = client.Release(framework="a", completed=True, refill=True)
    assert ids_of(reply.placements) == client.task_ids(framework="b") == [5, 6, 7, 8]


def test_cordon_and_uncordon(service):
    service.client.Apply(servers=[server("s", 2)], frameworks=[framework("a")])
    service.run("cordon", "s")
    assert not crash(service).Allocate().placements
    assert service.metrics()("servers", state="cordoned") == 1
    service.run("uncordon", "s")
    assert ids_of(service.client.Allocate().placements) == [1, 2]


def test_a_drain_goes_on_by_itself_after_a_crash(service):
    service.client.Apply(servers=[server("old", 4)], frameworks=[
        framework("a", max_tasks=3), framework("pinned", max_tasks=1, preemptible=False)])
    service.client.Allocate()
    service.client.Apply(servers=[server("new", 2)])
    drain = service.json("drain", "old")
    assert [(each["server"], each["tasks"]) for each in drain["placements"]] == [("new", 2)]
    assert [(each["framework"], each["reason"]) for each in drain["stuck"]] == [
        ("a", "no_room"), ("pinned", "not_preemptible")]

    client = crash(service)
    assert service.metrics()("servers", state="draining") == 1
    watcher = Watcher(client)
    client.Apply(servers=[server("newer", 2)])
    assert watcher.changes("task_granted", 1)[0].server == "newer"
    assert [task.framework for task in client.list("tasks", server="old")] == ["pinned"]


def test_a_server_that_shrinks_stays_overfull_until_reallocation(service):
    service.client.Apply(servers=[server("s", 4)], frameworks=[framework("a")])
    service.client.Allocate()
    service.client.Apply(servers=[server("s", 3)])
    client = crash(service)
    assert service.metrics()("overfull_servers") == 1
    (evicted,) = client.Reallocate().evictions
    assert (evicted.task_ids, evicted.eviction.reason) == ([4], v1.END_REASON_OVERFULL)


def test_a_lease_runs_out_and_a_heartbeat_takes_it_up_again(service):
    service.client.Apply(servers=[server("s", 2)], frameworks=[framework("a")])
    service.client.Allocate()
    watcher = Watcher(service.client)
    service.client.Apply(frameworks=[framework("a", lease=seconds(1))])
    assert watcher.changes("lease_changed", 1)[0].expired
    assert {end.reason for end in watcher.changes("task_ended", 2)} == {v1.END_REASON_LEASE_EXPIRED}

    client = crash(service)
    assert service.metrics()("framework_lease_expired", framework="a") == 1
    assert not client.Allocate().placements
    client.Apply(frameworks=[framework("a", lease=HOUR)])
    assert client.Heartbeat(framework="a").was_expired
    assert ids_of(client.Allocate().placements) == [3, 4]


def test_a_lease_counts_no_time_that_is_renewed_stopped_or_down(start):
    lease = 4
    renewed, stopped, down = services = start(), start(), start()
    for service in services:
        service.client.Apply(servers=[server("s", 2)],
                             frameworks=[framework("a", lease=seconds(lease))])
        service.client.Allocate()
    stopped.process.send_signal(signal.SIGSTOP)
    down.kill()
    for _ in range(2 * lease + 1):
        time.sleep(0.5)
        assert not renewed.client.Heartbeat(framework="a").was_expired
    down.start()
    stopped.process.send_signal(signal.SIGCONT)
    time.sleep(0.3)  # For the service to look at its leases.
    for service in stopped, down:
        assert service.client.task_ids() == [1, 2]
    for service in services:
        wait_for(lambda: service.client.framework("a").lease_expired, "the lease to run out")


def test_hands_free_filling(start):
    client = start("--auto-allocate").client
    watcher = Watcher(client)
    client.Apply(servers=[server("s", 2)], frameworks=[framework("a")])
    watcher.changes("task_granted", 2)
    client.Release(task_ids=[1])
    watcher.changes("task_granted", 3)
    client.Apply(servers=[server("t", 1)])
    assert [task.server for task in watcher.changes("task_granted", 4)] == ["s", "s", "s", "t"]


def test_hands_free_rebalancing_comes_to_rest(start):
    service = start("--reallocate-every", "100ms")
    watcher = Watcher(service.client)
    newcomer(service.client)
    assert {end.for_framework for end in watcher.changes("task_ended", 5)} == {"b"}
    settled, fills = service.client.revision(), service.metrics()("fill_duration_seconds_count")
    wait_for(lambda: service.metrics()("fill_duration_seconds_count") >= fills + 3, "more rounds")
    assert service.client.revision() == settled
    assert service.client.framework("b").tasks == 5


def test_explain_counts_every_server_once(service):
    client = service.client
    zone = {"labels": {"zone": "a"}}
    client.Apply(servers=[server("full", 4, **zone)], frameworks=[framework("other", max_tasks=3)])
    client.Allocate()
    client.Apply(
        servers=[server("elsewhere", 4), server("small", 1, **zone),
                 server("tainted", 4, taints=["gpu"], **zone),
                 server("cordoned", 4, state=v1.SERVER_STATE_CORDONED, **zone)],
        frameworks=[framework("a", 2, selector="zone=a"), framework("huge", 9)])
    answer = service.json("explain", "a")
    assert {each["obstacle"]: each["servers"] for each in answer["obstacles"]} == dict.fromkeys(
        ["selector", "taint", "too_small", "inactive", "full"], 1)
    assert (answer["closest_server"], answer["closest_server_lacks"]) == ("full", {"cpu": "1"})
    assert answer["advice"][0] in service.run("explain", "a").stdout
    assert [service.json("explain", name)["verdict"] for name in ("huge", "other")] == [
        "can_never_fit", "satisfied"]
