"""Time limits and windows through the real programs. tests/core has their rules."""

import time

import pytest

from harness.client import refused, until_available
from harness.clusters import framework, server
from harness.etcd import leader_of
from harness.formats import format_of_directory
from harness.programs import fairfill
from harness.protos import v1
from harness.real_logs import replay
from harness.waiting import wait_for

CLUSTER = """queues:
  - {name: teaching, max_runtime: 48h}
servers:
  - {name: a, capacity: {cpu: 1}, labels: {rack: r7}}
  - {name: b, capacity: {cpu: 1}, labels: {rack: r7}}
  - {name: c, capacity: {cpu: 1}}
windows:
  - {name: course, selector: "rack=r7", servers: [a], start_time: "2090-03-02T08:00:00Z", \
end_time: "2090-03-02T12:00:00Z", queue: teaching, reason: Exams}
frameworks:
  - {name: f, demand: {cpu: 1}, max_tasks: 1, max_runtime: 1h}
"""


@pytest.fixture
def loaded(service):
    service.run("apply", "-", stdin=CLUSTER)
    return service


def test_what_is_applied_is_exported_and_outlives_a_crash(service):
    typed = CLUSTER.replace("48h", "2d")
    typed = typed.replace('"2090-03-02T08:00:00Z"', "2090-03-02 09:00 +01:00")
    assert "1 window (1 new, 0 changed)" in service.run("apply", "-", stdin=typed).stdout
    service.crash_and_restart()
    assert service.run("export").stdout == CLUSTER
    service.stop()
    assert format_of_directory(service.data_dir) == 3


def test_a_window_outlives_a_failover_and_then_evicts(start_replicas):
    replicas = start_replicas(2)
    leader = leader_of(replicas)
    soon = int(time.time()) + 3
    leader.client.Apply(servers=[server("s", 1)], frameworks=[framework("f")], allocate=True)
    leader.client.Apply(windows=[
        {"name": "w", "start_time": {"seconds": soon}, "end_time": {"seconds": soon + 9999}}])
    leader.kill()
    other = next(each for each in replicas if each is not leader)
    wait_for(lambda: until_available(other.client.GetSummary).tasks == 0, "the eviction")
    assert [each.window.name for each in other.client.list("windows")] == ["w"]


def test_a_time_limit_ends_a_job(service):
    service.client.Apply(servers=[server("s", 1)])
    service.run("submit", "job", "--demand", "cpu=1", "--max-runtime", "200ms")
    wait_for(lambda: not service.client.list("frameworks"), "the job to be removed")
    assert service.metrics()("tasks_ended_total", reason="time_limit") == 1


def test_a_planned_drain_warns_shows_and_can_be_removed(loaded):
    loaded.run("submit", "fixed", "--demand", "cpu=1", "--servers", "b", "--preemptible", "false")
    planned = loaded.run("drain", "--selector", "rack=r7", "--at", "2d", "--until", "4h",
                         "--reason", "BIOS", "--name", "bios")
    assert 'cannot evict 1 protected task, first of "fixed" on "b"' in planned.stderr
    window = loaded.json("status")["windows"][0]
    assert (window["name"], window["servers"], window["protected_tasks"]) == ("bios", 2, 1)
    assert "not preemptible" in loaded.run("windows").stdout
    loaded.run("submit", "long", "--demand", "cpu=1", "--servers", "b", "--max-runtime", "3d")
    assert "Wait for window bios (BIOS)" in loaded.run("explain", "long").stdout
    loaded.run("remove", "window", "bios")
    assert [each["name"] for each in loaded.json("windows")["windows"]] == ["course"]


def test_a_reader_sees_a_window_come_near_without_any_write(service):
    start = int(time.time()) + 3
    service.client.Apply(servers=[server("s", 1)], frameworks=[framework("f")], windows=[
        {"name": "w", "start_time": {"seconds": start}, "end_time": {"seconds": start + 9999}}])
    wait_for(lambda: service.client.Explain(framework="f").explanation.obstacles[0].obstacle
             == v1.OBSTACLE_WINDOW, "the window to close the server")


@pytest.mark.parametrize("choice", [["a", "b"], ["--selector", "rack=r7"]])
def test_several_servers_are_drained_without_moving_tasks_between_them(loaded, choice):
    loaded.run("adopt", "f", "a")
    assert "Draining 2 servers: evicted 1 task" in loaded.run("drain", *choice).stdout
    assert [task.server for task in loaded.client.list("tasks")] == ["c"]


@pytest.mark.parametrize("arguments, status, cause", [
    ([], 2, "name a SERVER"), (["a", "typo"], 1, "no such server"),
    (["typo", "--at", "1h"], 1, "no such server"),
    (["--selector", "rack=r8"], 1, "no server matches"),
    (["a", "--at", "someday"], 2, "--at"), (["a", "--at", "2001-01-01"], 2, "in the past"),
    (["a", "--at", "2090-01-02", "--until", "2090-01-01"], 2, "must be after"),
    (["a", "--reason", "x"], 2, "give --at or --until")])
def test_a_bad_drain_changes_nothing(loaded, arguments, status, cause):
    assert cause in loaded.run("drain", *arguments, status=status).stderr
    assert loaded.run("export").stdout == CLUSTER


@pytest.mark.parametrize("old, new, cause", [
    ("08:00:00Z", "08:00:00", "with its offset"), ("T12", "T07", "must be after start_time"),
    ('selector: "rack=r7"', "selector: ", "has no value"),
    ("2090-03-02T08", "2090-02-30T08", "start_time")])
def test_a_bad_window_in_a_file_is_named_by_its_line(old, new, cause):
    error = fairfill("simulate", "-", stdin=CLUSTER.replace(old, new), status=1).stderr
    assert cause in error and ":8" in error


def test_a_window_needs_both_times(service):
    with refused("INVALID_ARGUMENT", field="windows[0].start_time"):
        service.client.Apply(windows=[{"name": "w", "end_time": {"seconds": 4_000_000_000}}])


def test_a_replay_heeds_a_time_limit(tmp_path):
    cluster, jobs = tmp_path / "cluster.yaml", tmp_path / "jobs.csv"
    cluster.write_text("servers: [{name: s, capacity: {cpu: 1}}]\n"
                       "frameworks: [{name: f, demand: {cpu: 1}, max_runtime: 100s, "
                       "grace_period: 10s}]")
    jobs.write_text("arrival,framework,duration,tasks\n0,f,1000,3\n")
    report = replay(cluster, jobs)
    assert (report["execution_seconds"], report["evicted_tasks"]) == (330, 3)
