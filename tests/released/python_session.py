"""Usage: python_session.py ADDRESS VERSION

Calls the methods that this release added to the Python client, with the client on the path.
"""

import io
import sys

import fairfill
from fairfill import v1


def share_servers(client):
    applied = client.apply(
        servers=[v1.Server(name=name, capacity={"cpu": "4"}) for name in ("a", "b")],
        frameworks=[v1.Framework(name="web", demand={"cpu": "1"}, lease={"seconds": 3600})])
    assert (applied.servers.created, applied.frameworks.created) == (2, 1)
    filled = client.allocate(request_id="fill")
    assert sum(len(each.task_ids) for each in filled.placements) == 8
    assert client.allocate(request_id="fill") == filled
    assert [task.id for task in client.list_tasks(page_size=3)] == list(range(1, 9))
    assert not client.heartbeat(framework="web").was_expired

    client.apply(frameworks=[v1.Framework(name="batch", demand={"cpu": "1"})])
    assert client.explain(framework="batch").explanation.verdict != v1.VERDICT_FITS_NOW
    assert [round(each.tasks) for each in client.optimum().frameworks] == [4, 4]
    assert sum(len(each.task_ids) for each in client.reallocate().evictions) == 4
    assert client.get_framework(name="batch").framework.tasks == 4
    assert client.release(framework="web", count=1, refill=True).released_tasks == 1
    client.set_max_tasks(framework="web", max_tasks=4)
    assert [each.tasks for each in client.list_frameworks()] == [4, 4]
    assert list(client.list_reservations()) == []

    client.cordon(server="a")
    assert client.get_server(name="a").server.server.state == v1.SERVER_STATE_CORDONED
    assert client.drain(server="a").stuck[0].reason == v1.STUCK_REASON_NO_ROOM
    client.uncordon(server="a")
    assert [each.server.state for each in client.list_servers()] == [v1.SERVER_STATE_ACTIVE] * 2

    first = next(each for each in client.watch(after_revision=0) if each.events).events[0]
    assert (first.revision, first.server_put.name) == (1, "a")

    backup = io.BytesIO()
    assert client.backup(backup) == client.get_summary().revision
    try:
        client.remove_server(name="a")
        raise AssertionError("a server with tasks was removed")
    except fairfill.Error as error:
        assert error.reason == "HOLDS_TASKS"
    assert client.remove_framework(name="web", force=True).released_tasks == 4
    assert client.restore(data=backup.getvalue(), force=True).tasks == 8


def run_jobs(client):
    applied = client.apply(
        queues=[v1.Queue(name="team", limit={"gpu": "3"}, order=v1.QUEUE_ORDER_FIFO)],
        servers=[v1.Server(name="a", capacity={"gpu": "4"}, devices=["gpu"])],
        frameworks=[v1.Framework(name="old", demand={"gpu": "1"}, max_tasks=1)])
    assert applied.queues.created == 1
    running = v1.RunningTasks(framework="old", server="a",
                              devices={"gpu": v1.DeviceIndexes(indexes=[2])})
    assert list(client.adopt(tasks=[running]).task_ids) == [1]

    gang = [v1.Framework(name=name, queue="team", gang="train", demand={"gpu": "1"},
                         min_tasks=tasks) for name, tasks in [("driver", 1), ("workers", 2)]]
    started = client.submit(*gang, request_id="train")
    assert sorted(card for each in started.placements
                  for card in each.devices["gpu"].indexes) == [0, 1, 3]
    assert client.submit(*gang, request_id="train") == started
    try:
        client.submit(*gang)
        raise AssertionError("a job was submitted twice")
    except fairfill.Error as error:
        assert error.reason == "FRAMEWORK_EXISTS"
    assert [(each.queue.name, each.used["gpu"]) for each in client.list_queues()] == [("team", "3")]

    for member in gang:
        client.release(framework=member.name, completed=True)
    assert [each.framework.name for each in client.list_frameworks()] == ["old"]
    client.remove_queue(name="team")
    assert list(client.list_queues()) == []


if __name__ == "__main__":
    with fairfill.Client(sys.argv[1]) as connection:
        {"0.1.0": share_servers, "0.2.0": run_jobs}[sys.argv[2]](connection)
    print(fairfill.__file__)
