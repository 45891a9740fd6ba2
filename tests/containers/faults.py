"""Each function brings a fault on a Deployment, shows that it has bitten, and mends it."""

import time

from deployment import MEMBERS, REPLICAS, without
from engine import docker
from harness.waiting import wait_for


def _see_it_replaced(deployment, leader):
    deployment.leader(among=without(REPLICAS, leader))
    deployment.wait_for_progress(but=leader)


def _see_a_read_sent(deployment, replica):
    now = time.monotonic()
    wait_for(lambda: deployment.readers[replica].last_attempt_began > now, "a read to be sent")


def leader_killed(deployment):
    leader = deployment.leader()
    deployment.containers[leader].do("kill")
    _see_it_replaced(deployment, leader)
    deployment.containers[leader].do("start")


def leader_paused(deployment):
    leader = deployment.leader()
    deployment.containers[leader].do("pause")
    try:
        _see_it_replaced(deployment, leader)
        # It wakes to a read that is newer than its successor's writes.
        _see_a_read_sent(deployment, leader)
    finally:
        deployment.containers[leader].do("unpause")


def leader_cut_off_from_etcd(deployment):
    leader = deployment.leader()
    link = deployment.stack.network("store"), deployment.containers[leader].name
    docker("network", "disconnect", *link)
    _see_it_replaced(deployment, leader)
    for _ in range(2):  # So the first has run its course.
        _see_a_read_sent(deployment, leader)
    wait_for(lambda: deployment.endpoints[leader].readiness() == 503, "it to own up")
    docker("network", "connect", *link)


def one_member_lost(deployment):
    member = deployment.etcd_leader()
    deployment.containers[member].do("kill")
    deployment.etcd_leader(among=without(MEMBERS, member))
    deployment.wait_for_progress()
    deployment.containers[member].do("start")


def members_stall(deployment):
    """A member that stalls during a commit leaves the leader unsure of what followers show.

    Each stall outlasts a commit's time-out, and drives the replicas on to the next member.
    """
    for member in MEMBERS * 2:
        deployment.containers[member].do("pause")
        try:
            time.sleep(2.5)
        finally:
            deployment.containers[member].do("unpause")
        deployment.wait_for_progress()


def quorum_lost(deployment):
    """etcd's leader is left, which takes proposals for a moment and cannot commit them."""
    lost = [deployment.containers[name].name for name in without(MEMBERS, deployment.etcd_leader())]
    docker("kill", *lost)
    since = time.monotonic()
    for name, endpoint in deployment.endpoints.items():
        wait_for(lambda: endpoint.readiness() == 503, f"{name} to be unready")
    for name, writer in deployment.writers.items():
        assert writer.last_change_began < since, f"{name} wrote without a quorum"
    docker("start", *lost)


def rolling_restart(deployment):
    for name in REPLICAS:
        deployment.containers[name].stop()
        _see_it_replaced(deployment, name)
        deployment.containers[name].do("start")
        deployment.endpoints[name].wait_until_ready()


FAULTS = [leader_killed, leader_paused, leader_cut_off_from_etcd, one_member_lost, members_stall,
          quorum_lost, rolling_restart]
