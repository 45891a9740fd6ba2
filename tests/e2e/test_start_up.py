"""What is wrong at start-up is named, and nothing is overwritten."""

import contextlib
import sqlite3
import subprocess

import pytest

from harness.certificates import issue
from harness.client import refused
from harness.clusters import bulky_server, framework, server
from harness.programs import BINARIES, PAPER, environment
from harness.waiting import wait_for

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


@pytest.mark.parametrize("option, value, cause", [
    ("--policy", "fifo", "rps-dsf"),
    ("--usage-half-life", "9000h", "from 1ms to 8760h"),
    ("--listen", "7450", "expected HOST:PORT"),
    ("--http", "localhost:65536", "expected HOST:PORT"),
    ("--peer-listen", "7452", "expected HOST:PORT"),
    ("--advertise", "host:7452", "expected this replica's own host name"),
    ("--http-allowed-hosts", "http://host/", "expected host names"),
    ("--etcd", "etcd", "expected HOST:PORT with commas between"),
    ("--etcd", "127.0.0.1:1,", "expected HOST:PORT with commas between"),
    ("--etcd", "unix:///run/etcd:1", "expected HOST:PORT with commas between"),
    ("--etcd", "http://127.0.0.1:1,https://127.0.0.1:2", "http:// cannot go with https://"),
    ("--tls-cert", "alone.crt", "--tls-key"),
    ("--max-watchers", "many", "many"),
    ("--log-level", "loud", "loud"),
    ("--solver-timeout", "soon", "duration"),
])
def test_a_bad_value_is_a_usage_error(new_service, option, value, cause):
    variable = "FAIRFILL" + option[1:].upper().replace("-", "_")
    for service in new_service(option, value), new_service(env={variable: value}):
        error = service.usage_error()
        assert option in error and cause in error


def test_only_the_owner_can_read_the_store(service):
    service.client.Apply(servers=[server("s", 4)])
    for path in service.data_dir, *service.data_dir.iterdir():
        assert path.stat().st_mode & 0o077 == 0, path


def test_the_initial_cluster_is_applied_only_to_a_new_store(start):
    service = start("--initial-cluster", PAPER)
    assert [each.server.name for each in service.client.list("servers")] == ["s1", "s2"]
    for name in "s1", "s2":
        service.client.RemoveServer(name=name)
    assert service.crash_and_restart().client.list("servers") == []


def test_an_initial_cluster_that_has_gone_or_changed_stops_no_later_start(start, tmp_path):
    file = tmp_path / "cluster.yaml"
    file.write_text("servers:\n- {name: s, capacity: {cpu: 1}}\n")
    service = start("--initial-cluster", file)
    file.write_text("servers: [")
    assert service.crash_and_restart().client.revision() == 1
    file.unlink()
    assert service.crash_and_restart().client.revision() == 1


def test_an_initial_cluster_is_needed_by_a_store_that_was_never_written(start):
    service = start()
    service.stop()
    service.options += ["--initial-cluster", "gone.yaml"]
    assert "gone.yaml" in service.fail_to_start()


def test_a_bad_initial_cluster_is_named_before_the_store_is_made(new_service, tmp_path):
    (tmp_path / "cluster.yaml").write_text("servers:\n- {name: s, capacity: {cpu: lots}}\n")
    service = new_service("--initial-cluster", tmp_path / "cluster.yaml")
    assert "cluster.yaml:2: servers[0].capacity.cpu" in service.fail_to_start()
    assert not service.data_dir.exists()


@pytest.mark.parametrize("tls", [False, True])
def test_check_ready_needs_only_the_address(start, syncs, tmp_path, tls):
    def check():
        done = subprocess.run([BINARIES / "fairfilld", "--check-ready"], capture_output=True,
                              text=True, env=environment({"FAIRFILL_HTTP": service.http_address}))
        return done.returncode, done.stdout

    own = issue(tmp_path, "fairfilld")
    options = ["--tls-cert", own.cert, "--tls-key", own.key, "--tls-client-ca", own.cert]
    service = start(*options if tls else [], env=syncs.env)
    assert check() == (0, "ready\n")
    if not tls:
        with syncs.failing():
            with refused("UNAVAILABLE"):
                service.client.Apply(servers=[server("s", 1)])
            wait_for(lambda: service.http("/readyz").status == 503, "the fault to show")
            code, text = check()
        assert code == 1 and text.startswith("not ready: the store cannot be written")
    service.stop()
    assert check() == (1, f"not ready: no service answers at {service.http_address}\n")
