"""A release with a grace period, and eviction budgets, through the real programs."""

import re

import pytest

from harness.client import ids_of, refused
from harness.clusters import framework, seconds, server
from harness.formats import format_of_directory
from harness.protos import v1
from harness.watching import Watcher, watch_command

LONG = seconds(3600)


@pytest.fixture
def full(service):
    service.client.Apply(servers=[server("s", 2)], allocate=True,
                         frameworks=[framework("web", max_tasks=2, grace_period=LONG)])
    return service


def test_a_stopping_task_ends_at_its_deadline_and_is_no_eviction(full):
    watcher = Watcher(full.client)
    reply = full.client.Release(task_ids=[1], completed=True, grace_period=seconds(0.2))
    assert (reply.released_tasks, ids_of(reply.released)) == (1, [1])
    (marked,) = watcher.changes("task_marked", 1)
    assert marked.eviction == reply.released[0].eviction
    assert (marked.eviction.stopping, marked.eviction.reason) == (True, v1.END_REASON_RELEASED)
    (ended,) = watcher.changes("task_ended", 1)
    assert (ended.id, ended.reason) == (1, v1.END_REASON_RELEASED)
    metrics = full.metrics()
    assert (metrics("evictions_total"), metrics("tasks_ended_total", reason="released")) == (0, 1)


def test_a_stopping_task_keeps_its_room_through_a_crash_and_a_backup(full, start, tmp_path):
    full.client.Release(task_ids=[1], completed=True, grace_period=LONG)
    assert format_of_directory(full.data_dir) == 3
    tasks = full.client.list("tasks")
    full.run("backup", tmp_path / "backup")
    restored = start()
    restored.run("restore", tmp_path / "backup")
    for client in full.crash_and_restart().client, restored.client:
        assert [(task.id, task.eviction.stopping) for task in client.list("tasks")] == [
            (task.id, task.id == 1) for task in tasks]
        assert not client.Apply(frameworks=[framework("next")], allocate=True).placements
        (granted,) = client.Release(task_ids=[1], refill=True).placements
        assert (granted.framework, len(granted.task_ids)) == ("next", 1)


def test_an_evicted_task_that_is_stopping_keeps_its_reason(full):
    full.client.Apply(frameworks=[framework("late")])
    evicted = ids_of(full.client.Reallocate().evictions)
    (stopping,) = full.client.Release(task_ids=evicted, grace_period=LONG).released
    assert (stopping.eviction.stopping, stopping.eviction.reason) == (True, v1.END_REASON_FAIRNESS)
    assert full.metrics()("evictions_total") == 1


def test_the_command_shows_it_as_stopping_and_not_as_revoked(full):
    before = full.client.revision()
    text = full.run("release", "--task", 1, "--grace-period", "1h").stdout
    assert text.startswith("Began to stop 1 task.")
    for shown in text, full.run("status").stdout:
        assert "STOPPING" in shown and not re.search("REVOKED|evicted", shown)
    (placement,) = full.json("status")["placements"]
    assert "revoked" not in placement and placement["stopping"][0]["task_ids"] == [1]
    with watch_command(full.address, "--after-revision", str(before)) as lines:
        assert "stopping  task 1 of web on s: released, by " in next(lines)


def test_a_negative_grace_period_is_refused(full):
    with refused("INVALID_ARGUMENT", field="grace_period"):
        full.client.Release(framework="web", grace_period={"seconds": -1})


def test_a_drain_says_when_a_budget_holds_it_up(full):
    full.client.Apply(servers=[server("spare", 2)], frameworks=[
        framework("web", max_tasks=2, grace_period=LONG, max_evicting=1)])
    drained = full.json("drain", "s")
    assert [each["tasks"] for each in drained["evictions"]] == [1]
    assert drained["stuck"] == [
        {"framework": "web", "server": "s", "tasks": 1, "reason": "max_evicting"}]
