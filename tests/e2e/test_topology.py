"""Topology through the real programs. tests/core has what each rule does in each pass."""

import collections
import re

import pytest

from harness.client import refused, until_available
from harness.clusters import framework, server
from harness.etcd import leader_of
from harness.formats import format_of_directory
from harness.importing import imported, refusal
from harness.programs import fairfill, fairfill_json
from harness.protos import v1

# By name, the servers alternate between the racks.
RACKS = "servers:\n" + "".join(
    f"  - {{name: n{i}, capacity: {{cpu: 4}}, labels: {{rack: r{(2, 10)[i % 2]}}}}}\n"
    for i in range(6))
GANG = "frameworks: [{name: mpi, demand: {cpu: 4}, min_tasks: 3, max_tasks: 3}]"
TOGETHER = {"rule": "TOPOLOGY_RULE_KIND_TOGETHER", "label": "rack"}


def racks_of(client, name):
    racks = {each.server.name: each.server.labels["rack"] for each in client.list("servers")}
    return collections.Counter(racks[task.server] for task in client.list("tasks", framework=name))


def words_by_line(text):
    return [line.split() for line in text.splitlines()]


@pytest.fixture
def racked(service):
    service.run("apply", "-", stdin=RACKS)
    return service


def test_every_field_is_exported_as_it_was_applied(service):
    cluster = """queues:
  - {name: q, selector: "model=t4"}
servers: []
frameworks:
  - {name: f, queue: q, demand: {cpu: 1}, min_tasks: 4, groups: [a, ":b"], topology: [\
{rule: together, label: rack, soft: true, segment_size: 2}, {rule: spread, label: zone, \
max_skew: 2, min_domains: 3, selector: "", heed_taints: true}, {rule: near, group: "q:c"}], \
prefer: [fast, slow], repairable: false, max_evicting: 0, eviction_budget: web, endless: true}
"""
    service.run("apply", "-", stdin=cluster)
    assert service.crash_and_restart().run("export").stdout == cluster
    (shown,) = service.json("status")["frameworks"]
    assert [rule["rule"] for rule in shown["topology"]] == ["together", "spread", "near"]
    assert "soft together rack (segments of 2), spread zone (skew 2), near q:c@server" in (
        service.run("status", "--all").stdout)
    assert "model=t4" in service.run("queues").stdout


@pytest.mark.parametrize("fields", [
    {"groups": ["a"]}, {"topology": [TOGETHER]}, {"prefer": ["a"]}, {"repairable": False},
    {"max_evicting": 0}, {"eviction_budget": "a"}, {"endless": True}])
def test_each_field_needs_format_3(service, fields):
    service.client.Apply(frameworks=[framework("f", repairable=True)])
    assert format_of_directory(service.data_dir) == 1
    service.client.Apply(frameworks=[framework("f", **fields)])
    assert format_of_directory(service.data_dir) == 3


@pytest.mark.parametrize("fields, field, words", [
    ({"topology": [TOGETHER, {"label": "rack"}]}, "topology[1].rule", "is required"),
    ({"topology": [{"rule": 9}]}, "topology[0].rule", "not a known rule"),
    ({"topology": [TOGETHER | {"segment_size": 2}], "min_tasks": 3}, "topology[0].segment_size",
     "must divide"),
    ({"topology": [TOGETHER, TOGETHER | {"rule": "TOPOLOGY_RULE_KIND_APART"}]}, "topology[1]",
     "contradicts"),
    ({"topology": [TOGETHER] * 65}, "topology", "64"),
    ({"groups": ["elsewhere:a"]}, "groups[0]", "the framework's queue"),
    ({"prefer": ["a in b"]}, "prefer[0]", ""),
    ({"max_evicting": -1}, "max_evicting", "")])
def test_a_bad_field_is_named(service, fields, field, words):
    with refused("INVALID_ARGUMENT", field=f"frameworks[0].{field}") as error:
        service.client.Apply(frameworks=[framework("f", **fields)])
    assert words in error.message


def test_a_label_that_no_server_has_gets_a_warning(racked):
    warning = racked.run("submit", "a", "--demand", "cpu=1", "--together", "racks").stderr
    assert warning == ('fairfill: warning: frameworks[0].topology[0].label: no server has the '
                       'label "racks"; did you mean "rack"?\n')
    racked.client.Apply(servers=[server("z", 1, labels={"row": "1"}, state=2)])
    assert not racked.run("submit", "b", "--demand", "cpu=1", "--spread", "row,server").stderr
    assert 'no server has the label "rak"' in racked.run("status", "--by", "rak").stderr


@pytest.mark.parametrize("command", ["simulate", "compare", "replay"])
def test_a_command_without_a_service_checks_its_labels(command, tmp_path):
    (tmp_path / "jobs.csv").write_text("framework,arrival,duration,tasks\nmpi,0,1,3\n")
    words = [command, "-", *([tmp_path / "jobs.csv"] if command == "replay" else []), "--topology"]
    assert fairfill(*words, "rack,rak", stdin=RACKS + GANG).stderr == (
        'fairfill: warning: --topology: no server has the label "rak"; did you mean "rack"?\n')
    assert "--topology: is listed twice" in fairfill(*words, "a,a", status=2).stderr


@pytest.mark.parametrize("labels", ["a,a", "a,,b", ",".join("abcdefghi")])
def test_the_service_refuses_bad_labels(new_service, labels):
    assert new_service("--topology", labels).usage_error().startswith("--topology: ")


def test_the_option_keeps_a_gang_without_rules_in_one_rack(start):
    service = start("--topology", "rack")
    service.run("apply", "-", "--allocate", stdin=RACKS + GANG)
    assert list(racks_of(service.client, "mpi").values()) == [3]

    def tasks_by_rack(*options):
        shown = fairfill_json("simulate", "-", "--by", "rack", *options, stdin=RACKS + GANG)
        return sorted(domain["tasks"] for domain in shown["domains"])
    assert (tasks_by_rack(), tasks_by_rack("--topology", "rack")) == ([1, 2], [0, 3])


def test_status_groups_servers_in_natural_order_and_shows_where_a_job_lies(racked):
    racked.run("apply", "-", stdin="""
servers: [{name: loose, capacity: {cpu: 4}}]
frameworks: [{name: f, demand: {cpu: 1}, running: {n0: 1, n2: 2, n1: 4, loose: 1}}]""")
    assert racked.json("status", "--by", "rack")["domains"] == [
        {"name": "r2", "servers": 3, "empty_servers": 1, "tasks": 3, "utilization": {"cpu": 0.25},
         "frameworks": {"f": 3}},
        {"name": "r10", "servers": 3, "empty_servers": 2, "tasks": 4,
         "utilization": {"cpu": pytest.approx(1 / 3)}, "frameworks": {"f": 4}},
        {"servers": 1, "empty_servers": 0, "tasks": 1, "utilization": {"cpu": 0.25},
         "frameworks": {"f": 1}}]
    text = racked.run("status", "--by", "rack").stdout
    assert ["rack=r2", "3", "1", "3", "cpu=12", "cpu=25%"] in words_by_line(text)
    assert "r2 (3), r10 (4), (no label) (1)" in text


def test_submit_spreads_prefers_and_keeps_apart(racked):
    racked.run("submit", "web", "--demand", "cpu=1", "--max-tasks", 4, "--spread", "rack")
    assert racks_of(racked.client, "web") == {"r2": 2, "r10": 2}
    racked.run("submit", "db", "--demand", "cpu=1", "--group", "data", "--prefer", "rack=r10")
    racked.run("submit", "cache", "--demand", "cpu=1", "--max-tasks", 2, "--near", "data@rack")
    assert racks_of(racked.client, "cache") == {"r10": 2}
    racked.run("submit", "noisy", "--demand", "cpu=1", "--selector", "rack=r10",
               "--apart", "data@rack")
    assert re.search(r"3 +closed to it by a topology rule", racked.run("explain", "noisy").stdout)
    assert {"obstacle": "topology", "servers": 3} in racked.json("explain", "noisy")["obstacles"]


def test_explain_can_skip_its_advice(service):
    service.client.Apply(servers=[server("s", 2)], frameworks=[framework("early")], allocate=True)
    service.client.Apply(frameworks=[framework("late")])
    full = service.client.Explain(framework="late").explanation
    assert full.advice
    full.ClearField("advice")
    assert service.client.Explain(framework="late", skip_advice=True).explanation == full


def test_the_optimum_keeps_to_a_queues_selector(racked):
    racked.client.Apply(queues=[{"name": "q", "selector": "rack=r2"}],
                        frameworks=[framework("f", queue="q")])
    (solved,) = racked.json("optimum")["frameworks"]
    assert solved["tasks"] == pytest.approx(12, rel=1e-3)
    racked.run("allocate", "--policy", "guided")
    assert racks_of(racked.client, "f") == {"r2": 12}


def start_a_job_that_shuns_a_group(service):
    service.run("apply", "-", "--allocate", stdin=RACKS + """
frameworks:
  - {name: train, demand: {cpu: 2}, max_tasks: 2, prefer: [rack=r10],
     topology: [{rule: together, label: rack}, {rule: apart, label: rack, group: noisy}]}
  - {name: batch, demand: {cpu: 1}, max_tasks: 0, groups: [noisy]}""")
    assert racks_of(service.client, "train") == {"r10": 2}


def assert_that_its_rules_still_bind(client):
    until_available(client.SetMaxTasks, framework="batch", max_tasks=4)
    client.Allocate()
    assert racks_of(client, "batch") == {"r2": 4}
    client.RemoveFramework(name="batch", force=True)
    client.SetMaxTasks(framework="train", max_tasks=12)
    client.Allocate()
    assert racks_of(client, "train") == {"r10": 6}
    obstacles = client.Explain(framework="train").explanation.obstacles
    assert {each.obstacle: each.servers for each in obstacles}[v1.OBSTACLE_TOPOLOGY] == 3


def test_hard_rules_and_groups_survive_a_crash(service):
    start_a_job_that_shuns_a_group(service)
    assert_that_its_rules_still_bind(service.crash_and_restart().client)


def test_hard_rules_and_groups_survive_a_backup(start, tmp_path):
    first, second = start(), start()
    start_a_job_that_shuns_a_group(first)
    first.run("backup", tmp_path / "backup")
    second.run("restore", tmp_path / "backup")
    assert_that_its_rules_still_bind(second.client)


def test_hard_rules_and_groups_survive_a_failover(start_replicas):
    leader, follower = start_replicas(2, "--leader-lease", "10m")
    start_a_job_that_shuns_a_group(follower)
    leader.stop()
    assert_that_its_rules_still_bind(leader_of([follower]).client)


def test_a_sheet_of_frameworks_can_hold_rules():
    options = [f"--column={heading}={key}" for heading, key in
               [("rules", "topology"), ("sets", "groups"), ("likes", "prefer")]]
    header = "framework,cpu,rules,sets,likes,max_evicting,endless,repairable,eviction_budget\n"
    row = 'web,1,spread zone; soft apart db@server,"a, b","x=1, y=2; z",1,yes,no,front\n'
    assert imported(header + row, *options).frameworks == {"web": {
        "demand": {"cpu": "1"}, "groups": ["a", "b"], "prefer": ["x=1, y=2", "z"],
        "topology": [{"rule": "spread", "label": "zone"},
                     {"rule": "apart", "group": "db", "soft": True}],
        "max_evicting": 1, "endless": True, "repairable": False, "eviction_budget": "front"}}
    assert re.search(r':2: rules: .*did you mean "spread"',
                     refusal(header + row.replace("spread", "sprad"), *options))


class TestReplay:
    """Two racks of three servers. A gang of three and a pair of small tasks arrive at 10 s."""

    @staticmethod
    def replay(folder, *options, running=""):
        (folder / "cluster.yaml").write_text(RACKS + f"""
frameworks:
  - {{name: old, demand: {{cpu: 4}}, expected_runtime: 100s, running: {{{running}}}}}
  - {{name: mpi, demand: {{cpu: 4}}, min_tasks: 3}}
  - {{name: pair, demand: {{cpu: 1}}, min_tasks: 2, max_per_server: 2}}""")
        (folder / "jobs.csv").write_text(
            "framework,arrival,duration,tasks\nmpi,10,50,3\npair,500,5,2\n")
        return ["replay", folder / "cluster.yaml", folder / "jobs.csv", "--policy", "rps-dsf",
                *options]

    def measured(self, folder, mode, **settings):
        words = self.replay(folder, "--topology", "rack", "--topology-mode", mode, **settings)
        topology = fairfill_json(*words)["policies"][0]["topology"]
        assert (topology["multi_server_jobs"], topology["one_server_jobs"]) == (1, 1)
        return (topology["levels"][0]["percent_in_fewest_domains"],
                topology["multi_server_wait_seconds"]["mean"])

    def test_a_blind_run_only_measures(self, tmp_path):
        assert self.measured(tmp_path, "blind") == (0, 0)
        assert self.measured(tmp_path, "soft") == (100, 0)
        assert "topology" not in fairfill_json(*self.replay(tmp_path))["policies"][0]

    def test_a_hard_rule_costs_a_wait(self, tmp_path):
        one_in_each_rack = "n0: 1, n1: 1"
        assert self.measured(tmp_path, "soft", running=one_in_each_rack) == (0, 0)
        assert self.measured(tmp_path, "hard", running=one_in_each_rack) == (100, 100)

    def test_the_table_and_the_page_have_the_figures(self, tmp_path):
        page = tmp_path / "page.html"
        text = fairfill(*self.replay(tmp_path, "--topology", "rack", "--report", page)).stdout
        cells = ["rps-dsf", "1", "0s", "100.0%", "1", "100.0%"]
        assert "IN FEWEST: rack" in text and cells in words_by_line(text)
        assert cells in [re.findall(r"<t[dh].*?>(.*?)</t", row)
                         for row in re.findall(r"<tr>(.*)</tr>", page.read_text())]

    def test_a_mode_needs_labels(self, tmp_path):
        done = fairfill(*self.replay(tmp_path, "--topology-mode", "hard"), status=2)
        assert "--topology-mode needs --topology" in done.stderr
