"""docker/compose.ha.yaml with callers on every replica, and more behind its one address."""

import contextlib
import json
import time

from callers import Mirror, Reader, Writer
from engine import Endpoint
from harness.clusters import bulky_server, framework, server
from harness.metrics import Metrics
from harness.waiting import repeating, wait_for
from history import History

REPLICAS = ["replica1", "replica2", "replica3"]
MEMBERS = ["etcd1", "etcd2", "etcd3"]


def without(names, absent):
    return [name for name in names if name != absent]


class Deployment:
    def __init__(self, stack, seed):
        self.stack, self._errors = stack, []
        self.endpoints = {name: Endpoint(stack) for name in REPLICAS}
        # No restarts, which would hide a crash.
        stack.up({name: {"restart": "no"} for name in [*MEMBERS, "balancer", "prometheus"]}
                 | {name: {"restart": "no", "ports": endpoint.ports,
                           "environment": {"FAIRFILL_HOLD_BACK_AFTER": "off",
                                           "FAIRFILL_WATCH_HISTORY": "3000"}}
                    for name, endpoint in self.endpoints.items()})
        self.containers = stack.containers
        places = self.endpoints | {"roaming1": stack.front, "roaming2": stack.front}
        for endpoint in places.values():
            endpoint.wait_until_ready()

        self.history = History(capacities={f"s{i}": 20 + i for i in range(8)},
                               demands={name: i + 1 for i, name in enumerate(places)},
                               first_revision=1)
        self.writers = {name: Writer(endpoint, name, seed, self.history)
                        for name, endpoint in places.items()}
        self.readers, self.mirrors = ({name: kind(endpoint, name, self.history)
                                       for name, endpoint in self.endpoints.items()}
                                      for kind in (Reader, Mirror))
        self.writers["roaming1"].apply_unrecorded(
            servers=[server(*each) for each in self.history.capacities.items()]
            + [bulky_server(name, 0) for name in places],
            frameworks=[framework(*each) for each in self.history.demands.items()])

    @contextlib.contextmanager
    def under_load(self):
        """A caller that fails ends the next wait, and a failed wait ends the callers."""
        def watched(caller):
            def step():
                try:
                    caller.step()
                except Exception as error:
                    self._errors.append(error)
                    raise
            return step

        with repeating(*(watched(caller) for callers in (self.writers, self.readers, self.mirrors)
                         for caller in callers.values())):
            try:
                yield
            except BaseException:
                for writer in self.writers.values():
                    writer.give_up()
                raise

    def leader(self, among=REPLICAS):
        def leads(name):
            status, text = self.endpoints[name].http("/metrics")
            return status == 200 and Metrics(text)("leader") == 1

        def only_leader():
            leaders = list(filter(leads, among))
            return len(leaders) == 1 and leaders[0]
        return wait_for(only_leader, f"one leader among {among}")

    def etcd_leader(self, among=MEMBERS):
        def leads(name):
            (reply,) = json.loads(self.containers[name].run("etcdctl", "endpoint", "status",
                                                            "--write-out=json"))
            return reply["Status"].get("leader") == reply["Status"]["header"]["member_id"]
        return wait_for(lambda: next(filter(leads, among), None), f"a leader among {among}")

    def wait_for_progress(self, but=None):
        """Until each caller that does not keep to the replica `but` has been served anew."""
        now = time.monotonic()
        for name in without(self.writers, but):
            self._wait_for(lambda: self.writers[name].last_change_began > now, f"a write by {name}")
        for name in without(self.readers, but):
            self._wait_for(lambda: self.readers[name].last_answer_began > now, f"a read on {name}")
            revision = self.history.writes[-1].revision
            self._wait_for(lambda: self.mirrors[name].revision >= revision, f"the watch on {name}")

    def _wait_for(self, condition, what):
        wait_for(lambda: self._errors or condition(), what)
        if self._errors:
            raise self._errors[0]
