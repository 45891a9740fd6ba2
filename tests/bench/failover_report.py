"""Usage: failover_report.py BUILD_FOLDER CLUSTER_FILE ROUNDS.

Three replicas on three etcd members, all on loopback and with their default timing.
"""

import contextlib
import itertools
import pathlib
import random
import signal
import statistics
import sys
import tempfile
import time
import uuid

from harness.client import Client, until_available
from harness.etcd import Etcd
from harness.waiting import repeating, wait_for
from loaded_service import IN_FLIGHT, Service, refill


class Deployment:
    def __init__(self, build, folder, stack):
        self._build, self._folder, self._stack = build, folder, stack
        self._names = itertools.count()
        self._members = [stack.enter_context(Etcd(self._new_folder())) for _ in range(3)]
        for member in self._members:
            member.spawn(self._members)
        for member in self._members:
            member.await_serving()
        self.replicas = [self.new_replica() for _ in range(3)]

    def _new_folder(self):
        folder = self._folder / str(next(self._names))
        folder.mkdir()
        return folder

    def new_replica(self):
        random.shuffle(self._members)
        endpoints = ",".join(member.address for member in self._members)
        return Service(self._build, self._new_folder(), self._stack, "--etcd", endpoints)

    def settle(self):
        """Puts the leader first, once all are ready and have solved the optimum."""
        wait_for(lambda: all(each.metric("ready") for each in self.replicas), "all to be ready")
        self.replicas.sort(key=lambda replica: -replica.metric("leader"))
        time.sleep(2 + random.random())  # Also, to fall anywhere between two renewals of the lease.
        return self.replicas


def failover_seconds(deployment, how):
    """The longest wait between two answers, for a client that writes through a follower."""
    leader, follower, _ = deployment.settle()
    client, answered = Client(follower.grpc), []
    frameworks = [each.framework.name for each in client.list("frameworks") if each.tasks]
    tasks = client.GetSummary().tasks

    def write():
        until_available(client.Release, request_id=str(uuid.uuid4()), count=1, refill=True,
                        framework=random.choice(frameworks))
        answered.append(time.monotonic())

    with client.channel, repeating(write):
        wait_for(lambda: len(answered) > 200, "the load to begin")
        leader.process.send_signal(how)
        leader.process.wait()
        enough = len(answered) + 200
        wait_for(lambda: len(answered) > enough, "the load to go on")
        assert client.GetSummary().tasks > tasks * 0.99
    deployment.replicas[0] = deployment.new_replica()
    return max(later - earlier for earlier, later in itertools.pairwise(answered))


def print_failovers(deployment, rounds):
    print("\n| The leader gets | Failovers | Median | Longest |\n|---|--:|--:|--:|")
    for how in signal.SIGKILL, signal.SIGTERM:
        times = [failover_seconds(deployment, how) for _ in range(rounds)]
        print(f"| {how.name} | {rounds} | {statistics.median(times):.2f} s | {max(times):.2f} s |",
              flush=True)


def print_rates(services):
    print(f"\n| Release and refill | {IN_FLIGHT} in flight | Of SQLite's | One caller, median |")
    print("|---|--:|--:|--:|")
    rates = []
    for name, service in services.items():
        rates.append(refill(service, IN_FLIGHT)["rate"])
        print(f"| {name} | {rates[-1]:,.0f}/s | {rates[-1] / rates[0]:.2f}× "
              f"| {refill(service, 1)['p50'] * 1e3:.1f} ms |", flush=True)


def main(build, cluster, rounds):
    with tempfile.TemporaryDirectory(dir=build) as name, contextlib.ExitStack() as stack:
        alone = Service(build, pathlib.Path(name), stack)
        deployment = Deployment(build, pathlib.Path(name), stack)
        for service in alone, deployment.settle()[0]:
            service.command("apply", cluster)
            service.command("allocate")
        leader, follower, _ = deployment.settle()
        print_rates({"SQLite": alone, "etcd, at the leader": leader,
                     "etcd, through a follower": follower})
        alone.process.kill()
        print_failovers(deployment, int(rounds))
        size = deployment.settle()[0].metric("etcd_database_bytes")
        print(f"\netcd's database then takes {size / 1e6:.0f} MB.")


if __name__ == "__main__":
    main(*sys.argv[1:])
