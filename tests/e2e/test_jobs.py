"""A job's life through the API, and adopting work that runs already."""

import pytest

from harness.client import ids_of, refused
from harness.clusters import framework, server
from harness.protos import v1
from harness.watching import Watcher, kind_of

CARDS = {"name": "g", "capacity": {"gpu": "2"}, "devices": ["gpu"]}


def on_cards(name, gpu, **fields):
    return {"name": name, "demand": {"gpu": gpu}, **fields}


def cards(*indexes):
    return {"gpu": {"indexes": indexes}}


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
        ("INVALID_ARGUMENT", "devices", {"devices": {"tpu": {"indexes": [0]}}}),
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
