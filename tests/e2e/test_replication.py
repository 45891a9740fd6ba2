"""Several replicas on one etcd. tests/containers has the faults that need several hosts."""

import signal
import time

import grpc
import pytest

from callers import Mirror, Reader, Writer
from harness import certificates
from harness.client import Client, Refusal, ids_of, refused, until_available
from harness.clusters import bulky_server, framework, seconds, server
from harness.etcd import leader_of
from harness.programs import PAPER
from harness.relay import Relay
from harness.waiting import repeating, wait_for
from harness.watching import Watcher
from history import History, check

NEVER_RUNS_OUT = ("--leader-lease", "10m")


def fill(replica, **fields):
    until_available(replica.client.Apply, request_id="apply", servers=[server("s", 10)],
                    frameworks=[framework("a", **fields)])
    return until_available(replica.client.Allocate, request_id="fill")


def test_any_replica_takes_a_write_and_all_show_it_at_once(start_replicas):
    replicas = start_replicas(3, *NEVER_RUNS_OUT)
    fill(replicas[1])
    for turn in range(60):
        reply = replicas[turn % 3].client.Release(framework="a", count=1, refill=True)
        assert ids_of(reply.placements) == [11 + turn]
        assert [each.client.revision() for each in replicas] == [reply.revision] * 3
        Watcher(replicas[(turn + 1) % 3].client, after_revision=reply.revision).stream.cancel()
    with refused("NOT_FOUND", "SERVER_NOT_FOUND", "server", "x"):
        replicas[2].client.Cordon(server="x")
    assert replicas[2].json("optimum") == replicas[0].json("optimum")

    scrapes = [each.metrics() for each in replicas]
    assert [scrape("leader") for scrape in scrapes] == [1, 0, 0]
    assert ["tasks" in scrape.families for scrape in scrapes] == [True, False, False]
    assert all(scrape("revision") == 62 and scrape("etcd_database_bytes") for scrape in scrapes)


def test_a_forwarded_write_keeps_its_caller(start_replica, tmp_path):
    authority = certificates.issue(tmp_path, "authority")
    own, user = (certificates.issue(tmp_path, name, authority) for name in ("service", "user"))
    (tmp_path / "tokens").write_text(f"{'x' * 16},admin,ops\n{'y' * 16},orchestrator,spark,a\n")
    options = [*NEVER_RUNS_OUT, "--tokens", tmp_path / "tokens", "--tls-cert", own.cert,
               "--tls-key", own.key, "--tls-client-ca", authority.cert]
    leader, follower = start_replica(*options), start_replica(*options)
    credentials = certificates.grpc_credentials(authority, user)
    ops, spark = (follower.connect(letter * 16, credentials) for letter in "xy")
    ops.Apply(servers=[server("s", 10)], frameworks=[framework("a"), framework("b")])
    ops.Allocate(request_id="same")

    with refused("PERMISSION_DENIED", field="task_ids", value="b"):
        spark.Release(task_ids=ops.task_ids(framework="b"))
    with refused("PERMISSION_DENIED"):
        spark.Cordon(server="s")
    first = spark.Release(request_id="same", framework="a", count=1)
    direct = leader.connect("y" * 16, credentials)
    assert direct.Release(request_id="same", framework="a", count=1) == first
    leader.stop()
    assert [line["caller"] for line in leader.log("write")] == ["ops", "ops", "spark"]


def test_the_peer_port_admits_only_replicas(start_replica, tmp_path):
    leader = start_replica()
    address = wait_for(lambda: leader.log("leading"), "a term")[0]["peer"]
    authority = certificates.issue(tmp_path, "fairfill-peer")
    for credentials in None, certificates.grpc_credentials(authority, authority):
        with Client(address, credentials=credentials).channel as channel, refused("UNAVAILABLE"):
            channel.unary_unary("/fairfill.peer.v1.PeerScheduler/Forward")(b"", timeout=30)


def test_a_leader_that_is_stopped_hands_over_and_no_call_fails(start_replicas):
    leader, follower = start_replicas(2, *NEVER_RUNS_OUT)
    fill(follower)
    leader.process.terminate()
    granted = []
    while not follower.log("leading"):
        granted += ids_of(follower.client.Release(framework="a", count=1, refill=True).placements)
    assert granted == list(range(11, 11 + len(granted)))
    assert follower.client.revision() == 2 + len(granted)


def test_ids_revisions_watches_and_leases_carry_across_a_failover(start_replicas):
    leader, *others = start_replicas(3)
    watcher = Watcher(others[0].client)
    first = fill(leader)
    leader.client.Apply(servers=[server("t", 1)], frameworks=[framework("b", lease=seconds(2))])
    last = leader.client.Allocate()
    leader.kill()

    # The failover takes longer than the framework's lease, and none of that counts.
    until_available(others[0].client.Heartbeat, framework="b")
    assert others[0].client.task_ids(framework="b") == [11]
    leader_of(others)
    assert [each.client.Allocate(request_id="fill") for each in others] == [first] * 2
    assert watcher.changes("task_ended", 1)[0].id == 11, "its lease still runs out"
    reply = others[1].client.Allocate()
    assert (reply.revision, ids_of(reply.placements)) == (last.revision + 2, [12])
    assert [task.id for task in watcher.changes("task_granted", 12)] == list(range(1, 13))


def test_a_paused_leader_neither_writes_nor_answers_from_the_past(start_replicas):
    leader, follower = start_replicas(2)
    fill(leader)
    leader.process.send_signal(signal.SIGSTOP)
    emptied = until_available(follower.client.Release, request_id="empty", framework="a")
    until_available(follower.client.Cordon, request_id="cordon", server="s")
    calls = [leader.client.GetSummary.future(), leader.client.Allocate.future(dry_run=True),
             leader.client.Release.future(framework="a", count=1, refill=True)]
    leader.process.send_signal(signal.SIGCONT)

    for call in calls:
        if call.exception():
            assert call.code() == grpc.StatusCode.UNAVAILABLE
        else:
            assert call.result().revision == emptied.revision + 1
    assert leader_of([leader, follower]) is follower
    assert leader.client.state() == follower.client.state()
    assert leader.client.task_ids() == []


def test_a_replica_that_is_cut_off_says_so_and_comes_back(start_replica, etcd):
    with Relay(etcd.address) as relay:
        leader, follower = start_replica("--etcd", relay.address), start_replica()
        fill(follower)
        watcher = Watcher(leader.client)
        relay.cut()
        until_available(follower.client.Release, request_id="empty", framework="a")
        with refused("UNAVAILABLE", "NOT_CURRENT"):
            leader.client.GetSummary()
        with refused("UNAVAILABLE", "NOT_CURRENT"):
            watcher.read_to_end()
        with refused("UNAVAILABLE"):
            leader.client.Allocate(dry_run=True)
        assert "out of date" in leader.http("/readyz").text
        assert leader.http("/healthz").status == 200 and leader.metrics()("leader") == 0

        relay.refusing = False
        assert leader_of([leader, follower]) is follower
        assert leader.client.task_ids() == []


def test_a_commit_whose_answer_is_lost_happens_once(start_replica, etcd):
    with Relay(etcd.address) as relay:
        leader = start_replica("--etcd", relay.address, "--leader-lease", "6s")
        fill(leader)
        relay.lose_replies()
        with pytest.raises(grpc.RpcError) as failure:
            leader.client.Release(request_id="r", framework="a", count=2)
        assert Refusal().read(failure.value).reason == "STORE_FAILING"
        reply = until_available(leader.client.Release, request_id="r", framework="a", count=2)
        assert (reply.revision, ids_of(reply.released)) == (3, [9, 10])
        assert len(leader.client.task_ids()) == 8
        assert leader.log("the store can be written again")[0]["writes_kept"] == 1


def test_a_leader_does_not_read_from_before_a_commit_that_a_follower_shows(start_replica, etcd):
    """The commit's answer is lost, and the leader's polls get through again before it gives up."""
    with Relay(etcd.address) as relay:
        leader = start_replica("--etcd", relay.address, "--leader-lease", "6s")
        follower = start_replica()
        history = History({"s": 10}, {"a": 1}, first_revision=1)
        writer, mirror = Writer(leader, "a", 0, history), Mirror(follower, "follower", history)
        writer.apply_unrecorded(servers=[server("s", 10)], frameworks=[framework("a")])
        with repeating(mirror.step, Reader(leader, "leader", history).step):
            wait_for(lambda: history.sightings, "the watch to open")
            relay.lose_replies()
            writer.allocate()
        mirror.read_until(2)
        assert leader.log("the store can be written again")[0]["writes_kept"] == 1
    check(history)


def test_heartbeats_write_nothing_and_a_former_leader_takes_none(start_replicas, etcd):
    leader, follower = start_replicas(2)
    fill(leader, lease=seconds(8))
    before = etcd.status()["header"]["revision"]
    for turn, replica in enumerate([leader, follower] * 5):
        replica.client.Heartbeat(request_id=f"beat {turn}", framework="a")
    assert etcd.status()["header"]["revision"] == before

    leader.process.send_signal(signal.SIGSTOP)
    until_available(follower.client.RemoveFramework, request_id="remove", name="a", force=True)
    late = leader.client.Heartbeat.future(request_id="late", framework="a")
    leader.process.send_signal(signal.SIGCONT)
    assert late.code() in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.NOT_FOUND)


def test_a_follower_that_fell_behind_the_log_loads_the_snapshot(start_replicas, etcd, prefix):
    leader, follower = start_replicas(2, *NEVER_RUNS_OUT, "--watch-history", 1)
    fill(follower)
    follower.process.send_signal(signal.SIGSTOP)
    for version in range(12):
        leader.client.Apply(servers=[bulky_server(name, 100, version) for name in "wxyz"])
    wait_for(lambda: not etcd.keys(f"{prefix}log/{3:020}"), "old entries to be dropped")
    follower.process.send_signal(signal.SIGCONT)
    assert follower.client.state() == leader.client.state()
    leader.stop()
    assert ids_of(follower.client.Allocate(request_id="fill").placements) == list(range(1, 11))


def test_backups_move_a_cluster_between_the_stores(start, start_replicas, tmp_path):
    source, target = start(), start()
    first = fill(source)
    source.client.Apply(servers=[bulky_server(f"big-{i}", 100) for i in range(20)])  # Over 1.5 MiB.
    leader, follower = start_replicas(2, *NEVER_RUNS_OUT)
    for giver, taker in (source, follower), (follower, target):
        giver.run("backup", tmp_path / "backup")
        taker.run("restore", tmp_path / "backup")
    for each in leader, follower, target:
        assert each.client.state() == source.client.state()
        assert each.client.Allocate(request_id="fill") == first


def test_the_initial_cluster_is_applied_by_one_replica_once(start_replicas):
    leader, follower = start_replicas(2, *NEVER_RUNS_OUT, "--initial-cluster", PAPER)
    assert follower.client.RemoveFramework(name="f1").revision == 2
    leader.stop()
    assert leader_of([follower]).client.revision() == 2


def test_a_replica_reads_the_initial_cluster_only_for_a_new_store(new_replica, start_replica):
    gone = ["--initial-cluster", "gone.yaml"]
    assert "gone.yaml" in new_replica(*gone).fail_to_start()
    fill(start_replica())
    assert start_replica(*gone).client.revision() == 2


def test_no_framework_loses_its_lease_while_etcd_is_frozen(start, new_etcd):
    etcd = new_etcd().start()
    replica = start("--etcd", etcd.address)
    fill(replica, lease=seconds(6))
    etcd.process.send_signal(signal.SIGSTOP)
    time.sleep(7)
    etcd.process.send_signal(signal.SIGCONT)
    until_available(replica.client.Heartbeat, framework="a")
    assert len(replica.client.task_ids()) == 10
