"""Each release opens what today's service wrote, or refuses it. It never misreads it."""

import pytest

import rich_cluster
from harness.clusters import assert_books_balance, framework, server
from released_service import with_each_later_feature


def test_it_takes_back_a_directory_and_a_backup(version, start, new_released_service, tmp_path):
    today = start(*rich_cluster.options(version))
    answers = rich_cluster.build(today, version)
    today.client.Adopt(tasks=[{"framework": "cordoned", "server": "cordoned", "count": 5}])
    today.run("backup", tmp_path / "backup")
    expected = rich_cluster.holdings_of(today, version)
    today.kill()

    from_directory = new_released_service("--hold-back-after", "off", data_dir=today.data_dir)
    from_backup = new_released_service("--hold-back-after", "off").start()
    from_backup.run("restore", tmp_path / "backup")
    for released in (from_directory.start(), from_backup):
        assert rich_cluster.holdings_of(released, version) == expected
        for kept in answers:
            reply = getattr(released.client, kept["method"])(**kept["request"])
            assert rich_cluster.as_json(reply) == kept["reply"]

    from_directory.client.Release(framework="cordoned", completed=True)
    from_directory.client.Allocate()
    expected = rich_cluster.holdings_of(from_directory, version)
    from_directory.stop()
    assert rich_cluster.holdings_of(today.start(), version) == expected


@with_each_later_feature
def test_it_refuses_a_new_feature_and_changes_nothing(service, new_released_service, fields,
                                                      refusal, tmp_path):
    service.client.Apply(**fields)
    service.run("backup", tmp_path / "backup")
    state = service.client.state()
    service.kill()  # The new format is then only in the write-ahead log.

    assert refusal in new_released_service(data_dir=service.data_dir).fail_to_start()
    released = new_released_service().start()
    assert refusal in released.run("restore", tmp_path / "backup", status=1).stderr
    assert released.client.revision() == 0
    assert service.start().client.state() == state


@pytest.mark.parametrize("version", ["0.1.0"])
def test_a_backup_goes_back_once_the_new_features_are_out_of_use(version, start,
                                                                 new_released_service, tmp_path):
    """The steps in docs/operations.md."""
    today = start("--usage-half-life", "1h")
    cards = {"name": "cards", "capacity": {"gpu": "1"}}
    trainer = {"name": "trainer", "demand": {"gpu": "1"}}
    today.client.Apply(
        queues=[{"name": "tenant"}], servers=[server("s", 4), cards | {"devices": ["gpu"]}],
        frameworks=[framework("f", queue="tenant", priority=3), trainer], allocate=True)

    today.stop()
    today.options = []
    today.start().client.Release(framework="trainer")
    today.client.Apply(servers=[cards], frameworks=[framework("f")], allocate=True)
    today.client.RemoveQueue(name="tenant")
    today.run("backup", tmp_path / "backup")

    released = new_released_service().start()
    released.run("restore", tmp_path / "backup")
    assert len(released.client.task_ids()) == 5
    assert rich_cluster.holdings_of(released, version) == rich_cluster.holdings_of(today, version)
    assert_books_balance(released.client.state())
