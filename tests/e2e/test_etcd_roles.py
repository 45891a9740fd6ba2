"""etcd with authentication on. Its releases differ here, so scripts/test-etcd runs several."""

import pytest

from harness import certificates
from harness.client import until_available
from harness.clusters import bulky_server
from harness.etcd import etcd_version, leader_of
from harness.waiting import wait_for

VERSION = etcd_version()
ONLY_ROOT_COMPACTS = VERSION >= {(3, 4): (3, 4, 42), (3, 5): (3, 5, 28)}.get(VERSION[:2], (3, 6, 9))
ONLY_ROOT_HAS_STATUS = (3, 6, 0) <= VERSION <= (3, 6, 11)


@pytest.fixture
def secured(new_service, new_etcd, tmp_path):
    """Starts an etcd with the role in docs/deployment.md. Gives it, and what starts a replica."""
    def start_etcd(*etcd_options):
        authority = certificates.issue(tmp_path, "ca")
        root, user = (certificates.issue(tmp_path, name, authority) for name in ("root", "user"))
        etcd = new_etcd(*etcd_options, tls=(authority, root)).start()
        for step in ["user add root:unused", "user grant-role root root", "user add user:unused",
                     "role add own", "role grant-permission own --prefix readwrite /fairfill/",
                     "user grant-role user own", "auth enable"]:
            etcd.control(*step.split())
        options = ["--etcd", etcd.url, "--etcd-ca", authority.cert, "--etcd-cert", user.cert,
                   "--etcd-key", user.key, "--leader-lease", "60s"]
        return etcd, lambda *more: new_service(*options, *more).start()
    return start_etcd


def write_until_compaction_is_due(leader):
    """The second snapshot is the first to ask for one."""
    for version in range(100):
        if leader.metrics()("snapshots_total") >= 2:
            return
        until_available(leader.client.Apply, request_id=f"version {version}",
                        servers=[bulky_server(f"s{i}", 100, version) for i in range(10)])
    pytest.fail("no second snapshot")


def test_a_role_on_the_prefix_serves_and_what_it_may_not_do_is_reported(secured):
    etcd, start_replica = secured()
    leader, follower = start_replica(), start_replica()
    write_until_compaction_is_due(leader)

    metrics = leader.metrics()
    assert etcd.is_compacted() != ONLY_ROOT_COMPACTS
    assert bool(metrics("etcd_compaction_failures_total")) == ONLY_ROOT_COMPACTS
    assert ("etcd_database_bytes" not in metrics.families) == ONLY_ROOT_HAS_STATUS
    revision = leader.client.revision()
    leader.stop()
    assert ("--etcd-no-compact" in str(leader.log("cannot compact etcd"))) == ONLY_ROOT_COMPACTS
    assert len(leader.log("cannot read etcd's size")) == ONLY_ROOT_HAS_STATUS
    assert leader_of([follower]).client.revision() == revision
    assert not leader.log("etcd fails") and not follower.log("etcd fails")


def test_etcd_can_compact_itself(secured):
    etcd, start_replica = secured("--auto-compaction-mode=periodic",
                                  "--auto-compaction-retention=1s")
    leader = start_replica("--etcd-no-compact")
    write_until_compaction_is_due(leader)
    wait_for(etcd.is_compacted, "etcd to compact")
    assert leader.metrics()("etcd_compaction_failures_total") == 0
    assert start_replica("--etcd-no-compact").client.state() == leader.client.state()


def test_the_root_role_may_do_all(secured):
    etcd, start_replica = secured()
    etcd.control("user", "grant-role", "user", "root")
    leader = start_replica()
    write_until_compaction_is_due(leader)
    assert etcd.is_compacted()
    assert leader.metrics()("etcd_database_bytes") > 0
