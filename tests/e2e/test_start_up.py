"""What is wrong at start-up is named, and nothing is overwritten."""

import contextlib
import sqlite3

import pytest

from harness.clusters import bulky_server, framework, server

DATABASE, WAL = "fairfill.db", "fairfill.db-wal"


def contents(folder):
    """But for empty files, since SQLite makes one for a write-ahead log that is missing."""
    return {file.name: data for file in folder.iterdir() if (data := file.read_bytes())}


def flip_bit(path, offset):
    data = bytearray(path.read_bytes())
    data[offset(data)] ^= 1
    path.write_bytes(data)


def in_a_label(data):
    return data.index(b"v" * 250)


def halve(path):
    path.write_bytes(path.read_bytes()[:path.stat().st_size // 2])


def run_sql(path, statement):
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(statement)


# How the service ended, the file, what then befalls it, and a word of the error.
DAMAGE = {
    "flipped bit": ("stop", DATABASE, lambda path: flip_bit(path, in_a_label), "checksum"),
    "bad header": ("stop", DATABASE, lambda path: flip_bit(path, lambda _: 0), "not a database"),
    "truncated": ("stop", DATABASE, halve, "damaged"),
    "empty": ("stop", DATABASE, lambda path: path.write_bytes(b""), "empty"),
    "empty beside its WAL": ("kill", DATABASE, lambda path: path.write_bytes(b""), "empty"),
    "missing": ("stop", DATABASE, lambda path: path.unlink(), "missing"),
    "lost entry": ("stop", DATABASE,
                   lambda path: run_sql(path, "DELETE FROM log WHERE position = 2"), "missing"),
    "foreign": ("stop", DATABASE,
                lambda path: run_sql(path, "PRAGMA application_id = 7"), "not a fairfill store"),
    "newer format": ("stop", DATABASE,
                     lambda path: run_sql(path, "PRAGMA user_version = 99"), "newer format 99"),
    "flipped bit in the WAL": ("kill", WAL, lambda path: flip_bit(path, in_a_label), "committed"),
    "truncated WAL": ("kill", WAL, halve, "committed"),
    "missing WAL": ("kill", WAL, lambda path: path.unlink(), "committed"),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_store(service, kind):
    end, file, damage, word = DAMAGE[kind]
    service.client.Apply(servers=[server("s", 4)], frameworks=[framework("a")])
    service.client.Apply(servers=[bulky_server("t", 20)])
    service.client.Allocate()
    getattr(service, end)()
    damage(service.data_dir / file)
    before = contents(service.data_dir)
    cause = service.fail_to_start()
    assert word in cause and str(service.data_dir) in cause
    assert contents(service.data_dir) == before


def test_a_directory_in_use(service, new_service):
    service.client.Apply(servers=[server("s", 4)])
    before = contents(service.data_dir)
    assert "in use" in new_service(data_dir=service.data_dir).fail_to_start()
    assert contents(service.data_dir) == before
    assert service.client.Cordon(server="s").revision == 2


@pytest.mark.parametrize("option", ["--listen", "--http"])
def test_a_port_in_use(service, new_service, option):
    address = service.address if option == "--listen" else service.http_address
    second = new_service(option, address)
    cause = second.fail_to_start()
    assert all(word in cause for word in (option, address, "in use"))
    assert not second.data_dir.exists()


def test_a_file_in_the_place_of_the_directory(new_service, tmp_path):
    (tmp_path / "notes").write_text("mine")
    assert "--data-dir" in new_service(data_dir=tmp_path / "notes").fail_to_start()
    assert (tmp_path / "notes").read_text() == "mine"


def test_an_unknown_policy(new_service):
    assert "rps-dsf" in new_service(env={"FAIRFILL_POLICY": "fifo"}).fail_to_start()


def test_only_the_owner_can_read_the_store(service):
    service.client.Apply(servers=[server("s", 4)])
    for path in service.data_dir, *service.data_dir.iterdir():
        assert path.stat().st_mode & 0o077 == 0, path
