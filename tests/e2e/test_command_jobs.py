"""Queues, jobs and devices, through the fairfill command."""

import itertools
import json
import re

import pytest

from harness.programs import ROOT, fairfill, fairfill_json
from harness.watching import watch_command

EXAMPLE = ROOT / "examples/queues.yaml"
CARDS = """
queues: [{name: a, guarantee: {gpu: 1}}, {name: b/x, limit: {gpu: 1}}]
servers: [{name: s, capacity: {cpu: 8, gpu: 2}, devices: [gpu]}]
"""


@pytest.fixture
def cards(service):
    service.run("apply", "-", stdin=CARDS)
    return service


def by_name(items, key):
    return {each["name"]: each[key] for each in items}


def units(placements):
    return [(each["framework"], group["indexes"]["gpu"], group["tasks"])
            for each in placements for group in each["devices"]]


def test_a_job_starts_in_one_commit_and_leaves_when_done(cards):
    before = cards.client.revision()
    reply = cards.json("submit", "j", "--demand", "gpu=0.6", "--max-tasks", 3, "--queue", "a")
    assert (reply["revision"], reply["tasks"]) == (before + 1, 2)
    assert units(reply["placements"]) == [("j", [0], 1), ("j", [1], 1)]
    assert units(cards.json("status")["placements"]) == units(reply["placements"])
    assert "gpu=[0.6 0.6]" in cards.run("status").stdout

    cards.run("release", "j", "--completed", "--refill")
    assert cards.client.framework("j").tasks == 1
    cards.run("release", "j", "--completed")
    assert cards.json("status")["frameworks"] == []


def test_submit_replaces_nothing_but_can_be_repeated(cards):
    submit = "submit", "j", "--demand", "cpu=1"
    first = cards.json(*submit, "--request-id", "once")
    before = cards.client.state()
    assert cards.json(*submit, "--request-id", "once") == first
    for more in [], ["--dry-run"]:
        assert "another name" in cards.run(*submit, "--max-tasks", 5, *more, status=1).stderr
    assert cards.client.state() == before


def test_a_file_may_name_a_queue_that_only_the_service_knows(cards):
    job = "frameworks: [{name: f, queue: b, demand: {cpu: 3}, running: {s: 1}}]"
    assert "Adopted 1 task" in cards.run("apply", "-", stdin=job).stdout
    assert cards.json("apply", "-", stdin=job)["placements"] == []
    assert cards.json("apply", "-", "--allocate", stdin=job)["placements"] == [
        {"framework": "f", "server": "s", "tasks": 1, "task_ids": [2]}]
    for command in "simulate", "compare", "optimum", "queues":
        assert ":1: frameworks[0].queue" in fairfill(command, "-", stdin=job, status=1).stderr


def test_queues_and_explain_say_who_waits_for_what(cards):
    cards.run("submit", "capped", "--demand", "gpu=1", "--max-tasks", 2, "--queue", "b/x")
    assert "the limit of the queue b/x" in cards.run("explain", "capped").stdout
    cards.run("submit", "filler", "--demand", "gpu=1")
    assert "why it waits" in cards.run("submit", "late", "--demand", "gpu=1", "--queue", "a").stdout
    assert "number 1 in line" in cards.run("explain", "late").stdout

    queues = cards.json("queues")["queues"]
    assert by_name(queues, "used") == {"a": {}, "b": {"gpu": "1"}, "b/x": {"gpu": "1"}}
    assert by_name(queues, "guarantee_unmet") == {"a": True, "b": False, "b/x": False}
    assert cards.json("status")["queues"] == queues
    assert re.search(r"^a .*guarantee unmet$", cards.run("queues").stdout, re.MULTILINE)


def test_an_expected_start_says_whether_room_is_reserved(start):
    service = start("--hold-back-after", "0s")
    service.run("apply", "-", stdin="servers: [{name: s, capacity: {cpu: 2}}]")
    for name in "first", "second", "third":
        service.run("submit", name, "--demand", "cpu=2", "--expected-runtime", "50h30m")
    assert re.search(r"Room is reserved .* \(in 2d02h\)\.", service.run("explain", "second").stdout)
    assert "expected" not in service.run("explain", "third").stdout
    assert re.findall(r"^(\w+) .* in 2d02h", service.run("status").stdout, re.M) == ["second"]


def test_the_next_job_is_told_a_start_before_it_has_a_reservation(service):
    service.run("apply", "-", stdin="servers: [{name: s, capacity: {cpu: 2}}]")
    for name in "first", "second":
        service.run("submit", name, "--demand", "cpu=2", "--expected-runtime", "50h30m")
    assert "(in 2d02h), if no other work" in service.run("explain", "second").stdout


def test_status_shows_fragmentation_of_cards_and_not_of_cpus(cards):
    cards.run("submit", "j", "--demand", "cpu=1,gpu=0.6", "--max-tasks", 2, "--queue", "a")
    rows = [line.split() for line in cards.run("status").stdout.splitlines()]
    assert ["gpu", "2", "1.2", "60.0%", "0.8", "0", "0.8"] in rows
    assert ["cpu", "8", "2", "25.0%", "6", "0"] in rows


def test_adopt_takes_the_cards_that_it_is_told(cards):
    cards.run("apply", "-", stdin="frameworks: [{name: f, demand: {gpu: 0.5}}]")
    assert cards.json("adopt", "f", "s", "--count", 3, "--devices", "gpu=1")["task_ids"] == [
        1, 2, 3]
    assert re.search(r"gpu=\[0 1.5\] +over-full", cards.run("status").stdout)


@pytest.mark.parametrize("arguments, status, words", [
    (["submit", "j", "--demand", "cpu=1", "--queue", "c"], 1, ["no such queue", "fairfill queues"]),
    (["remove", "queue", "b"], 1, ['"b"']),
    (["remove", "queue", "b", "--force"], 2, ["empty it first"]),
    (["adopt", "nobody", "s"], 1, ["nobody"]),
    (["adopt", "f", "s", "--devices", "0,1"], 2, ["gpu=0,1"]),
    (["reallocate", "--mode", "full", "--consolidate"], 2, ["--mode full"]),
])
def test_errors_change_nothing(cards, arguments, status, words):
    before = cards.client.revision()
    error = cards.run(*arguments, status=status).stderr
    assert all(word in error for word in words) and "add --force" not in error, error
    assert cards.client.revision() == before


@pytest.mark.parametrize("option, cluster", [
    ("--consolidate", """
servers: [{name: s, count: 2, capacity: {gpu: 4}}]
frameworks: [{name: old, demand: {gpu: 1}, max_tasks: 2, running: {s-0: 1, s-1: 1}},
             {name: new, demand: {gpu: 4}, max_tasks: 1}]"""),
    ("--evict-gangs", """
servers: [{name: s, capacity: {gpu: 8}}]
frameworks: [{name: old, demand: {gpu: 1}, min_tasks: 8, max_tasks: 8, running: {s: 8}},
             {name: new, demand: {gpu: 4}, max_tasks: 1, weight: 100}]"""),
], ids=["consolidate", "evict-gangs"])
def test_reallocate_goes_further_only_when_asked(service, option, cluster):
    service.run("apply", "-", stdin=cluster)
    assert service.json("reallocate")["evictions"] == []
    service.run("reallocate", option)
    assert service.client.framework("new").tasks == 1


def test_export_carries_queues_and_running_tasks_to_another_service(start):
    source, copy = start(), start()
    source.run("apply", EXAMPLE, "--allocate")
    assert "running" not in source.run("export").stdout
    exported = source.run("export", "--running").stdout
    copy.run("apply", "-", stdin=exported)
    assert copy.run("export", "--running").stdout == exported
    assert copy.json("queues")["queues"] == source.json("queues")["queues"]


def test_a_file_is_filled_as_the_service_fills_it(service):
    service.run("apply", EXAMPLE, "--allocate")
    queues = fairfill_json("queues", EXAMPLE)["queues"]
    assert queues == service.json("queues")["queues"]
    assert by_name(queues, "used")["product"]["gpu"] == "6"
    simulated = fairfill_json("simulate", EXAMPLE)
    assert sum(each["tasks"] for each in simulated["placements"]) == simulated["summary"]["tasks"]


def test_compare_starts_from_the_running_tasks_and_measures_fragments():
    cluster = """
servers: [{name: s, capacity: {gpu: 2}, devices: [gpu]}]
frameworks: [{name: f, demand: {gpu: 0.6}, max_tasks: 3, running: {s: 1}}]"""
    policies = fairfill_json("compare", "-", "--trials", 1, stdin=cluster)["policies"]
    assert "pack" in [each["policy"] for each in policies]
    for each in policies:
        assert each["tasks"]["mean"] == 2
        assert each["fragmented"]["gpu"]["mean"] == pytest.approx(0.4)
    assert "began with 1 running task" in fairfill("compare", "-", stdin=cluster).stdout


def test_watch_tells_of_queues_and_cards(service):
    pooled = {"name": "s", "capacity": {"gpu": 1}}
    service.run("apply", "-", "--allocate", stdin=json.dumps({
        "queues": [{"name": "q", "limit": {"gpu": 0}}], "servers": [pooled],
        "frameworks": [{"name": "f", "demand": {"gpu": 1}}]}))
    service.run("apply", "-", stdin=json.dumps({"servers": [pooled | {"devices": ["gpu"]}]}))
    service.run("remove", "queue", "q")
    with watch_command(service.address, "--after-revision", "0") as lines:
        text = "".join(itertools.takewhile(lambda line: "removed   queue q" not in line, lines))
    assert "set       queue q: weight 1, limit gpu=0, order fair\n" in text
    assert "updated   task 1 of f on s, devices gpu=0\n" in text
