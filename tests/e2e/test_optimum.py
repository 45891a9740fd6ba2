"""The Optimum RPC, the ratios in the metrics, and the guided policy in the service."""

import random

import grpc
import pytest

from harness.client import ids_of, refused
from harness.clusters import framework, server
from harness.programs import PAPER, fairfill_json
from harness.waiting import wait_for


def load_a_hard_cluster(client):
    """Its optimum takes seconds."""
    dice = random.Random(1)

    def amounts(most):
        return {name: str(dice.randint(most // 8, most)) for name in ("a", "b", "c", "d")}

    client.Apply(servers=[{"name": f"s{i}", "capacity": amounts(4000)} for i in range(50)],
                 frameworks=[{"name": f"f{i}", "demand": amounts(40)} for i in range(1000)])


def metrics_with_a_fresh_optimum(service):
    def scrape():
        metrics = service.metrics()
        return metrics("optimum_revision") == metrics("revision") and metrics
    return wait_for(scrape, "the optimum of the present revision")


def test_the_live_cluster_gives_what_its_file_does(service):
    assert not service.client.Optimum().frameworks
    service.run("apply", PAPER)
    service.run("allocate")
    live = service.json("optimum")
    assert live.pop("revision") == service.client.revision()
    assert [each["tasks"] for each in live["frameworks"]] == pytest.approx([65 / 3] * 2, rel=1e-5)
    assert live == fairfill_json("optimum", PAPER)
    assert service.json("compare", "--trials", 5) == fairfill_json("compare", PAPER, "--trials", 5)


def test_bad_requests_name_their_field(service):
    service.run("apply", PAPER)
    with refused("INVALID_ARGUMENT", field="alpha"):
        service.client.Optimum(alpha=-1)
    with refused("INVALID_ARGUMENT", field="objective"):
        service.client.Optimum(objective=257)
    with refused("NOT_FOUND", field="coefficients[0].framework", value="f9"):
        service.client.Optimum(objective="OBJECTIVE_MAX_MIN",
                               coefficients=[{"framework": "f9", "u": 1}])


def test_long_names_are_paged_within_the_size_of_a_reply(service):
    names = [f"{i:0253}" for i in range(16_000)]
    service.client.Apply(servers=[server("s", 32_000)])
    for half in names[:8000], names[8000:]:
        service.client.Apply(frameworks=[framework(name) for name in half])
    assert service.client.Optimum().next_page_token
    frameworks = service.json("optimum")["frameworks"]
    assert [each["name"] for each in frameworks] == names
    assert frameworks[-1]["tasks"] == pytest.approx(2)


def start_every_solve_allowed(client):
    """Of three calls, one is refused because the other two are being solved."""
    calls = [client.Optimum.future() for _ in range(3)]
    (extra,) = wait_for(lambda: [call for call in calls if call.done()], "a refusal")
    with refused("RESOURCE_EXHAUSTED", "OVERLOADED"):
        extra.result()
    return [call for call in calls if call is not extra]


def test_solves_hold_up_nothing_and_end_with_their_callers(service):
    load_a_hard_cluster(service.client)
    calls = start_every_solve_allowed(service.client)
    service.client.SetMaxTasks(framework="f1", max_tasks=3)
    assert service.client.framework("f1").framework.max_tasks == 3
    assert all(call.cancel() for call in calls)
    ended = frozenset({"method": "Optimum", "code": "CANCELLED"}.items())
    wait_for(lambda: service.metrics().families["rpcs_total"].get(ended) == 2, "both to end")


def test_stopping_ends_the_solves(service):
    load_a_hard_cluster(service.client)
    client = service.connect()
    calls = start_every_solve_allowed(client)
    service.process.terminate()
    assert [call.code() for call in calls] == [grpc.StatusCode.UNAVAILABLE] * 2
    client.channel.close()


def test_the_ratios_follow_the_cluster(service):
    service.client.Apply(servers=[server("s", 10)],
                         frameworks=[framework("a"), framework("huge", 11)])
    service.client.Allocate()
    metrics = metrics_with_a_fresh_optimum(service)
    assert metrics("framework_optimum_ratio", framework="a") == pytest.approx(1)
    assert metrics("framework_optimal_tasks", framework="huge") == 0
    assert metrics.label_values("framework_optimum_ratio", "framework") == {"a"}

    service.client.Apply(frameworks=[framework("b")])
    service.client.RemoveFramework(name="huge")
    metrics = metrics_with_a_fresh_optimum(service)
    assert metrics("framework_optimum_ratio", framework="a") == pytest.approx(2)
    assert metrics("framework_optimum_ratio", framework="b") == 0
    assert metrics.label_values("framework_optimal_tasks", "framework") == {"a", "b"}


def test_a_cluster_too_large_for_the_solver_is_still_served(start):
    service = start("--policy", "guided")
    service.client.Apply(servers=[server("s", 10_000)],
                         frameworks=[framework(f"f{i}", 4000 + i) for i in range(5001)])
    with refused("RESOURCE_EXHAUSTED", "OPTIMUM_TOO_LARGE"):
        service.client.Optimum()
    assert service.client.Allocate().policy == "rps-dsf"
    metrics = metrics_with_a_fresh_optimum(service)
    assert metrics("optimum_known") == 0
    assert not metrics.label_values("framework_optimum_ratio", "framework")


@pytest.mark.parametrize("timeout, policy, fallbacks", [("off", "guided", 0), ("0s", "rps-dsf", 1)])
def test_guided_says_when_it_falls_back(start, timeout, policy, fallbacks):
    service = start("--policy", "guided", "--solver-timeout", timeout)
    service.run("apply", PAPER)
    reply = service.client.Allocate()
    assert (reply.policy, len(ids_of(reply.placements))) == (policy, 42)
    assert service.metrics()("guided_fallbacks_total") == fallbacks
    assert service.log_text().count("falls back to rps-dsf") == fallbacks
