"""A job's life through the API, and adopting work that runs already."""

import random

import pytest

from harness.client import ids_of, refused
from harness.clusters import framework, seconds, server
from harness.protos import v1
from harness.watching import Watcher, kind_of

CARDS = {"name": "g", "capacity": {"gpu": "2"}, "devices": ["gpu"]}


def on_cards(name, gpu, **fields):
    return {"name": name, "demand": {"gpu": gpu}, **fields}


def cards(*indexes):
    return {"gpu": v1.DeviceIndexes(indexes=indexes)}


@pytest.fixture
def client(service):
    return service.client


def test_a_job_lives_from_one_call_to_one_release(client):
    start = client.Apply(servers=[server("s", 5)], queues=[{"name": "q"}]).revision
    members = [framework(name, queue="q", gang="g", min_tasks=tasks, max_tasks=tasks,
                         remove_when_done=True) for name, tasks in (("driver", 1), ("workers", 4))]
    trial = client.Apply(frameworks=members, allocate=True, dry_run=True)
    assert not client.list("frameworks")
    started = client.Apply(request_id="r", frameworks=members, allocate=True, create_only=True)
    assert started.placements == trial.placements and started.frameworks.created == 2
    assert client.Apply(request_id="r", frameworks=members, allocate=True,
                        create_only=True) == started

    done = client.Release(task_ids=ids_of(started.placements), completed=True)
    assert (done.revision, done.released_tasks) == (start + 2, 5)
    assert not client.list("frameworks") and not client.list("tasks")
    events = Watcher(client, after_revision=start, framework="driver").until(done.revision)
    assert [kind_of(event) for event in events if kind_of(event) != "framework_put"] == [
        "task_granted", "task_ended", "framework_removed"]


def test_a_gang_that_does_not_fit_gets_nothing(client):
    reply = client.Apply(servers=[server("s", 4)], allocate=True, frameworks=[
        framework("driver", gang="g", min_tasks=1), framework("workers", gang="g", min_tasks=4)])
    assert not reply.placements


def test_a_waiting_job_is_told_when_it_should_start_and_a_short_one_goes_meanwhile(start):
    def job(name, cpu, runtime):
        return framework(name, cpu, max_tasks=1, expected_runtime=seconds(runtime))

    service = start("--hold-back-after", "0s")
    client = service.client
    client.Apply(servers=[server("s", 4)], frameworks=[job("running", 2, 3600)], allocate=True)
    client.Apply(frameworks=[job("wide", 4, 3600)])
    client.Allocate()
    (running,) = client.list("tasks")
    client = service.crash_and_restart().client
    for answer in client.framework("wide"), client.Explain(framework="wide").explanation:
        assert answer.expected_start_time.ToMilliseconds() == (
            running.start_time.ToMilliseconds() + 3_600_000)
    assert not client.framework("running").HasField("expected_start_time")

    reply = client.Apply(frameworks=[job("long", 2, 7200), job("short", 2, 600)], allocate=True)
    assert [each.framework for each in reply.placements] == ["short"]


def test_a_release_that_lets_a_drain_go_on_counts_only_its_own_tasks(client):
    client.Apply(servers=[server("old", 2), server("new", 2)],
                 frameworks=[framework("moves", max_tasks=2, running={"old": 2}),
                             framework("ends", max_tasks=2, running={"new": 2})])
    assert client.Drain(server="old").stuck
    own = client.task_ids(framework="ends")
    reply = client.Release(framework="ends", completed=True)
    assert (ids_of(reply.released), reply.released_tasks) == (own, 2)
    assert ids_of(reply.placements) == client.task_ids(server="new") == client.task_ids()


def test_running_is_adopted_once_and_even_where_it_does_not_fit(client):
    spec = {"servers": [server("s", 2)], "frameworks": [framework("f", running={"s": 3})]}
    first, second = client.Apply(**spec), client.Apply(**spec)
    assert ids_of(first.placements) == [1, 2, 3] and client.GetServer(name="s").server.overfull
    assert not second.placements and second.frameworks.unchanged == 1
    assert second.revision == first.revision


def test_adopt_answers_in_the_order_of_the_request_and_once(client):
    client.Apply(servers=[CARDS], frameworks=[on_cards("a", "0.25"), on_cards("b", "0.25")])
    request = {"request_id": "r", "tasks": [
        {"framework": "b", "server": "g", "count": 2, "devices": cards(1)},
        {"framework": "a", "server": "g", "devices": cards(0)}]}
    reply = client.Adopt(**request)
    assert client.Adopt(**request) == reply
    assert [(task.id, task.framework, list(task.devices["gpu"].indexes))
            for task in client.list("tasks")] == list(zip(reply.task_ids, "bba", ([1], [1], [0])))
    request["tasks"][0]["devices"] = cards(0)
    with refused("ALREADY_EXISTS", "REQUEST_ID_REUSED"):
        client.Adopt(**request)


def test_a_bad_adoption_or_device_changes_nothing(client):
    client.Apply(servers=[CARDS], frameworks=[on_cards("f", "1")])
    good, before = {"framework": "f", "server": "g"}, client.revision()
    for code, field, change in [
        ("NOT_FOUND", "framework", {"framework": "x"}), ("NOT_FOUND", "server", {"server": "x"}),
        ("INVALID_ARGUMENT", "count", {"count": -1}),
        ("INVALID_ARGUMENT", "devices", {"devices": cards(-1)}),
        ("INVALID_ARGUMENT", "devices", {"devices": cards(64)}),
        ("INVALID_ARGUMENT", "devices", {"devices": cards(0, 1)}),
        ("INVALID_ARGUMENT", "devices", {"devices": {"tpu": v1.DeviceIndexes(indexes=[0])}}),
    ]:
        with refused(code) as refusal:
            client.Adopt(tasks=[good, good | change])
        assert refusal.field.startswith(f"tasks[1].{field}"), refusal
    with refused("INVALID_ARGUMENT"):
        client.Adopt(tasks=[good | {"count": 60_000}] * 2)
    with refused("NOT_FOUND", "SERVER_NOT_FOUND"):
        client.Apply(frameworks=[on_cards("new", "1", running={"g": 1, "x": 1})])
    for capacity in "1.5", "65":
        with refused("INVALID_ARGUMENT"):
            client.Apply(servers=[CARDS | {"capacity": {"gpu": capacity}}])
    assert client.revision() == before and not client.list("tasks")


def test_placements_are_grouped_by_card(client):
    reply = client.Apply(servers=[CARDS], frameworks=[on_cards("f", "0.4")], allocate=True)
    assert [(list(each.devices["gpu"].indexes), len(each.task_ids))
            for each in reply.placements] == [([0], 2), ([1], 2)]


def test_explain_tells_free_gpu_from_free_gpu_on_one_card(client):
    client.Apply(servers=[CARDS | {"capacity": {"gpu": "3"}}], frameworks=[on_cards("f", "0.6")],
                 allocate=True)
    assert client.framework("f").tasks == 3
    assert "1.2 free, but at most 0.4 on one card" in " ".join(
        client.Explain(framework="f").explanation.advice)


def test_a_server_that_loses_a_card_keeps_its_tasks_and_shows_what_is_over(service):
    service.client.Apply(servers=[CARDS], frameworks=[on_cards("f", "0.6")], allocate=True)
    tasks = service.client.list("tasks")
    service.client.Apply(servers=[CARDS | {"capacity": {"gpu": "1"}}])
    client = service.crash_and_restart().client
    status = client.GetServer(name="g").server
    assert client.list("tasks") == tasks
    assert status.overfull and len(status.device_use["gpu"].used) == 2
    assert ids_of(client.Reallocate().evictions) == [
        task.id for task in tasks if task.devices["gpu"].indexes == [1]]


def test_pack_decides_the_same_after_a_crash_and_after_a_restore(start, tmp_path):
    def submit(service, numbers):
        for number in numbers:
            dice = random.Random(number)
            demand = {"gpu": dice.choice(["0.25", "0.3", "0.5", "0.7", "1", "2"]),
                      "cpu": str(dice.randint(1, 6))}
            service.client.Apply(allocate=True, frameworks=[
                {"name": f"j{number}", "demand": demand, "max_tasks": 1, "remove_when_done": True}])
            if number >= 20:  # What is learned is then in no framework.
                service.client.RemoveFramework(name=f"j{number - 20}", force=True)
        return [(task.framework, task.server, list(task.devices["gpu"].indexes))
                for task in service.client.list("tasks")]

    steady, crashed, restored = (start("--policy", "pack") for _ in range(3))
    for service in steady, crashed:
        service.client.Apply(servers=[
            {"name": f"g{i}", "capacity": {"cpu": str(8 * (1 + i % 3)), "gpu": str(2 << i % 2)},
             "devices": ["gpu"]} for i in range(8)])
        submit(service, range(60))
    steady.run("backup", tmp_path / "backup")
    restored.run("restore", tmp_path / "backup")
    crashed.crash_and_restart()
    expected = submit(steady, range(60, 80))
    assert len(expected) > 15
    assert submit(crashed, range(60, 80)) == submit(restored, range(60, 80)) == expected


def test_watch_and_a_backup_carry_queues_jobs_and_cards(client):
    client.Apply(servers=[CARDS | {"devices": []}], allocate=True,
                 queues=[{"name": "a/x", "order": v1.QUEUE_ORDER_FIFO}, {"name": "gone"}],
                 frameworks=[on_cards("f", "0.6", queue="a/x", priority=-3, max_tasks=2)])
    client.Apply(servers=[CARDS])
    watcher = Watcher(client, after_revision=0)
    watcher.until(client.RemoveQueue(name="gone").revision)
    assert {queue.name for queue in watcher.changes("queue_put", 0)} == {"a", "a/x", "gone"}
    assert watcher.changes("queue_removed", 0) == ["gone"]
    assert watcher.changes("task_updated", 0) == client.list("tasks") != []

    backup = b"".join(part.data for part in client.Backup())
    before = client.state(), client.list("queues")
    client.RemoveFramework(name="f", force=True)
    client.RemoveServer(name="g")
    with refused("FAILED_PRECONDITION", "NOT_EMPTY"):
        client.Restore(iter([v1.RestoreRequest(data=backup)]))
    client.RemoveQueue(name="a/x")
    client.Restore(iter([v1.RestoreRequest(data=backup, force=True)]))
    assert (client.state(), client.list("queues")) == before


def test_a_full_reallocation_leaves_protected_tasks_that_overbook_a_card(service):
    client = service.client
    client.Apply(servers=[{"name": "s", "capacity": {"gpu": "2"}, "devices": ["gpu"]}],
                 frameworks=[{"name": "f", "demand": {"gpu": "0.6"}, "max_tasks": 2,
                              "preemptible": False}])
    adopted = client.Adopt(tasks=[{"framework": "f", "server": "s", "count": 2,
                                   "devices": {"gpu": v1.DeviceIndexes(indexes=[0])}}]).task_ids
    assert not client.Reallocate(mode=v1.REALLOCATE_MODE_FULL).evictions
    assert client.task_ids() == list(adopted)
