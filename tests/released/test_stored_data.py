"""A release's data directory, backup and etcd prefix open whole, and the work in them goes on."""

import base64
import datetime
import json
import subprocess

import pytest

import job_cluster
import rich_cluster
from harness.client import ids_of
from harness.clusters import assert_books_balance, framework, server
from harness.protos import v1
from harness.sole_replica import SoleReplica
from harness.waiting import PATIENCE, wait_for
from harness.watching import Watcher


# Each source gives a service, the store that was recorded, and for a restore its revision.
@pytest.fixture
def from_directory(version, release, start):
    return start(*rich_cluster.options(version), data_dir=release / "data"), "sqlite", None


@pytest.fixture
def from_backup(version, release, start):
    service = start(*rich_cluster.options(version))
    # Without a request id, whose answer would make the recorded ones expire by their age.
    request = v1.RestoreRequest(data=(release / "backup").read_bytes())
    return service, "sqlite", service.client.Restore(iter([request])).revision


@pytest.fixture
def from_etcd(version, release, new_etcd):
    etcd = new_etcd().start()
    for key, value in json.loads((release / "etcd-keys.json").read_text()).items():
        subprocess.run(["etcdctl", "--endpoints", etcd.url, f"--command-timeout={PATIENCE}s",
                        f"--dial-timeout={PATIENCE}s", "put", base64.b64decode(key)],
                       input=base64.b64decode(value), stdout=subprocess.DEVNULL, check=True)
    with SoleReplica(etcd, "/released", rich_cluster.options(version)) as service:
        yield service.start(), "etcd", None


def assert_contains(present, recorded, path):
    """Later releases may add fields, and nothing else."""
    if isinstance(recorded, dict):
        for key, value in recorded.items():
            assert key in present, f"{path}.{key}"
            assert_contains(present[key], value, f"{path}.{key}")
    elif isinstance(recorded, list):
        assert len(present) == len(recorded), path
        for index, pair in enumerate(zip(present, recorded)):
            assert_contains(*pair, f"{path}[{index}]")
    else:
        assert present == recorded, path


def without_servers(state, names):
    """Leaves out those servers, and the frameworks that are named after them."""
    def is_kept(item):
        subject = item.get("server") or item["framework"]
        name = subject if isinstance(subject, str) else subject["name"]
        return not name.startswith(tuple(names))
    return {kind: list(filter(is_kept, items)) for kind, items in state.items()}


def is_due(task):
    deadline = datetime.datetime.fromisoformat(task["eviction"]["deadline_time"])
    return deadline.timestamp() < datetime.datetime.now().timestamp() + PATIENCE / 2


def assert_handed_over(client, victim):
    name = victim["server"]
    wait_for(lambda: client.task_ids(framework=f"{name}-receiver"), f"the handover on {name}")
    assert int(victim["id"]) not in client.task_ids() and len(client.task_ids(server=name)) == 4


def see_a_hold_without_prospect_end(client, state, opened_at):
    """Release 0.1.0 held room behind tasks that need never end. Such a hold is loaded, and then
    ended as any other would be. This takes it out of `state`."""
    frameworks = {each["framework"]["name"]: each for each in state["frameworks"]}
    if frameworks["held"]["framework"].get("preemptible", True):
        return
    (ended,) = Watcher(client, after_revision=opened_at, framework="starved").changes(
        "reservation_put", 1)
    assert (ended.server, ended.tasks) == ("held", 0)
    frameworks["starved"]["held_back_tasks"] = "0"
    state["reservations"] = [each for each in state["reservations"] if each["server"] != "held"]


@pytest.mark.parametrize("source", ["from_directory", "from_backup", "from_etcd"])
def test_it_opens_whole_and_goes_on(version, release, source, request):
    service, store, restored_at = request.getfixturevalue(source)
    recorded = json.loads((release / f"{store}-contents.json").read_text())
    see_a_hold_without_prospect_end(service.client, recorded["state"],
                                    restored_at or recorded["revision"])
    marked = [task for task in recorded["state"]["tasks"] if "eviction" in task]
    victims = [task for task in marked if task["eviction"]["reason"] == "END_REASON_FAIRNESS"]
    due = [victim for victim in victims if is_due(victim)]
    for victim in due:
        assert_handed_over(service.client, victim)
    changed = [victim["server"] for victim in due]
    if any(is_due(task) for task in marked if task not in victims):
        wait_for(lambda: service.client.task_ids(framework="scattered-receiver"), "the move")
        changed.append("scattered")

    def assert_whole():
        assert_contains(without_servers(rich_cluster.state_of(service), changed),
                        without_servers(recorded["state"], changed), "state")
        assert_contains(rich_cluster.queues_of(service, version), recorded.get("queues", []),
                        "queues")
        assert service.client.revision() >= recorded["revision"]
        for kept in recorded["answers"]:
            reply = getattr(service.client, kept["method"])(**kept["request"])
            assert_contains(rich_cluster.as_json(reply), kept["reply"], kept["method"])

    assert_whole()
    client = service.crash_and_restart().client
    assert_whole()

    for victim in victims:
        client.Release(task_ids=[int(victim["id"])])
        assert_handed_over(client, victim)
    assert client.Heartbeat(framework="lease-expired").was_expired
    assert not client.Heartbeat(framework="leased").was_expired
    client.Release(framework="held")
    client.Release(framework="overfull")
    client.Apply(servers=[server("spare", 2)],
                 frameworks=[framework("draining", servers=["draining", "spare"], max_tasks=2)])
    wait_for(lambda: not client.task_ids(server="draining"), "the drain to go on")
    granted = ids_of(client.Allocate().placements)
    assert min(granted) > max(int(task["id"]) for task in recorded["state"]["tasks"])
    assert client.framework("starved").tasks == 1
    if rich_cluster.has_jobs(version):
        job_cluster.go_on(client)
    assert_books_balance(client.state())
