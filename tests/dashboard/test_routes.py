"""What the HTTP port gives the page."""

import json
import re
import subprocess
import urllib.parse

from harness.client import refused
from harness.clusters import framework, server
from harness.programs import ROOT
from harness.waiting import wait_for
from harness.watching import Watcher


def overview(service, token=None, **query):
    reply = service.http("/ui/overview?" + urllib.parse.urlencode(query), token)
    assert reply.status == 200, reply.text
    return json.loads(reply.text)


def with_optimum(service, token=None):
    def judged():
        shown = overview(service, token)
        return shown["fairness"]["optimum_is_current"] and shown
    return wait_for(judged, "the optimum")


def test_the_files_are_public_and_the_data_is_not(start, tmp_path):
    token = "a-token-that-only-reads"
    (tmp_path / "tokens").write_text(f"{token},viewer,wall\n")
    service = start("--tokens", tmp_path / "tokens")
    for file in (ROOT / "server/dashboard/page").iterdir():
        reply = service.http("/" if file.name == "index.html" else f"/ui/{file.name}")
        assert (reply.status, reply.text) == (200, file.read_text())
        policy = reply.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy
    for route in "/ui/overview", "/ui/server":
        assert service.http(route).status == service.http(route, token="wrong").status == 401
        assert service.http(route, token=token).status == 200


def test_a_viewer_gives_its_connection_back(service):
    assert service.http("/ui/overview").headers["Connection"] == "close"


def test_a_newcomer_is_short_until_a_reallocation(service):
    service.client.Apply(servers=[server("s", 12)], frameworks=[framework("early")])
    service.client.Allocate()
    service.client.Apply(frameworks=[framework("late", weight="2")])

    before = with_optimum(service)
    late = before["frameworks"]["rows"][0]
    assert (late["name"], round(late["optimal_tasks"], 3), late["ratio"], late["short"]) == (
        "late", 8, 0, True)
    assert late["explanation"]["verdict"] == "VERDICT_CANNOT_FIT_NOW"
    assert before["hour"]["fraction_served"][-1] == 0.5

    service.run("reallocate", "--mode", "full")
    after = overview(service)
    assert sum(after["fairness"]["short_bands"]) == 0
    assert (after["hour"]["fraction_served"][-1], after["hour"]["evictions"][-1]) == (1, 8)
    assert after["writes"][0]["changes"] == [
        {"kind": "evicted_for_fairness", "count": 8, "name": "early"},
        {"kind": "granted", "count": 8, "name": "late"}]


def test_a_framework_whose_optimum_is_under_a_task_is_not_short(service):
    service.client.Apply(servers=[server("s", 1)], frameworks=[framework("a"), framework("b")])
    service.client.Allocate()
    rows = with_optimum(service)["frameworks"]["rows"]
    assert [(row["name"], row["tasks"], row["short"]) for row in rows] == [
        ("b", 0, False), ("a", 1, False)]


def test_a_queues_row_has_its_controls_over_preemption(service):
    service.client.Apply(queues=[
        {"name": "a", "priority": -2, "preempt_within": "PREEMPT_WITHIN_NONE"}, {"name": "b"}])
    rows = overview(service)["queues"]["rows"]
    assert [(row["priority"], row["preempt_within"]) for row in rows] == [
        (-2, "PREEMPT_WITHIN_NONE"), (0, "PREEMPT_WITHIN_SHARE")]


def test_a_queue_narrows_the_queues_the_frameworks_and_who_waits(service):
    service.run("apply", ROOT / "examples/queues.yaml", "--allocate")
    shown = overview(service, queue="research")
    assert [row["name"] for row in shown["queues"]["rows"]] == [
        "research", "research/speech", "research/vision"]
    assert {row["name"] for row in shown["frameworks"]["rows"]} == {
        "sweep", "train-driver", "train-workers"}
    assert [row["name"] for row in shown["waiting"]["rows"]] == ["sweep"]
    assert overview(service, queue="resear")["frameworks"]["matches"] == 0


def test_the_filters_find_who_is_under_and_over(service):
    service.run("apply", "-", stdin="""
queues: [{name: early}, {name: idle}, {name: late}]
servers: [{name: s, capacity: {cpu: 4}}]
frameworks: [{name: a, queue: early, demand: {cpu: 1}, running: {s: 4}},
             {name: b, queue: late, demand: {cpu: 1}}]""")
    for word, queue in ("under", "late"), ("over", "early"):
        (row,) = overview(service, queue_filter=word)["queues"]["rows"]
        assert (row["name"], row["fair_share"]) == (queue, [{"name": "cpu", "amount": 2}])


def test_only_the_explain_rpc_tries_a_reallocation(service):
    service.client.Apply(servers=[server("s", 2)], frameworks=[framework("early")], allocate=True)
    service.client.Apply(frameworks=[framework("late")])
    shown = overview(service, framework="late")["detail"]["explanation"]["advice"]
    assert set(service.json("explain", "late")["advice"]) - set(shown) == {
        "Reallocate: it would make room by preemption."}


def test_search_and_pages_cover_every_framework(service):
    names = [f"Job-{i:02}" for i in range(25)]
    service.client.Apply(frameworks=[framework(name) for name in [*names, "other"]])
    pages = [overview(service, search="jOB", page=page)["frameworks"] for page in (0, 1, 99)]
    assert [row["name"] for page in pages for row in page["rows"]] == names
    assert overview(service, search=b"\xff\x00", framework=b"\xff")["frameworks"]["matches"] == 0


def test_the_heat_map_shows_use_and_state(service):
    service.client.Apply(servers=[server(name, 4) for name in "abc"],
                         frameworks=[framework("f", max_per_server=3)])
    service.client.Allocate()
    service.run("cordon", "b")
    service.client.Apply(servers=[server("c", 2), {"name": "d", "capacity": {"gpu": "1"}}])
    assert overview(service, resource="cpu")["heat_map"] == {
        "resource": "cpu", "names": list("abcd"), "percents": [75, 75, 100, -1], "states": "acoa"}
    assert overview(service, resource="unknown")["heat_map"]["percents"] == [-1, -1, -1, 0]
    assert json.loads(service.http("/ui/server?index=2").text)["name"] == "c"
    assert json.loads(service.http("/ui/server?index=4").text) is None


def test_servers_are_grouped_by_a_label_in_natural_order(service):
    service.run("apply", "-", stdin="""
servers:
  - {name: a, count: 11, capacity: {cpu: 4}, labels: {arch: x86, rack: r10}}
  - {name: b, capacity: {cpu: 4}, labels: {arch: x86, rack: r2}}
  - {name: loose, capacity: {cpu: 4}}
frameworks:
  - {name: f, demand: {cpu: 1}, running: {a-10: 1, a-2: 2, b: 4},
     topology: [{rule: spread, label: arch, soft: true}]}""")
    shown = overview(service, framework="f", label="unknown")
    domains = shown["domains"]
    assert (domains["label"], domains["labels"]) == ("rack", ["arch", "rack"])
    assert [(row["name"], row["servers"], row["empty_servers"], row["tasks"])
            for row in domains["rows"]] == [("r2", 1, 0, 4), ("r10", 11, 9, 3), (None, 1, 1, 0)]
    assert [cell["percent"] for cell in domains["rows"][1]["cells"]] == [0, 0, 50, *[0] * 7, 25]
    assert [(level["label"], level["rows"]) for level in shown["detail"]["domains"]] == [
        ("arch", [{"name": "x86", "tasks": 7}]),
        ("rack", [{"name": "r2", "tasks": 4}, {"name": "r10", "tasks": 3}])]
    assert overview(service, label="arch")["domains"]["matches"] == 2


def test_many_domains_come_in_pages_and_a_large_one_is_cut_short(service):
    service.client.Apply(servers=[
        server(f"s{i}", 1, labels={"rack": f"r{min(i, 29)}"}) for i in range(129)])
    rows = [row for page in (0, 1, 99)
            for row in overview(service, domain_page=page)["domains"]["rows"]]
    assert [row["name"] for row in rows] == [f"r{i}" for i in range(30)]
    assert (rows[-1]["servers"], len(rows[-1]["cells"])) == (100, 64)


def test_a_task_that_its_owner_stops_is_not_shown_as_evicted(service):
    service.client.Apply(servers=[server("s", 1)], frameworks=[framework("f")], allocate=True)
    service.run("release", "f", "--grace-period", "1h")
    assert overview(service)["writes"][0]["changes"] == [
        {"kind": "stopping", "count": 1, "name": "f"}]


def test_a_bad_number_is_named(service):
    for path, key in ("/ui/overview?page=-1", "page"), ("/ui/server?index=x", "index"):
        reply = service.http(path)
        assert (reply.status, reply.text.split()[0]) == (400, key)


def test_the_docs_list_every_metric_and_no_other(start_replica, tmp_path):
    admin, viewer = "a-token-that-may-do-all", "a-token-that-only-reads"
    (tmp_path / "tokens").write_text(f"{admin},admin,root\n{viewer},viewer,wall\n")
    service = start_replica("--leader-lease", "60s", "--tokens", tmp_path / "tokens",
                            "--max-watchers-per-caller", 1)
    service.run("apply", ROOT / "examples/cluster.yaml", env={"FAIRFILL_TOKEN": admin})
    service.run("allocate", env={"FAIRFILL_TOKEN": admin})
    with_optimum(service, admin)
    # One counter has no series until a caller has reached a bound.
    watcher = Watcher(service.connect(viewer))
    with refused("RESOURCE_EXHAUSTED", "OVERLOADED"):
        Watcher(service.connect(viewer))
    served = set(re.findall(r"^# TYPE (\w+) (\w+)$", service.http("/metrics", admin).text, re.M))
    del watcher
    listed = re.findall(r"^\| `(fairfill_\w+)` \| (\w+) \|",
                        (ROOT / "docs/metrics.md").read_text(), re.M)
    assert sorted(listed) == sorted(served)


def test_the_docs_list_every_alert():
    rules = (ROOT / "monitoring/prometheus/alerts.yaml").read_text()
    listed = re.findall(r"^\| `(Fairfill\w+)` \|", (ROOT / "docs/metrics.md").read_text(), re.M)
    assert listed == re.findall(r"alert: (\w+)", rules)


def test_the_grafana_file_is_what_its_generator_prints():
    folder = ROOT / "monitoring/grafana"
    printed = subprocess.check_output([folder / "generate.py"], text=True)
    assert printed == (folder / "fairfill.json").read_text()
