"""Real clusters through the real service, with gRPC's default limits."""

import collections

import pytest

from harness.clusters import assert_books_balance, quantity
from harness.programs import fairfill_json, is_sanitized


def counts(placements):
    return [(each["framework"], each["server"], each["tasks"]) for each in placements]


def assert_metrics_agree(metrics, status):
    held = collections.Counter()
    for each in status["placements"]:
        held[each["framework"]] += each["tasks"]
    assert metrics("tasks") == status["summary"]["tasks"] == held.total()
    assert metrics("jain_index") == pytest.approx(status["summary"]["jain_index"])
    for each in status["frameworks"]:
        assert each["tasks"] == held[each["name"]]
        for key in "tasks", "waiting_tasks", "dominant_share", "fairness_score":
            assert metrics(f"framework_{key}", framework=each["name"]) == pytest.approx(each[key])
    for each in status["summary"]["resources"]:
        assert metrics("cluster_unused_capacity", resource=each["name"]) == pytest.approx(
            float(quantity(each["unused"])))
    shown = metrics.label_values("server_capacity", "server")
    assert len(shown) + metrics("series_omitted", kind="server") == len(status["servers"])


def test_google(start, real_data):
    service = start("--hold-back-after", "off")
    assert service.json("apply", real_data("google-2011.json"))["servers"]["created"] == 12_477
    granted = service.json("allocate")
    assert not granted["more"]
    assert is_sanitized() or service.memory_bytes("VmHWM") < 500_000_000
    metrics = service.metrics()
    assert metrics("tasks") == pytest.approx(503_292, rel=0.01)
    assert metrics("rpcs_total", method="Allocate", code="OK") > 1

    status = service.crash_and_restart().json("status")
    same_tasks = status["placements"] == granted["placements"]  # Too long for pytest to explain.
    assert same_tasks
    assert_metrics_agree(metrics, status)
    assert len(service.run("status").stdout.splitlines()) < 120


@pytest.mark.parametrize("name, tasks", [("alibaba-gpu.json", 17_279),
                                         ("alibaba-gpu-constrained.json", 9_886)])
def test_alibaba(start, real_data, name, tasks):
    service = start("--hold-back-after", "off")
    service.run("apply", real_data(name))
    service.run("allocate")
    status = service.json("status")
    assert status["summary"]["tasks"] == pytest.approx(tasks, rel=0.01)
    simulated = fairfill_json("simulate", real_data(name))
    assert counts(status["placements"]) == counts(simulated["placements"])
    assert_metrics_agree(service.metrics(), status)
    assert_books_balance(service.client.state())
