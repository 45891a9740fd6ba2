"""The main job, through the fairfill command."""

import json

import pytest

from harness.programs import PAPER, ROOT, fairfill, fairfill_json
from harness.service import address_of, reserve_port

PAPERS_ANSWER = {("f1", "s1"): 19, ("f1", "s2"): 2, ("f2", "s1"): 2, ("f2", "s2"): 19}


def counts(placements):
    return {(each["framework"], each["server"]): each["tasks"] for each in placements}


@pytest.fixture
def filled(service):
    service.run("apply", PAPER)
    service.run("allocate")
    return service


def test_the_papers_example(service):
    assert service.json("apply", PAPER)["servers"] == {"created": 2, "updated": 0, "unchanged": 0}
    granted = service.json("allocate")["placements"]
    assert counts(granted) == PAPERS_ANSWER
    for each in granted:
        assert set(each) == {"framework", "server", "tasks", "task_ids"}
        assert len(each["task_ids"]) == each["tasks"]
    assert sorted(i for each in granted for i in each["task_ids"]) == list(range(1, 43))

    status = service.json("status")
    assert status["placements"] == granted
    assert [each["unused"] for each in status["servers"]] == [
        {"cpu": "3", "memory": "1"}, {"cpu": "1", "memory": "3"}]
    assert service.json("allocate")["placements"] == []
    assert counts(fairfill_json("simulate", PAPER)["placements"]) == PAPERS_ANSWER


def test_a_policy_from_the_request_or_the_service(start):
    by_request, by_service = start(), start("--policy", "ps-dsf")
    for service, options in (by_request, ["--policy", "ps-dsf"]), (by_service, []):
        service.run("apply", PAPER)
        assert counts(service.json("allocate", *options)["placements"]) == {
            ("f1", "s1"): 19, ("f2", "s1"): 2, ("f2", "s2"): 20}


def test_release_and_refill(filled):
    assert counts(filled.json("release", "f1", "--count", 3, "--on", "s1")["released"]) == {
        ("f1", "s1"): 3}
    assert counts(filled.json("allocate")["placements"]) == {("f1", "s1"): 3}
    assert filled.json("release", "--task", 1, 2)["released_tasks"] == 2
    assert filled.json("release", "--task", 1, 2)["released_tasks"] == 0
    refill = filled.json("release", "f2", "--refill")
    assert refill["released_tasks"] == 20 and refill["placements"]
    assert filled.json("allocate")["placements"] == []


def test_full_reallocation_ends_where_an_empty_cluster_would(service):
    service.run("apply", PAPER)
    service.run("allocate", "--policy", "coarse-drf")
    before = set(service.client.task_ids())
    plan = service.json("reallocate", "--mode", "full")
    assert counts(service.json("status")["placements"]) == PAPERS_ANSWER
    evicted, granted = ({i for each in plan[key] for i in each["task_ids"]}
                        for key in ("evictions", "placements"))
    assert evicted and set(service.client.task_ids()) == before - evicted | granted


@pytest.mark.parametrize("form", [[], ["--json"]], ids=["yaml", "json"])
def test_export_applies_to_another_service(start, form):
    source, copy = start(), start()
    source.run("apply", ROOT / "examples/cluster.yaml")
    source.run("cordon", source.client.list("servers")[0].server.name)
    exported = source.run("export", *form).stdout
    copy.run("apply", "-", stdin=exported)
    assert copy.run("export", *form).stdout == exported
    assert copy.json("allocate")["placements"] == source.json("allocate")["placements"] != []
    assert source.json("apply", "-", stdin=exported)["frameworks"]["updated"] == 0


def test_a_dry_run_answers_as_the_write_and_changes_nothing(service):
    for command in (["apply", PAPER], ["allocate", "--policy", "coarse-drf"],
                    ["reallocate", "--mode", "full"], ["release", "f1", "--count", 2],
                    ["cordon", "s1"], ["uncordon", "s1"], ["drain", "s2"],
                    ["remove", "framework", "f2", "--force"],
                    ["remove", "server", "s1", "--force"]):
        before = service.json("status")
        dry = service.json(*command, "--dry-run")
        assert service.json("status") == before, command
        real = service.json(*command)
        assert real["revision"] == before["revision"] + 1, command
        assert dry == real | {"dry_run": True, "revision": before["revision"]}


def test_the_same_request_id_prints_the_first_answer(service):
    service.run("apply", PAPER)
    first = service.json("allocate", "--request-id", "once")
    service.run("release", "f1")
    assert service.json("allocate", "--request-id", "once") == first
    assert service.client.framework("f1").tasks == 0


@pytest.mark.parametrize("arguments, stdin, status, words", [
    (["allocate", "--policy", "fifo"], "", 1, ["fifo", "rps-dsf"]),
    (["explain", "f3"], "", 1, ["f3", "fairfill status"]),
    (["remove", "server", "s1"], "", 1, ["s1", "--force"]),
    (["apply", ROOT / "examples/import/nodes.yaml"], "", 1, ["apiVersion", "fairfill import"]),
    (["apply", ROOT / "examples/import/servers.csv"], "", 1, [":1", "fairfill import"]),
    (["apply", "no-such.yaml"], "", 1, ["no-such.yaml"]),
    (["apply", "-"], "servers:\n- {name: s, capacity: {memory: 512m}}", 1, [":2", "Mi"]),
    (["apply", "-"], json.dumps({"servers": [{"name": "s3", "capacity": {"cpu": 1}}],
                                 "frameworks": [{"name": "f1", "demand": {"cpu": 1}}]}),
     1, ["demand"]),
    (["release"], "", 2, ["--task"]),
])
def test_errors_go_to_standard_error_and_change_nothing(filled, arguments, stdin, status, words):
    before = filled.client.state()
    done = filled.run("--json", *arguments, stdin=stdin, status=status)
    assert done.stdout == ""
    assert all(word in done.stderr for word in words), done.stderr
    assert filled.client.state() == before


def test_without_a_service_it_says_how_to_start_one():
    with reserve_port() as port:
        done = fairfill("status", env={"FAIRFILL_ADDRESS": address_of(port)}, status=1)
        assert address_of(port) in done.stderr and "fairfilld" in done.stderr
    assert done.stdout == ""
