"""Records what the programs in FAIRFILL_TEST_BINARIES write. scripts/record-release runs this."""

import contextlib
import json
import pathlib
import shutil
import sys
import tempfile

import header_uses
import outputs
import rich_cluster
from harness.etcd import Etcd
from harness.service import Service
from harness.sole_replica import SoleReplica
from test_public_names import present_names


def fill(service, version, file):
    answers = rich_cluster.build(service, version)
    state = rich_cluster.state_of(service)
    assert sorted(task["eviction"]["reason"] for task in state["tasks"] if "eviction" in task) == [
        "END_REASON_CONSOLIDATION", *["END_REASON_FAIRNESS"] * len(rich_cluster.GRACE_SECONDS)]
    assert {each["kind"] for each in state["reservations"]} == {
        "RESERVATION_KIND_HANDOVER", "RESERVATION_KIND_HOLD_BACK"}
    file.write_text(json.dumps({"state": state, "queues": rich_cluster.queues_of(service, version),
                                "answers": answers, "revision": service.client.revision()}))


def record_stores(version, etcd, stores):
    with Service(stores / "data", rich_cluster.options(version)).start() as service:
        fill(service, version, stores / "sqlite-contents.json")
        service.run("backup", stores / "backup")
        service.kill()  # So that the write-ahead log stays.
    with SoleReplica(etcd, "/released", rich_cluster.options(version)).start() as service:
        fill(service, version, stores / "etcd-contents.json")
    dump = json.loads(etcd.control("get", "--prefix", "/released/", "--write-out=json"))
    (stores / "etcd-keys.json").write_text(
        json.dumps({each["key"]: each["value"] for each in dump["kvs"]}))


def write_lines(file, lines):
    file.write_text("".join(f"{line}\n" for line in sorted(lines)))


def main(fixture):
    version = fixture.name
    with contextlib.ExitStack() as stack:
        scratch = pathlib.Path(stack.enter_context(tempfile.TemporaryDirectory()))
        shutil.unpack_archive(fixture / "sources.tar.xz", scratch)
        (fixture / "header_uses.cpp").write_text(header_uses.program(scratch))
        etcd = stack.enter_context(Etcd(scratch)).start()

        def start(*options):
            data_dir = pathlib.Path(tempfile.mkdtemp(dir=scratch)) / "data"
            return stack.enter_context(Service(data_dir, options)).start()

        write_lines(fixture / "public_names.txt", present_names())
        write_lines(fixture / "json_keys.txt",
                    outputs.json_keys(version, start, scratch / "examples", scratch))
        with SoleReplica(etcd, "/metrics").start() as service:
            write_lines(fixture / "metrics.txt", outputs.metric_names(service))
        (scratch / "stores").mkdir()
        record_stores(version, etcd, scratch / "stores")
        shutil.make_archive(fixture / "stores", "xztar", scratch / "stores", owner="root",
                            group="root")


if __name__ == "__main__":
    main(pathlib.Path(sys.argv[1]))
