"""The controls over preemption reach the service and come back. tests/core has what they do."""

import json

from harness.clusters import framework
from harness.protos import v1
from harness.watching import watch_command

CLUSTER = """queues:
  - {name: a, priority: -2}
  - {name: b, preempt_within: none}
servers: []
frameworks:
  - {name: driver, queue: a, demand: {cpu: 1}, may_preempt: false, evict_last: true}
  - {name: worker, queue: b, demand: {cpu: 1}}
"""


def test_a_file_is_exported_as_it_was_applied(service):
    service.run("apply", "-", stdin=CLUSTER)
    a, b = (each.queue for each in service.client.list("queues"))
    assert (a.priority, b.priority, b.preempt_within) == (-2, 0, v1.PREEMPT_WITHIN_NONE)
    assert service.crash_and_restart().run("export").stdout == CLUSTER


def test_a_framework_may_preempt_unless_it_says_otherwise(service):
    service.client.Apply(frameworks=[framework("a"), framework("b", may_preempt=True),
                                     framework("c", may_preempt=False)])
    shown = service.json("status")["frameworks"]
    assert [each.get("may_preempt") for each in shown] == [None, None, False]


def test_json_has_a_queues_control_only_when_some_queue_sets_it(service):
    def controls(command):
        return [{key: queue[key] for key in ("priority", "preempt_within") if key in queue}
                for queue in service.json(command)["queues"]]

    service.client.Apply(queues=[{"name": "a"}, {"name": "b", "preempt_within": 1}])
    assert controls("queues") == controls("status") == [{}, {}]
    service.client.Apply(queues=[{"name": "a", "priority": 3}])
    assert controls("queues") == controls("status") == [{"priority": 3}, {"priority": 0}]
    service.client.Apply(queues=[{"name": "a", "preempt_within": v1.PREEMPT_WITHIN_PRIORITY}])
    assert controls("queues") == controls("status") == [
        {"preempt_within": "priority"}, {"preempt_within": "share"}]


def test_watch_shows_the_controls_that_a_queue_sets(service):
    service.run("apply", "-", stdin=CLUSTER)
    with watch_command(service.address, "--after-revision", "0") as lines:
        assert next(lines).endswith("queue a: weight 1, order fair, priority -2\n")
        assert next(lines).endswith("queue b: weight 1, order fair, preempt within none\n")
    with watch_command(service.address, "--after-revision", "0", "--json") as lines:
        a, b = (json.loads(next(lines))["queue_put"] for _ in range(2))
    assert (a["priority"], "preempt_within" in a, b["preempt_within"]) == (-2, False, "none")
