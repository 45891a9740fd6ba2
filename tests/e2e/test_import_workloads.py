"""`fairfill import` on Kubernetes' workloads, dumps and odd objects."""

import json

import pytest

from harness.importing import Imported, container, imported, listed, node, pod
from harness.programs import fairfill, fairfill_json

TEMPLATE = {"spec": {"containers": [container(cpu="500m")]}}


def workload(kind, name="w", owner=None, status=None, **spec):
    spec = {"template": TEMPLATE, **spec}
    return pod(name, owner) | {
        "apiVersion": "batch/v1" if "Job" in kind else "apps/v1", "kind": kind, "status": status,
        "spec": {"jobTemplate": {"spec": spec}} if kind == "CronJob" else spec}


def wanted(*objects):
    frameworks = imported(listed(node("n"), *objects)).frameworks
    return {name: each["max_tasks"] for name, each in frameworks.items()}


@pytest.mark.parametrize("source, tasks", [
    (workload("Deployment", replicas=5), 5), (workload("StatefulSet"), 1),
    (workload("ReplicaSet", replicas=2), 2), (workload("Job", parallelism=4), 4),
    (workload("Job", parallelism=4, completions=9, status={"succeeded": 7}), 2),
    (workload("CronJob", parallelism=3), 3),
])
def test_a_workload_wants_its_pods(source, tasks):
    assert imported(source).frameworks == {
        "ns/w": {"demand": {"cpu": "0.5", "pods": "1"}, "max_tasks": tasks}}


@pytest.mark.parametrize("source, words", [
    (workload("Deployment", replicas=0), "want no pod"),
    (workload("Job", suspend=True), "want no pod"),
    (workload("Job", status={"conditions": [{"type": "Failed", "status": "True"}]}), "want no pod"),
    (workload("Deployment", template=None), "cannot hold"),
    (workload("Job") | {"apiVersion": "batch.volcano.sh/v1alpha1"}, "kinds"),
])
def test_workloads_that_are_left_out(source, words):
    result = imported(listed(node("n"), source))
    assert result.frameworks == {} and result.warned(words)


@pytest.mark.parametrize("labels", [{"pod-template-hash": "new"}, None])
@pytest.mark.parametrize("pods, tasks", [(0, 3), (1, 3), (3, 3), (4, 4)])
def test_pods_count_once_with_their_workloads(labels, pods, tasks):
    objects = [workload("Deployment", replicas=3),
               workload("ReplicaSet", "w-old", "Deployment/w", replicas=0),
               workload("ReplicaSet", "w-new", "Deployment/w", replicas=3),
               *(pod(f"p{i}", "ReplicaSet/w-new", labels) for i in range(pods))]
    assert list(wanted(*objects).values()) == list(wanted(*reversed(objects)).values()) == [tasks]


def test_owners_of_every_kind_count_once():
    assert wanted(
        workload("Deployment", "a", replicas=2),
        pod("1", "ReplicaSet/a-x", {"pod-template-hash": "x"}),
        workload("StatefulSet", "b"), pod("2", "StatefulSet/b"),
        workload("DaemonSet", "c"), pod("3", "DaemonSet/c", nodeName="n"),
        workload("CronJob", "d"), workload("Job", "d-29540160", "CronJob/d"),
        pod("4", "Job/d-29540160")) == {"ns/a": 2, "ns/b": 1, "ns/c": 1, "ns/d": 1}


def test_a_daemon_set_wants_each_node_that_takes_it():
    nodes = [node("a"), node("b", taints=[{"key": "own", "effect": "NoSchedule"}]),
             node("c", taints=[{"key": "node.kubernetes.io/disk-pressure",
                                "effect": "NoSchedule"}])]
    daemon = imported(listed(workload("DaemonSet"), *nodes)).frameworks["ns/w"]
    assert (daemon["max_tasks"], daemon["max_per_server"]) == (2, 1)
    assert "max_tasks" not in imported(workload("DaemonSet")).frameworks["ns/w"]


@pytest.mark.parametrize("options", [[], ["--as-is"]])
def test_pods_tied_to_a_node_are_placed_first(options):
    daemon = workload("DaemonSet")
    daemon["metadata"]["namespace"] = "system"
    whole = {"spec": {"containers": [container(cpu="8")]}}
    source = listed(node("a"), node("b"), workload("Job", parallelism=2, template=whole), daemon)
    cluster = fairfill("import", "-", *options, stdin=json.dumps(source)).stdout
    placements = fairfill_json("simulate", "-", stdin=cluster)["placements"]
    assert [each["framework"] for each in placements] == ["system/w", "system/w"]


def required(*terms):
    terms = [{"matchExpressions": [{"key": "k", "operator": operator, "values": [value]}]}
             for operator, value in terms]
    return {"nodeAffinity": {
        "requiredDuringSchedulingIgnoredDuringExecution": {"nodeSelectorTerms": terms}}}


@pytest.mark.parametrize("odd", [
    pod("odd", containers=[container(memory="3Pi")]),
    pod("odd", containers=[container(cpu="1e30")]),
    pod("odd", containers=[container(memory="2Pi")] * 2),
    pod("odd", affinity=required(("Lt", "1.5"))),
    pod("odd", affinity=required(("NotIn", "two words"))),
    pod("odd", tolerations=[{"key": f"k{i}"} for i in range(65)]),
    node("odd", taints=[{"key": f"k{i}", "effect": "NoSchedule"} for i in range(65)]),
])
def test_an_odd_object_does_not_stop_an_import(odd):
    result = imported(listed(odd, node("n"), pod("fine")))
    assert (list(result.servers), list(result.frameworks)) == (["n"], ["ns/fine"])
    [warning] = result.warnings
    assert "odd" in warning and "left out" in warning


def test_a_term_that_cannot_hold_leaves_the_others():
    source = pod(affinity=required(("Gt", "v2"), ("In", "a")))
    assert imported(source).frameworks["ns/p"]["selector"] == "k=a"


def test_a_node_with_much_to_say():
    source = node("n", {f"feature.node.kubernetes.io/f{i}": "true" for i in range(900)})
    source["status"]["allocatable"] = {f"a.io/d{i:02}": 1 for i in range(64)} | {"memory": "8Ei"}
    result = imported(listed(source, pod()))
    assert len(result.servers["n"]["labels"]) == 900
    assert result.servers["n"]["capacity"]["memory"] == "2Pi"
    assert result.warned("resources past the 64") == "a.io/d63"
    assert result.warned("need a resource past") == "ns/p"


def typed_list(kind, *items):
    """As the API gives it, whose items do not say their kind."""
    bare = [{key: each[key] for key in ("metadata", "spec", "status")} for each in items]
    return json.dumps({"kind": kind + "List", "apiVersion": "v1", "items": bare}, indent=4) + "\n"


def log(name, text):
    return (f"==== START logs for container c of pod ns/{name} ====\n{text}"
            f"==== END logs for container c of pod ns/{name} ====\n")


@pytest.mark.parametrize("encoding", ["latin-1", "utf-16"])
def test_a_dump(tmp_path, encoding):
    quoting = log("other", "") + json.dumps(node("ghost")) + '\n"\xff\n' * 50_000 + "no line end"
    text = (typed_list("Node", node("n")) + typed_list("Event") + typed_list("Pod", pod("a"))
            + log("a", quoting) + log("b", "") + typed_list("Pod", pod("c")))
    path = tmp_path / "dump.txt"
    path.write_text(text, encoding=encoding, newline="\r\n")
    result = Imported(fairfill("import", path, "--json"))
    assert (list(result.servers), list(result.frameworks)) == (["n"], ["ns/a", "ns/c"])
    assert result.warnings == []

    path.write_text(text + "{]", encoding=encoding)
    line = text.count("\n") + 1
    assert f"dump.txt:{line}: " in fairfill("import", path, status=1).stderr
    assert imported(text[:text.index("no line end")]).warned("end within a log") == "<stdin>"


def test_a_long_list_keeps_its_kind():
    many = [workload("Deployment", f"w{i}", note="x" * 2**20) for i in range(6)]
    assert len(imported(typed_list("Deployment", *many)).frameworks) == 6


def test_a_directory(tmp_path):
    files = {"nodes.json": typed_list("Node", node("n")), "ns/pods.json": typed_list("Pod", pod()),
             "ns/p/logs.txt": log("p", "{"), ".git/x.json": "{", "values.yaml": "image: a\n",
             "README.md": "Hello"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "ns/loop").symlink_to(tmp_path)
    result = Imported(fairfill("import", tmp_path, "--json"))
    assert (list(result.servers), list(result.frameworks)) == (["n"], ["ns/p"])
    assert result.warned("no known format") == f"{tmp_path}/values.yaml"
    assert result.warned("of a directory") == f"{tmp_path}/README.md, {tmp_path}/ns/loop"
