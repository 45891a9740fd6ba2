"""What /metrics, logs and tables show. Every scrape is also checked for form and for NaN."""

import pytest

from harness.client import refused
from harness.clusters import framework, server
from harness.programs import PAPER

AWKWARD_NAMES = ['a"} 1 #', "back\\slash\\n", "<script>alert(1)</script>", "%s%n{}{0}",
                 '","level":"error', "'; DROP TABLE log; --", "=1+1", "名前 🙂", "null", "- a: b"]


def test_the_papers_example(service):
    service.run("apply", PAPER)
    service.client.Allocate()
    with refused("NOT_FOUND"):
        service.client.GetServer(name="x")
    metrics = service.metrics()
    assert metrics("tasks") == metrics("task_efficiency") == metrics("tasks_granted_total") == 42
    assert metrics("jain_index") == 1
    assert metrics("framework_tasks", framework="f1") == 21
    assert metrics("framework_dominant_share", framework="f1") == pytest.approx(105 / 130)
    assert metrics("framework_fairness_score", framework="f1") == pytest.approx(
        21 * (5 / 100 + 5 / 30))
    assert metrics("cluster_capacity", resource="cpu") == 130
    assert metrics("cluster_unused_capacity", resource="cpu") == 4
    assert metrics("server_unused_capacity", server="s1", resource="cpu") == 3
    assert metrics("rpcs_total", method="GetServer", code="NOT_FOUND") == 1
    assert metrics("rpc_duration_seconds_count", method="Allocate") == 1
    assert metrics("fill_duration_seconds_count") == 1
    assert metrics("commit_duration_seconds_count") == 2


@pytest.mark.parametrize("policy", ["rps-dsf", "drf", "tsf", "cdrf"])
def test_no_value_is_nan_when_a_total_is_zero(start, policy):
    service = start("--policy", policy)
    client = service.client
    assert service.metrics()("jain_index") == 1
    client.Apply(frameworks=[framework("a"), {"name": "b", "demand": {"gpu": "1"}}])
    assert service.metrics()("framework_dominant_share", framework="b") == 0
    client.Apply(servers=[server("s", 2)])
    client.Allocate()
    for change in server("s", 2, state=2), server("s", 0, state=1):  # Cordoned; emptied.
        client.Apply(servers=[change])
        assert service.metrics()("framework_tasks", framework="a") == 2
        assert service.json("status")["summary"]["tasks"] == 2


def test_caps_on_series_say_when_they_bite(start):
    service = start("--metrics-max-servers", 2, "--metrics-max-frameworks", 1)
    service.client.Apply(servers=[server(name, 1) for name in "stuvw"],
                         frameworks=[framework(name) for name in "ab"])
    metrics = service.metrics()
    assert metrics.label_values("server_capacity", "server") == {"s", "t"}
    assert metrics.label_values("framework_tasks", "framework") == {"a"}
    assert [metrics("series_omitted", kind=kind) for kind in ("server", "framework")] == [3, 1]
    assert metrics("cluster_capacity", resource="cpu") == 5

    service.client.RemoveFramework(name="a")
    metrics = service.metrics()
    assert metrics.label_values("framework_tasks", "framework") == {"b"}
    assert metrics("series_omitted", kind="framework") == 0


def test_awkward_names_stay_text(start):
    service, copy = start(), start()
    for name in AWKWARD_NAMES:
        service.client.Apply(request_id=name,
                             servers=[{"name": name, "capacity": {name: "1"}}],
                             frameworks=[{"name": name, "demand": {name: "1"}}])
    service.client.Allocate()
    metrics, table = service.metrics(), service.run("status", "--all").stdout
    for name in AWKWARD_NAMES:
        assert metrics("server_capacity", server=name, resource=name) == 1
        assert metrics("framework_tasks", framework=name) == 1
        assert name in table
    assert {each["server"] for each in service.json("status")["placements"]} == set(AWKWARD_NAMES)
    copy.run("apply", "-", stdin=service.run("export").stdout)
    assert copy.json("export") == service.json("export")
    service.stop()
    writes = service.log("write")[:len(AWKWARD_NAMES)]
    assert [(line["request_id"], line["level"]) for line in writes] == [
        (name, "info") for name in AWKWARD_NAMES]


@pytest.mark.parametrize("control", ["\n", "\x1b[2J", "\x9b", "\u202e"],
                         ids=["newline", "escape", "c1", "bidi"])
def test_control_characters_are_refused_and_not_echoed(service, control):
    with refused("INVALID_ARGUMENT", field="servers[0].name") as refusal:
        service.client.Apply(servers=[server(f"a{control}b", 1)])
    assert control not in refusal.message + refusal.value
    error, hint = service.run("explain", f"a{control}b", status=1).stderr.rstrip().split("\n")
    assert control not in error + hint
