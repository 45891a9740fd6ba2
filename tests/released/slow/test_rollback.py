"""The last release opens what today's service wrote, or refuses it. It never misreads it."""

import pytest

import rich_cluster
from harness.clusters import assert_books_balance, framework, server
from harness.formats import NEW_FEATURES

NEWER_FORMAT = "the newer format 2, and this fairfilld reads up to format 1"


def test_it_takes_back_a_directory_and_a_backup(start, new_released_service, tmp_path):
    today = start(*rich_cluster.OPTIONS)
    answers = rich_cluster.build(today)
    today.client.Adopt(tasks=[{"framework": "cordoned", "server": "cordoned", "count": 5}])
    today.run("backup", tmp_path / "backup")
    expected = rich_cluster.holdings_of(today)
    today.kill()

    from_directory = new_released_service("--hold-back-after", "off", data_dir=today.data_dir)
    from_backup = new_released_service("--hold-back-after", "off").start()
    from_backup.run("restore", tmp_path / "backup")
    for released in (from_directory.start(), from_backup):
        assert rich_cluster.holdings_of(released) == expected
        for kept in answers:
            reply = getattr(released.client, kept["method"])(**kept["request"])
            assert rich_cluster.as_json(reply) == kept["reply"]

    from_directory.client.Release(framework="cordoned", completed=True)
    from_directory.client.Allocate()
    expected = rich_cluster.holdings_of(from_directory)
    from_directory.stop()
    assert rich_cluster.holdings_of(today.start()) == expected


@pytest.mark.parametrize("feature", NEW_FEATURES)
def test_it_refuses_a_new_feature_and_changes_nothing(service, new_released_service, feature,
                                                      tmp_path):
    service.client.Apply(**NEW_FEATURES[feature])
    service.run("backup", tmp_path / "backup")
    state = service.client.state()
    service.kill()  # The new format is then only in the write-ahead log.

    assert NEWER_FORMAT in new_released_service(data_dir=service.data_dir).fail_to_start()
    released = new_released_service().start()
    assert NEWER_FORMAT in released.run("restore", tmp_path / "backup", status=1).stderr
    assert released.client.revision() == 0
    assert service.start().client.state() == state


def test_a_backup_goes_back_once_the_new_features_are_out_of_use(start, new_released_service,
                                                                 tmp_path):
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
    assert rich_cluster.holdings_of(released) == rich_cluster.holdings_of(today)
    assert_books_balance(released.client.state())
