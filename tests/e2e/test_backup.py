"""backup and restore."""

import pytest

from harness.client import ids_of, refused
from harness.clusters import assert_books_balance, bulky_server, framework, seconds, server
from harness.waiting import repeating, wait_for
from harness.watching import Watcher


@pytest.fixture
def source(service):
    """With marked tasks, a promise, a cordon, a receipt, and enough for a backup of many parts."""
    client = service.client
    client.Apply(servers=[server("s", 10), *(bulky_server(f"t{i}", 100) for i in range(25))],
                 frameworks=[framework("a", grace_period=seconds(3600))])
    client.Allocate(request_id="first")
    client.Apply(frameworks=[framework("b", weight="1.5", lease=seconds(3600))])
    assert client.Reallocate().reservations
    client.Cordon(server="t0")
    return service


@pytest.fixture
def backup(source, tmp_path):
    file = tmp_path / "backup"
    assert source.json("backup", file) == {"revision": 5, "bytes": file.stat().st_size}
    assert file.stat().st_mode & 0o077 == 0
    return file


def test_an_empty_service_gets_everything_back(source, backup, start):
    target = start()
    assert target.json("restore", backup, "--dry-run")["tasks"] == 10
    assert target.client.revision() == 0
    target.run("restore", backup)
    assert target.client.state() == source.client.state()
    assert target.crash_and_restart().client.state() == source.client.state()
    assert target.client.Allocate(request_id="first") == source.client.Allocate(request_id="first")


def test_no_id_is_reused_even_if_the_store_that_used_it_is_lost(source, backup, start):
    used = source.client.Release(framework="a", refill=True)
    target = start()
    target.run("restore", backup)
    fresh = target.client.Release(framework="a", refill=True)
    assert max(ids_of(used.placements)) < min(ids_of(fresh.placements))
    assert used.revision < fresh.revision and max(ids_of(fresh.placements)) < 2**53


def test_a_live_service_needs_force_and_its_watchers_resync(source, backup):
    client = source.client
    saved = client.state()
    used = client.Release(framework="a", refill=True)
    changed, watcher = client.state(), Watcher(client)
    assert "force" in source.run("restore", backup, status=1).stderr
    assert client.state() == changed

    restored = source.json("restore", backup, "--force", "--request-id", "back")
    assert client.state() == saved
    with refused("OUT_OF_RANGE", "RESYNC_REQUIRED"):
        watcher.read_to_end()
    client = source.crash_and_restart().client
    with refused("OUT_OF_RANGE", "RESYNC_REQUIRED"):
        Watcher(client, after_revision=used.revision)
    fresh = ids_of(client.Release(framework="a", refill=True).placements)
    assert min(fresh) > max(ids_of(used.placements))
    assert source.json("restore", backup, "--force", "--request-id", "back") == restored
    assert client.task_ids() == fresh


def test_a_damaged_file_is_refused(source, backup):
    whole = backup.read_bytes()
    source.client.Release(framework="a")
    before = source.client.state()
    for data, words in [(whole[:-1], "cut short"), (whole + b"\n", "damaged"),
                        (whole.replace(b"vvv", b"vwv", 1), "damaged"),
                        (whole.replace(b"backup 1", b"backup 9", 1), "newer format"),
                        (b"servers: []\n", "not a fairfill backup"), (b"", "")]:
        backup.write_bytes(data)
        assert words in source.run("restore", backup, "--force", status=1).stderr
    assert source.client.state() == before


def test_a_backup_during_writes_is_of_one_revision(start, tmp_path):
    source, target = start(), start()
    client = source.client
    client.Apply(servers=[server(f"s{i}", 20) for i in range(10)], frameworks=[framework("a")])
    client.Allocate()
    with repeating(lambda: client.Release(framework="a", count=3, refill=True)):
        wait_for(lambda: client.revision() > 10, "some writes")
        revision = source.json("backup", tmp_path / "backup")["revision"]
        wait_for(lambda: client.revision() > revision, "more writes")
    events = [event for event in Watcher(client, after_revision=0).until(revision)
              if event.revision <= revision]
    expected = {e.task_granted.id for e in events} - {e.task_ended.id for e in events} - {0}
    target.run("restore", tmp_path / "backup")
    assert target.client.task_ids() == sorted(expected)
    assert_books_balance(target.client.state())


def test_a_failed_backup_keeps_the_last_one(source, backup):
    whole = backup.read_bytes()
    source.stop()
    source.run("backup", backup, status=1)
    assert backup.read_bytes() == whole
