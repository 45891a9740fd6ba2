"""What an operator meets in etcd: its options, its size, a full quota and damage."""

import grpc
import pytest

from harness import certificates
from harness.client import Refusal, refused, until_available
from harness.clusters import bulky_server, server
from harness.etcd import leader_of
from harness.service import address_of, reserve_port
from harness.waiting import wait_for

PATIENT = ("--leader-lease", "60s")


def write_a_megabyte(client, version):
    return client.Apply(request_id=f"version {version}",
                        servers=[bulky_server(f"s{i}", 100, version) for i in range(10)])


def free_space(etcd):
    """The steps in docs/deployment.md."""
    etcd.control("compact", "--physical", etcd.status()["header"]["revision"])
    etcd.control("defrag")
    etcd.control("alarm", "disarm")


@pytest.mark.parametrize("options, cause", [
    (["--etcd-ca", __file__], "--etcd-ca holds no valid PEM certificate"),
    (["--etcd-ca", "missing.pem"], "missing.pem: No such file"),
])
def test_a_bad_option_is_named(new_replica, options, cause):
    assert cause in new_replica(*options).fail_to_start()


def test_a_certificate_without_its_key_is_a_usage_error(new_replica):
    assert "--etcd-key go together" in new_replica("--etcd-cert", __file__).usage_error()


def test_it_waits_for_etcd_passes_over_a_dead_member_and_survives_a_restart(new_service, new_etcd):
    etcd = new_etcd()
    with reserve_port() as dead:
        options = ["--etcd", f"{address_of(dead)}, {etcd.url}/"]
        replica, impatient = new_service(*options), new_service(*options)
        for each in replica, impatient:
            each.spawn()
            wait_for(lambda: each.log("waiting for etcd"), "the first attempt")
        impatient.stop()
        etcd.start()
        wait_for(lambda: replica.log("serving"), "the start")
        client = replica.connect()
        until_available(client.Apply, request_id="first", servers=[server("s", 1)])
        etcd.kill()
        wait_for(lambda: replica.http("/readyz").status == 503, "the loss to show")
        etcd.start()
        assert until_available(client.Cordon, request_id="second", server="s").revision == 2


def test_tls_with_a_client_certificate(new_service, new_etcd, tmp_path):
    authority, stranger = (certificates.issue(tmp_path, name) for name in ("ca", "stranger"))
    member, user = (certificates.issue(tmp_path, name, authority) for name in ("etcd", "user"))
    etcd = new_etcd(tls=(authority, member)).start()
    identity = ["--etcd-cert", user.cert, "--etcd-key", user.key]
    for wrong in ["--etcd-ca", authority.cert], ["--etcd-ca", stranger.cert, *identity]:
        refused_one = new_service("--etcd", etcd.address, *wrong)
        refused_one.spawn()
        wait_for(lambda: refused_one.log("waiting for etcd"), "the handshake to fail")
        refused_one.stop()
    assert etcd.keys("/") == []
    replica = new_service("--etcd", etcd.url, "--etcd-ca", authority.cert, *identity).start()
    assert until_available(replica.client.Apply, servers=[server("s", 1)]).revision == 1
    assert all(key.startswith("/fairfill/") for key in etcd.keys(""))


def test_prefixes_keep_clusters_apart(start_replica, prefix):
    outer, inner = start_replica(*PATIENT), start_replica(*PATIENT, "--etcd-prefix", prefix + "b")
    outer.client.Apply(servers=[server("s", 1)])
    assert (inner.client.revision(), inner.metrics()("leader")) == (0, 1)


@pytest.mark.parametrize("change, cause", [
    (["put", "format", "999"], "it has the newer format 999"),
    (["del", "format"], "is damaged: it has no format version"),
    (["del", f"log/{1:020}"], "is damaged: log entry 1 is missing"),
    (["put", f"log/{2:020}", "\x12\x01x"], "is damaged: log entry 2 fails its checksum"),
    (["put", "head", "3"], "is damaged: log entry 3 is missing"),
    (["put", "head", "1"], "is damaged: its log goes on past its head"),
])
def test_a_damaged_store_is_refused_and_left_alone(start_replica, etcd, prefix, change, cause):
    replica = start_replica(*PATIENT)
    for name in "st":
        replica.client.Apply(servers=[server(name, 1)])
    replica.stop()
    etcd.control(change[0], prefix + change[1], *change[2:])
    before = etcd.status()["header"]["revision"]
    assert cause in replica.fail_to_start()
    assert etcd.status()["header"]["revision"] == before


@pytest.mark.parametrize("key, value, cause", [
    ("head", "0", "its log has gone back from entry 1 to 0"),
    ("identity", "1", "it was replaced by another"),
    ("format", "999", "it has the newer format 999"),
])
def test_a_replica_ends_if_its_store_is_swapped(start_replica, etcd, prefix, key, value, cause):
    replica = start_replica(*PATIENT)
    replica.client.Apply(servers=[server("s", 1)])
    etcd.control("put", prefix + key, value)
    assert replica.await_exit() == 1
    assert cause in replica.log("cannot go on")[0]["error"]


def test_the_size_stays_bounded_and_a_quota_that_is_full_loses_nothing(start, new_etcd):
    etcd = new_etcd("--quota-backend-bytes", 40 << 20).start()
    options = ["--etcd", etcd.address, "--watch-history", 1, *PATIENT]
    replica = start(*options)
    for version in range(60):
        write_a_megabyte(replica.client, version)
    replica.stop()

    replica, follower = start(*options, "--etcd-no-compact"), start(*options)
    with pytest.raises(grpc.RpcError) as failure:
        for version in range(60, 120):
            acknowledged = write_a_megabyte(replica.client, version).revision
    assert "space exceeded" in Refusal().read(failure.value).message
    with refused("UNAVAILABLE", "STORE_FAILING"):
        follower.client.Cordon(server="s0")
    late = start(*options)
    assert replica.client.state() == follower.client.state() == late.client.state()

    free_space(etcd)
    leader_of([replica, follower])
    assert until_available(write_a_megabyte, follower.client, version).revision == acknowledged + 1


def test_the_parts_of_a_write_that_filled_etcd_do_not_stay(start, new_etcd):
    etcd = new_etcd("--quota-backend-bytes", 6 << 20).start()
    replica = start("--etcd", etcd.address, *PATIENT)
    with refused("UNAVAILABLE", "STORE_FAILING"):
        replica.client.Apply(servers=[bulky_server(f"s{i}", 100) for i in range(200)])
    wait_for(lambda: not etcd.keys("/fairfill/log-parts/"), "the parts to be erased")
    free_space(etcd)
    assert until_available(replica.client.Apply, servers=[server("s", 1)]).revision == 1


def test_a_write_that_etcd_finds_too_large_blocks_no_other(start, new_etcd):
    replica = start("--etcd", new_etcd("--max-request-bytes", 400_000).start().address, *PATIENT)
    with refused("UNAVAILABLE", "STORE_FAILING") as refusal:
        write_a_megabyte(replica.client, 0)
    assert "too large" in refusal.message
    assert until_available(replica.client.Apply, servers=[server("s", 1)]).revision == 1
