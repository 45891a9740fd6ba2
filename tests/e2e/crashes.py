"""Kills a real service at random moments under retrying clients, and audits what they were told.

Every write is retried until it is answered. So at the end the answers alone must account for the
whole state: a change that was lost or doubled leaves a task or a revision too many or too few.
"""

import argparse
import collections
import pathlib
import random
import tempfile
import time

from harness.client import ids_of
from harness.clusters import assert_books_balance, bulky_server, framework, server
from harness.service import Service
from harness.waiting import PATIENCE, repeating

import grpc  # After the harness, which sets it up.

CLIENTS = 4


class Orchestrator:
    """Writes at random for one framework, and keeps every answer."""

    def __init__(self, service, name, seed):
        self.name = name
        self.granted, self.released, self.revisions = [], [], []
        self.version = 0
        self.counts = collections.Counter()
        self._client = service.connect()
        self._random = random.Random(f"{seed} {name}")
        self._answered = collections.deque(maxlen=50)

    def step(self):
        self._random.choice([self.allocate, self._release, self._apply, self._ask_again])()

    def allocate(self):
        reply = self._write(self._client.Allocate)
        self.granted += ids_of(reply.placements)
        self.revisions += [reply.revision] if reply.placements else []

    def _release(self):
        reply = self._write(self._client.Release, framework=self.name,
                            count=self._random.randint(1, 5), refill=self._random.random() < 0.3)
        self.granted += ids_of(reply.placements)
        self.released += ids_of(reply.released)
        self.revisions += [reply.revision] if reply.released or reply.placements else []

    def _apply(self):
        """Large, so that the log soon calls for a snapshot."""
        self.version += 1
        reply = self._write(self._client.Apply, servers=[bulky_server(self.name, 60, self.version)])
        assert reply.servers.updated == 1, "it was applied twice"
        self.revisions.append(reply.revision)

    def _ask_again(self):
        if self._answered:
            rpc, request, first = self._random.choice(self._answered)
            assert self._insist(rpc, request) == first

    def _write(self, rpc, **fields):
        self.counts["writes"] += 1
        request = rpc.request_class(request_id=f"{self.name}-{self.counts['writes']}", **fields)
        reply = self._insist(rpc, request)
        self._answered.append((rpc, request, reply))
        return reply

    def _insist(self, rpc, request):
        deadline = time.monotonic() + PATIENCE
        interrupted = False
        while True:
            try:
                reply = rpc(request, wait_for_ready=True)
            except grpc.RpcError as error:
                if error.code() != grpc.StatusCode.UNAVAILABLE or time.monotonic() > deadline:
                    raise
                interrupted = True
            else:
                self.counts["calls retried"] += interrupted
                return reply


def audit(client, orchestrators):
    granted, released, revisions = (sorted(item for each in orchestrators for item in
                                           getattr(each, kind))
                                    for kind in ("granted", "released", "revisions"))
    assert granted == list(range(1, len(granted) + 1)), "an id was given twice, or to nobody"
    assert sorted(released + client.task_ids()) == granted, "a task was lost, or came back"
    assert revisions == list(range(2, client.revision() + 1)), "a change was lost or doubled"
    for each in orchestrators:
        assert client.GetServer(name=each.name).server.server.labels["version"] == str(each.version)
    assert_books_balance(client.state())
    return {"changes": len(revisions), "tasks granted": len(granted)}


def kill_once(service, orchestrators, chance, figures):
    """Lets the clients get going first, so that no kill finds the service idle."""
    def writes():
        return sum(each.counts["writes"] for each in orchestrators)

    goal, deadline = writes() + chance.randint(CLIENTS, 200), time.monotonic() + 5
    while writes() < goal and time.monotonic() < deadline:
        time.sleep(0.005)
    figures["snapshots (at least)"] += int(service.metrics()("snapshots_total"))
    time.sleep(chance.uniform(0, 0.05))
    service.kill()
    figures["kills"] += 1
    if chance.random() < 0.25:
        service.spawn()
        time.sleep(chance.uniform(0, 0.08))
        service.kill()
        figures["further kills while starting"] += 1
    service.start()


def run(data_dir, kills, seed):
    """Returns figures. It goes on past `kills`, within reason, until it has seen a snapshot."""
    chance, figures = random.Random(seed), collections.Counter()
    with Service(data_dir, ["--watch-history", 50, "--hold-back-after", "off"]).start() as service:
        orchestrators = [Orchestrator(service, f"f{i}", seed) for i in range(CLIENTS)]
        service.client.Apply(
            servers=[server(f"s{i}", 20 + i) for i in range(20)]
            + [bulky_server(each.name, 0) for each in orchestrators],
            frameworks=[framework(each.name, i + 1) for i, each in enumerate(orchestrators)])
        with repeating(*(each.step for each in orchestrators)):
            while figures["kills"] < kills + (0 if figures["snapshots (at least)"] else 30):
                kill_once(service, orchestrators, chance, figures)
        figures.update(audit(service.crash_and_restart().client, orchestrators))
    for each in orchestrators:
        figures.update(each.counts)
    return figures


def main():
    parser = argparse.ArgumentParser(prog="scripts/crash-test", description=__doc__)
    parser.add_argument("kills", type=int, nargs="?", default=200)
    parser.add_argument("seed", type=int, nargs="?", default=random.randrange(10**6))
    options = parser.parse_args()
    print(f"Killing fairfilld {options.kills} times, with seed {options.seed}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        figures = run(pathlib.Path(folder) / "data", options.kills, options.seed)
    for name, count in figures.items():
        print(f"{count:10,} {name}")
    print("No acknowledged change was lost, and none was doubled.")


if __name__ == "__main__":
    main()
