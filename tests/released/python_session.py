"""Usage: python_session.py ADDRESS. Calls every method of the Python client on the path."""

import io
import sys

import fairfill
from fairfill import v1


def main(client):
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


if __name__ == "__main__":
    with fairfill.Client(sys.argv[1]) as connection:
        main(connection)
    print(fairfill.__file__)
