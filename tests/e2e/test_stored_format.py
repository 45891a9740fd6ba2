"""A store keeps its format until a write needs a newer. tests/released/slow runs old programs."""

import pytest

from harness.client import refused, until_available
from harness.clusters import bulky_server, framework, server
from harness.formats import NEW_FEATURES, format_of_backup, format_of_directory, format_of_prefix
from harness.waiting import wait_for

RAISED = "the store has a newer format now, which earlier releases cannot open"


def use_old_features(client):
    client.Apply(servers=[server("s", 4)], frameworks=[framework("f", max_tasks=3)])
    client.Allocate()
    client.Release(framework="f", count=1, completed=True)


@pytest.mark.parametrize("feature", NEW_FEATURES)
def test_a_new_feature_raises_the_format_once_it_is_committed(service, feature, tmp_path):
    use_old_features(service.client)
    service.client.Apply(**NEW_FEATURES[feature], dry_run=True)
    assert format_of_directory(service.data_dir) == 1
    assert format_of_backup(service, tmp_path / "before") == 1

    service.client.Apply(**NEW_FEATURES[feature])
    assert format_of_directory(service.data_dir) == 2
    assert format_of_backup(service, tmp_path / "after") == 2
    assert [line["format"] for line in wait_for(lambda: service.log(RAISED), "the warning")] == [2]
    state = service.client.state()
    assert service.crash_and_restart().client.state() == state


@pytest.mark.parametrize("field", ["max_tasks", "max_jobs"])
def test_a_count_on_a_queue_needs_format_3(service, field, tmp_path):
    service.client.Apply(queues=[{"name": "q", field: 0}])
    assert format_of_directory(service.data_dir) == 3
    assert format_of_backup(service, tmp_path / "with") == 3
    (listed,) = service.crash_and_restart().client.list("queues")
    assert listed.queue.HasField(field)
    service.client.Apply(queues=[{"name": "q"}])
    assert format_of_backup(service, tmp_path / "without") == 2


@pytest.mark.parametrize("kind, field, value, default", [
    ("queues", "priority", -1, 0),
    ("queues", "managed_by", "gitops", ""),
    ("queues", "preempt_within", "PREEMPT_WITHIN_NONE", "PREEMPT_WITHIN_SHARE"),
    ("frameworks", "may_preempt", False, True),
    ("frameworks", "evict_last", True, False)])
def test_a_control_over_preemption_needs_format_3_unless_it_is_the_default(
        service, kind, field, value, default):
    item = {"name": "q"} if kind == "queues" else framework("f")
    service.client.Apply(**{kind: [item | {field: default}]})
    assert format_of_directory(service.data_dir) == (2 if kind == "queues" else 1)
    plain = service.client.list(kind)
    service.client.Apply(**{kind: [item | {field: value}]})
    assert format_of_directory(service.data_dir) == 3
    listed = service.client.list(kind)
    assert service.crash_and_restart().client.list(kind) == listed != plain


def test_adoption_and_snapshots_leave_format_1(service, tmp_path):
    use_old_features(service.client)
    service.client.Adopt(tasks=[{"framework": "f", "server": "s", "count": 9}])
    for version in range(50):
        service.client.Apply(servers=[bulky_server("bulky", 100, version)], allocate=True)
    wait_for(lambda: service.metrics()("snapshots_total"), "a snapshot")
    service.stop()
    assert format_of_directory(service.data_dir) == 1
    assert format_of_backup(service.start(), tmp_path / "backup") == 1


def test_counting_past_use_raises_the_format(start):
    service = start("--usage-half-life", "1h")
    use_old_features(service.client)
    wait_for(lambda: service.log(RAISED), "the warning")
    assert format_of_directory(service.data_dir) == 2


def test_a_restore_raises_the_format_and_never_lowers_it(service, start_replica, etcd, prefix,
                                                         tmp_path):
    use_old_features(service.client)
    service.run("backup", tmp_path / "plain")
    service.client.Apply(**NEW_FEATURES["queue"])
    service.run("backup", tmp_path / "queue")

    replica = start_replica("--leader-lease", "60s")
    for backup, store_format in [("plain", 1), ("queue", 2), ("plain", 2)]:
        replica.run("restore", tmp_path / backup, "--force")
        assert format_of_prefix(etcd, prefix) == store_format
    assert format_of_backup(replica, tmp_path / "again") == 1


def test_a_restore_does_not_replace_queues_unasked(service, tmp_path):
    service.run("backup", tmp_path / "empty")
    service.client.Apply(**NEW_FEATURES["queue"])
    assert "not empty" in service.run("restore", tmp_path / "empty", status=1).stderr
    assert len(service.client.list("queues")) == 1


@pytest.mark.disk
def test_a_commit_that_fails_raises_nothing(start, syncs):
    service = start(env=syncs.env)
    use_old_features(service.client)
    with syncs.failing(), refused("UNAVAILABLE", "STORE_FAILING"):
        service.client.Apply(**NEW_FEATURES["queue"])
    until_available(service.client.Apply, servers=[server("later", 1)])
    state = service.client.state()
    client = service.crash_and_restart().client
    assert (client.state(), client.list("queues")) == (state, [])
    assert format_of_directory(service.data_dir) == 1


@pytest.mark.disk
def test_a_crash_in_the_commit_that_raises_the_format_loses_nothing(start, syncs):
    service = start(env=syncs.env)
    use_old_features(service.client)
    state = service.client.state()
    with syncs.stalling(lambda: service.client.Apply.future(**NEW_FEATURES["queue"])):
        service.kill()
    client = service.start().client
    assert client.state() == state
    assert format_of_directory(service.data_dir) == (2 if client.list("queues") else 1)
