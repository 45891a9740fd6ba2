"""Stored formats: which one a service has, and the writes that need format 2."""

import contextlib
import shutil
import sqlite3
import tempfile

from harness.clusters import framework, seconds, server

# By feature, the fields of an Apply that uses it and no other.
NEW_FEATURES = {
    "queue": {"queues": [{"name": "tenant"}]},
    "priority": {"frameworks": [framework("new", priority=-1)]},
    "gang": {"frameworks": [framework("new", gang="job", min_tasks=1)]},
    "expected_runtime": {"frameworks": [framework("new", expected_runtime=seconds(60))]},
    "remove_when_done": {"frameworks": [framework("new", max_tasks=1, remove_when_done=True)]},
    "devices": {"servers": [{"name": "new", "capacity": {"gpu": "2"}, "devices": ["gpu"]}]},
    "labels": {"servers": [server("new", 1, labels={f"key{i}": "" for i in range(257)})]},
}


def format_of_directory(data_dir):
    """Reads a copy, which leaves a service that runs there undisturbed."""
    with tempfile.TemporaryDirectory() as copy:
        shutil.copytree(data_dir, copy, dirs_exist_ok=True)
        with contextlib.closing(sqlite3.connect(f"{copy}/fairfill.db")) as database:
            return database.execute("PRAGMA user_version").fetchone()[0]


def format_of_prefix(etcd, prefix):
    return int(etcd.control("get", "--print-value-only", f"{prefix}format"))


def format_of_backup(service, file):
    """Takes a backup into `file`."""
    service.run("backup", file)
    return int(file.read_bytes().split()[2])
