"""Three replicas on three etcd members keep every promise through each fault."""

import collections
import itertools
import random
import time

from crashes import audit
from deployment import REPLICAS, Deployment
from faults import FAULTS
from history import check
from scraping import assert_monitored
from stack import Stack


def longest_silence(history, since):
    """Seconds in which no change was acknowledged."""
    times = sorted(write.ended for write in history.writes if write.changes and write.ended > since)
    return max(later - earlier for earlier, later in itertools.pairwise([since, *times]))


def go_through(deployment, fault):
    since = time.monotonic()
    fault(deployment)
    deployment.wait_for_progress()
    for name, container in deployment.containers.items():
        assert container.state()["Running"], f"{name} has ended"
    print(f"{fault.__name__:26} took {time.monotonic() - since:4.1f} s; writes stopped for at most "
          f"{longest_silence(deployment.history, since):.1f} s", flush=True)


def test_no_fault_loses_doubles_or_reorders_a_change(pytestconfig):
    seed = random.randrange(10**6)
    print(f"\nSeed {seed}")
    with Stack("compose.ha.yaml") as stack:
        deployment = Deployment(stack, seed)
        with deployment.under_load():
            deployment.wait_for_progress()
            for fault in FAULTS * pytestconfig.getoption("rounds"):
                go_through(deployment, fault)

        client, history = stack.front.connect(), deployment.history
        for mirror in deployment.mirrors.values():
            mirror.read_until(client.revision())
        check(history)
        for endpoint in deployment.endpoints.values():
            figures = audit(endpoint.connect(), deployment.writers.values())
        assert_monitored(stack, REPLICAS)

    counts = sum((writer.counts for writer in deployment.writers.values()), collections.Counter())
    print(f"Checked {figures['changes']:,} changes and {len(history.reads):,} reads; "
          f"{counts['attempts'] - counts['answers']:,} attempts to write were retried")
