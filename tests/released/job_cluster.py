"""The stored state that needs format 2: queues, jobs, gangs, cards and past use.

It is added to the cluster of rich_cluster.py, on servers of its own. Its jobs wait for their
queue's limit and never for room. Otherwise they would compete for a reservation, which would then
move as the recording ages.
"""

from harness.client import ids_of
from harness.clusters import framework, seconds, server

SINCE = "0.2.0"
YEAR = 365 * 24 * 3600  # The longest duration that the API takes.
OPTIONS = ["--usage-half-life", f"{YEAR}s"]


def _cards(name, count):
    return {"name": name, "capacity": {"gpu": str(count)}, "devices": ["gpu"]}


def _on_cards(name, gpu, servers, tasks, **fields):
    return {"name": name, "demand": {"gpu": str(gpu)}, "servers": servers, "max_tasks": tasks,
            **fields}


def add_to_snapshot(write):
    member = {"queue": "research/vision", "gang": "train", "expected_runtime": seconds(YEAR),
              "remove_when_done": True}
    write("Apply", allocate=True, queues=[
        {"name": "research", "weight": "2", "guarantee": {"gpu": "2"}, "limit": {"gpu": "3"}},
        {"name": "line", "order": "QUEUE_ORDER_FIFO", "limit": {"cpu": "1"}},
        {"name": "research/vision"}, {"name": "former"}, {"name": "removed"},
    ], servers=[
        _cards("cards", 8), server("line", 4), server("former", 4),
        server("labelled", 0, labels={f"key{i}": "" for i in range(257)}),
    ], frameworks=[
        _on_cards("train-driver", 0.5, ["cards"], 1, min_tasks=1, **member),
        _on_cards("train-workers", 1, ["cards"], 2, min_tasks=2, **member),
        framework("former", queue="former", servers=["former"], max_tasks=4),
        _in_line("line-running", priority=9),
    ])
    write("Apply", frameworks=[_on_cards("over-limit", 2, ["cards"], 1, queue="research")])
    # By name these would go in the opposite order.
    write("Apply", frameworks=[_in_line("line-z")])
    write("Apply", frameworks=[_in_line("line-y")])


def _in_line(name, **fields):
    return framework(name, queue="line", servers=["line"], max_tasks=1, remove_when_done=True,
                     preemptible=False, **fields)


def add_to_log(write):
    write("Release", framework="former", completed=True)
    write("RemoveQueue", name="removed")
    write("Apply", queues=[{"name": "late"}],
          servers=[{"name": "pooled", "capacity": {"gpu": "2"}}],
          frameworks=[_on_cards("pooled", 1, ["pooled"], 1, running={"pooled": 1}),
                      _on_cards("adopted", 1, ["cards"], 1, queue="late")])
    write("Apply", servers=[_cards("pooled", 2)])
    write("Adopt", tasks=[{"framework": "adopted", "server": "cards"}])
    write("Apply", frameworks=[_in_line("line-x")])

    # One task of `scattered` is to move, so that the receiver gets both cards of a server.
    both = ["scattered-0", "scattered-1"]
    write("Apply", servers=[_cards(name, 2) for name in both], frameworks=[
        _on_cards("scattered", 1, both, 2, grace_period=seconds(YEAR),
                  running=dict.fromkeys(both, 1)),
        _on_cards("scattered-receiver", 2, both, 1)])
    write("Reallocate", consolidate=True)


def go_on(client):
    """Checks the state that no list shows, by what it makes the service do."""
    queues = {each.queue.name: each for each in client.list("queues")}
    assert queues["former"].tasks == 0 and queues["former"].past_share > 0

    moved = [task.id for task in client.list("tasks", framework="scattered")
             if task.HasField("eviction")]
    if moved:  # Otherwise a year has passed since the recording, and the task has left already.
        client.Release(task_ids=moved)
    (received,) = client.list("tasks", framework="scattered-receiver")
    assert list(received.devices["gpu"].indexes) == [0, 1]

    line = ["line-running", "line-z", "line-y", "line-x"]
    for ending, following in zip(line, line[1:]):
        client.Release(framework=ending, completed=True, refill=True)
        assert client.task_ids(framework=following), following

    assert not client.task_ids(framework="over-limit")
    client.Release(framework="train-driver", completed=True)
    granted = client.Release(framework="train-workers", completed=True, refill=True).placements
    assert ids_of(granted) == client.task_ids(framework="over-limit") != []
    names = {each.framework.name for each in client.list("frameworks")}
    assert names.isdisjoint(["train-driver", "train-workers", *line[:-1]])
