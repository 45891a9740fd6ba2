"""Replicas of each release and of today's code, on one prefix in etcd."""

import itertools
import signal

import pytest

import rich_cluster
from harness.client import ids_of, refused, until_available
from harness.clusters import assert_books_balance, bulky_server, framework, server
from harness.etcd import leader_of
from harness.formats import NEW_FEATURES, format_of_prefix
from harness.waiting import repeating, wait_for
from released_service import FORMAT_OF, with_each_later_feature

ADVICE = "; upgrade fairfilld"
NEWER_THAN_1 = f"the newer format 2, and this fairfilld reads up to format 1{ADVICE}"
before_format_2 = pytest.mark.parametrize("version", ["0.1.0"])


@pytest.fixture
def start_as(new_service, new_released_service, etcd, prefix):
    """Starts a replica that is "old" or "new". The first that it starts leads."""
    def start(age, *options):
        make = new_released_service if age == "old" else new_service
        # The lease is long, so that a loaded machine causes no election.
        return make("--etcd", etcd.address, "--etcd-prefix", prefix, "--leader-lease", "60s",
                    *options).start()
    return start


def assert_agree(version, *replicas):
    first, *others = (rich_cluster.holdings_of(replica, version) for replica in replicas)
    assert all(other == first for other in others)


def force_a_snapshot(leader):
    versions = itertools.count()
    before = leader.metrics()("snapshots_total")

    def write_more():
        until_available(leader.client.Apply, servers=[bulky_server("bulky", 100, next(versions))])
        return leader.metrics()("snapshots_total") > before
    wait_for(write_more, "a snapshot")


@pytest.mark.parametrize("first, second", [("old", "new"), ("new", "old")])
def test_either_follows_the_other_and_takes_over(version, start_as, etcd, prefix, first, second):
    leader, follower = start_as(first, *rich_cluster.options(version)), start_as(second)
    assert leader_of([leader, follower]) is leader
    answers = rich_cluster.build(leader, version)
    follower.client.SetMaxTasks(framework="gang", max_tasks=4)
    from_snapshot = start_as(second)
    assert_agree(version, leader, follower, from_snapshot)

    from_snapshot.stop()
    leader.stop()
    leader_of([follower])
    for kept in answers:
        reply = getattr(follower.client, kept["method"])(**kept["request"])
        assert rich_cluster.as_json(reply) == kept["reply"]
    follower.client.Release(framework="constrained", count=1, completed=True, refill=True)
    force_a_snapshot(follower)
    assert_agree(version, follower, leader.start())
    assert format_of_prefix(etcd, prefix) == FORMAT_OF[version]


def test_an_upgrade_and_its_rollback_under_load_lose_and_double_nothing(start_as, etcd, prefix):
    replicas = [start_as("old") for _ in range(3)]
    leader_of(replicas).client.Apply(servers=[server("s", 10)], frameworks=[framework("f")])
    granted = ids_of(replicas[0].client.Allocate().placements)
    request_ids = itertools.count()

    def replace_a_task():
        request = {"request_id": f"r{next(request_ids)}", "framework": "f", "count": 1,
                   "refill": True}
        reply = until_available(lambda: replicas[-1].client.Release(**request))
        granted.extend(ids_of(reply.placements))

    with repeating(replace_a_task):
        for age in ["new"] * 3 + ["old"] * 3:
            replicas.append(start_as(age))
            replicas.pop(0).stop()
            leader_of(replicas)
            enough = len(granted) + 20
            wait_for(lambda: len(granted) > enough, "more writes")
    assert granted == list(range(1, len(granted) + 1))
    assert max(replicas[0].client.task_ids()) == len(granted)
    assert_books_balance(replicas[0].client.state())
    assert format_of_prefix(etcd, prefix) == 1


@before_format_2
def test_an_old_leader_refuses_a_new_request_whole(start_as, start, tmp_path):
    old, new = start_as("old"), start_as("new")
    assert leader_of([old, new]) is old
    new.client.Apply(servers=[server("s", 4)], frameworks=[framework("f")])

    applies = [*NEW_FEATURES.values(), {"allocate": True}, {"create_only": True},
               {"frameworks": [framework("new", running={"s": 1})]}]
    for fields in applies:
        with refused("INVALID_ARGUMENT"):
            new.client.Apply(**fields | {"servers": [server("t", 1), *fields.get("servers", [])]})
    for fields in ({"consolidate": True}, {"evict_gangs": True}):
        with refused("INVALID_ARGUMENT", "UNKNOWN_FIELD"):
            new.client.Reallocate(**fields)
    with refused("UNIMPLEMENTED"):
        new.client.Adopt(tasks=[{"framework": "f", "server": "s"}])
    with refused("UNIMPLEMENTED"):
        new.client.RemoveQueue(name="tenant")

    other = start()
    other.client.Apply(**NEW_FEATURES["queue"])
    other.run("backup", tmp_path / "backup")
    assert "newer format 2" in new.run("restore", tmp_path / "backup", "--force", status=1).stderr
    assert (old.client.revision(), new.client.revision()) == (1, 1)


@with_each_later_feature
@pytest.mark.parametrize("by_restore", [False, True])
def test_an_old_follower_stops_at_a_new_feature(start_as, start, etcd, fields, refusal, by_restore,
                                                tmp_path):
    new, old = start_as("new"), start_as("old")
    assert leader_of([new, old]) is new
    if by_restore:
        other = start()
        other.client.Apply(**fields)
        other.run("backup", tmp_path / "backup")
        new.run("restore", tmp_path / "backup")
    else:
        new.client.Apply(**fields)
    assert old.await_exit() == 1
    assert refusal + ADVICE in old.log("cannot go on")[0]["error"]

    new.stop()
    before = etcd.status()["header"]["revision"]
    assert refusal + ADVICE in old.fail_to_start()
    assert etcd.status()["header"]["revision"] == before


@before_format_2
@pytest.mark.parametrize("old_led", [False, True])
def test_an_old_replica_that_missed_a_new_feature_never_leads(start_as, etcd, prefix, old_led):
    old, new = (start_as("old"), start_as("new")) if old_led else (
        start_as("new"), start_as("old"))[::-1]
    leader_of([old, new]).client.Apply(servers=[server("s", 4)])
    old.process.send_signal(signal.SIGSTOP)
    if old_led:
        etcd.control("del", f"{prefix}leader")  # As the lease's end would.
    wait_for(lambda: new.log("leading"), "the new replica to lead")
    until_available(new.client.Apply, queues=[{"name": "tenant"}],
                    frameworks=[framework("f", queue="tenant")], allocate=True)
    state = new.client.state()
    new.stop()

    stored = etcd.control("get", "--prefix", prefix)
    old.process.send_signal(signal.SIGCONT)
    assert old.await_exit() == 1
    assert NEWER_THAN_1 in old.log("cannot go on")[0]["error"]
    assert len(old.log("leading")) == old_led
    assert etcd.control("get", "--prefix", prefix) == stored
    assert new.start().client.state() == state
