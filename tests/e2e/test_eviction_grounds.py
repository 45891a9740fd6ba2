"""What justified an eviction, from the core to the command's output and the dashboard."""

import json
import re

from harness.clusters import framework, seconds, server
from harness.protos import v1
from harness.watching import Watcher, watch_command


def watched(service, after_revision, word, *options):
    """Returns the first line with that word which `fairfill watch` prints."""
    with watch_command(service.address, "--after-revision", str(after_revision), *options) as lines:
        return next(line for line in lines if word in line).rstrip()


def causes(placements):
    return [(cause["reason"], cause.get("ground"), cause["for_framework"])
            for placement in placements for cause in placement.get("revoked", [])]


def test_an_eviction_for_a_guarantee_says_so(service):
    service.client.Apply(
        servers=[server("s", 4)], queues=[{"name": "a"}, {"name": "b", "guarantee": {"cpu": "1"}}],
        frameworks=[framework("borrower", queue="a")], allocate=True)
    before = service.client.Apply(frameworks=[framework("owed", queue="b", max_tasks=1)]).revision
    assert causes(service.json("reallocate", "--dry-run")["evictions"]) == [
        ("fairness", "guarantee", "owed")]
    assert re.search(r"^borrower .* guarantee, for owed$", service.run("reallocate").stdout, re.M)

    assert watched(service, before, "ended").endswith("of borrower on s: guarantee, for owed")
    end = json.loads(watched(service, before, "task_ended", "--json"))["task_ended"]
    assert (end["reason"], end["ground"]) == ("fairness", "guarantee")
    latest = json.loads(service.http("/ui/overview").text)["writes"][0]
    assert {"kind": "evicted_for_guarantee", "count": 1, "name": "borrower"} in latest["changes"]


def outranked(service, grace_period):
    """Returns the revision at which `urgent` waits for the room of `low`."""
    service.client.Apply(servers=[server("s", 1)], allocate=True,
                         frameworks=[framework("low", grace_period=seconds(grace_period))])
    return service.client.Apply(frameworks=[framework("urgent", priority=9, max_tasks=1)]).revision


def test_a_notice_for_a_jobs_priority_says_so_also_after_a_restart(service):
    before = outranked(service, 3600)
    words = "job priority, for urgent, by "
    assert words in service.run("reallocate").stdout

    service.crash_and_restart()
    assert words in service.run("status").stdout
    assert words in watched(service, before, "revoked")
    assert causes(service.json("status")["placements"]) == [("fairness", "job_priority", "urgent")]
    (task,) = service.client.list("tasks")
    assert task.eviction.ground == v1.EVICTION_GROUND_JOB_PRIORITY


def test_a_task_whose_time_is_up_ends_on_the_ground_of_its_notice(service):
    before = outranked(service, 1)
    service.run("reallocate")
    watcher = Watcher(service.crash_and_restart().client, after_revision=before)
    (end,) = watcher.changes("task_ended", 1)
    assert (end.reason, end.ground) == (v1.END_REASON_FAIRNESS, v1.EVICTION_GROUND_JOB_PRIORITY)
    assert watched(service, before, "ended").endswith("of low on s: job priority, for urgent")
