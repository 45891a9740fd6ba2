"""What `fairfill import` makes of Kubernetes' nodes and pods."""

import re

import pytest

from harness.importing import EXAMPLES, container, imported, listed, node, pod, refusal

REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"
HOST = "kubernetes.io/hostname"


def framework_of(**spec):
    return imported(pod(**spec)).frameworks["ns/p"]


def requirement(text):
    key, operator, *values = text.split()
    return {"key": key, "operator": operator, "values": values}


def affinity(*terms):
    """Each term is a list of such as "zone In a b"."""
    return {"nodeAffinity": {REQUIRED: {"nodeSelectorTerms": [
        {"matchFields": [requirement(each) for each in term if each.startswith("metadata.")],
         "matchExpressions": [requirement(each) for each in term
                              if not each.startswith("metadata.")]} for term in terms]}}}


def sidecar(**requests):
    return container(**requests) | {"restartPolicy": "Always"}


def test_nodes():
    result = imported((EXAMPLES / "nodes.yaml").read_text())
    general = {"cpu": "7.91", "memory": "30Gi", "pods": "110"}
    zone = "topology.kubernetes.io/zone"
    assert result.servers == {
        "general-1": {"capacity": general, "labels": {zone: "a"}, "state": "active"},
        "general-2": {"capacity": general, "labels": {zone: "b"}, "state": "cordoned"},
        "gpu-1": {"capacity": {"cpu": "32", "memory": "120Gi", "nvidia.com/gpu": "4",
                               "pods": "110"},
                  "labels": {"model": "A10", zone: "a"},
                  "taints": ["nvidia.com/gpu=present:NoSchedule"], "state": "active"}}
    assert result.warnings == []


def test_nodes_without_allocatable():
    result = imported(listed(node("old") | {"status": {"capacity": {"cpu": 2}}},
                             node("new") | {"status": {}}))
    assert [each["capacity"] for each in result.servers.values()] == [{"cpu": "2"}, {}]
    assert result.warned("no resources") == "new"


@pytest.mark.parametrize("spec, demand", [
    ({"containers": [container(cpu="250m", memory="1G"), container(cpu="1", memory="24e6")]},
     {"cpu": "1.25", "memory": "1024M"}),
    ({"containers": [{}]}, {}),
    ({"containers": [{"resources": {"requests": {"cpu": "0", "memory": "1Mi"},
                                    "limits": {"cpu": "4", "memory": "9Mi", "a.io/gpu": 1}}}]},
     {"memory": "1Mi", "a.io/gpu": "1"}),
    ({"initContainers": [container(cpu="3"), container(cpu="2", memory="1Gi")]},
     {"cpu": "3", "memory": "1Gi"}),
    ({"initContainers": [sidecar(cpu="2"), container(cpu="4")]}, {"cpu": "6"}),
    ({"initContainers": [container(cpu="4"), sidecar(cpu="2")]}, {"cpu": "4"}),
    ({"initContainers": [sidecar(cpu="2"), container(cpu="500m"), sidecar(cpu="3")]}, {"cpu": "6"}),
    ({"initContainers": [container(cpu="2")], "overhead": {"cpu": "250m", "memory": "1Mi"}},
     {"cpu": "2.25", "memory": "1Mi"}),
    ({"resources": {"requests": {"cpu": "3"}}, "overhead": {"cpu": "1"}}, {"cpu": "4"}),
    ({"resources": {"limits": {"cpu": "3", "memory": "1Gi"}}}, {"cpu": "1", "memory": "1Gi"}),
    ({"status": {"containerStatuses": [container(cpu="2")]}}, {"cpu": "2"}),
    ({"status": {"containerStatuses": [container(cpu="500m")]}}, {"cpu": "1"}),
    ({"status": {"containerStatuses": [container(cpu="500m")],
                 "conditions": [{"type": "PodResizePending", "reason": "Infeasible"}]}},
     {"cpu": "0.5"}),
])
def test_requests(spec, demand):
    assert framework_of(**spec)["demand"] == demand | {"pods": "1"}


def test_thousandths_of_a_byte_count_as_in_kubernetes():
    result = imported(pod(containers=[container(memory="512m")]))
    assert result.frameworks["ns/p"]["demand"]["memory"] == "1"
    assert result.warned("Mi may be meant") == "ns/p"


def test_pods_are_grouped_by_their_lasting_owner():
    result = imported(listed(
        pod("a", "ReplicaSet/web-old", {"pod-template-hash": "old"}),
        pod("b", "ReplicaSet/web-new", {"pod-template-hash": "new"}, {"phase": "Pending"}),
        pod("b", "ReplicaSet/web-new", {"pod-template-hash": "new"}),
        pod("c", "Job/report-29540160"), pod("d", "Job/report-29540220"),
        pod("e", "Job/report-29540100", status={"phase": "Succeeded"}),
        pod("f", "Job/load-20260131"), pod("g", status={"phase": "Failed"}), pod("alone")))
    assert {name: each["max_tasks"] for name, each in result.frameworks.items()} == {
        "ns/alone": 1, "ns/load-20260131": 1, "ns/report": 2, "ns/web": 2}
    assert result.warned("finished") == "ns/e, ns/g"
    assert result.warned("twice") == "ns/b"


def test_names_tell_shapes_apart_whatever_the_order():
    pods = [pod("a", "Job/x", containers=[container(cpu="500m", memory="1Gi")]), pod("b", "Job/x"),
            pod("c", "Job/x", nodeSelector={"zone": "a"}), pod("d", "StatefulSet/x"),
            pod("e", "Job/" + "y" * 252 + "1"), pod("f", "Job/" + "y" * 252 + "2")]
    frameworks = imported(listed(*pods)).frameworks
    assert list(imported(listed(*reversed(pods))).frameworks.items()) == list(frameworks.items())
    assert [re.sub("-[0-9a-f]{6}$", "-HASH", name).replace("y", "") for name in frameworks] == [
        "ns/x/0.5cpu-1Gi", *["ns/x/1cpu-0-HASH"] * 3, *["ns/.../1cpu-0-HASH"] * 2]
    # Users' clusters hold these names, so the hash may never change.
    assert frameworks["ns/x/1cpu-0-f6e120"]["selector"] == "zone=a"


@pytest.mark.parametrize("terms, placement", [
    ([["a In 2 1", "b NotIn x", "c Exists", "d DoesNotExist", "e Gt 4", "f Lt 9"]],
     {"selector": "!d, a in (1, 2), b notin (x), c, e>4, f<9, os=linux"}),
    ([["zone In a", "c Exists"], [], ["zone In b", "c Exists"]],
     {"selector": "c, os=linux, zone in (a, b)"}),
    ([["os In linux windows"]], {"selector": "os=linux"}),
    ([["os In windows"]], {"selector": "!os, os"}),
    ([["metadata.name In a"], ["metadata.name In b"]],
     {"selector": "os=linux", "servers": ["a", "b"]}),
])
def test_affinity_that_a_selector_can_say(terms, placement):
    result = imported(pod(nodeSelector={"os": "linux"}, affinity=affinity(*terms)))
    assert result.frameworks["ns/p"] == {
        "demand": {"cpu": "1", "pods": "1"}, "max_tasks": 1, **placement}
    assert result.warnings == []


def test_other_affinity_is_a_list_of_nodes():
    either = pod("either", affinity=affinity(["x In 1", "y In 1"], ["x In 2", "y In 2"]))
    result = imported(listed(
        either, pod("not-a", affinity=affinity(["metadata.name NotIn a"])),
        pod("nowhere", affinity=affinity(["z Exists"], ["x Gt 2"])),
        node("a", {"x": "1", "y": "1"}), node("b", {"x": "1", "y": "2"}),
        node("c", {"x": "2", "y": "2"})))
    assert {name: each["servers"] for name, each in result.frameworks.items()} == {
        "ns/either": ["a", "c"], "ns/not-a": ["b", "c"]}
    assert result.warned("today's nodes") == "ns/either, ns/not-a"
    assert result.warned("holds for no node") == "ns/nowhere"
    assert imported(either).warned("import the nodes too") == "ns/either"


def test_tolerations():
    result = imported(pod(tolerations=[
        {"key": "a", "value": "1", "effect": "NoSchedule"}, {"key": "b", "operator": "Exists"},
        {"key": "c"}, {"key": "d", "operator": "Gt", "value": "5"},
        {"key": "e", "operator": "Exists", "effect": "NoExecute", "tolerationSeconds": 0},
        {"key": "node.kubernetes.io/not-ready", "operator": "Exists", "effect": "NoExecute",
         "tolerationSeconds": 300}]))
    assert result.frameworks["ns/p"]["tolerations"] == ["a=1:NoSchedule", "b", "c=", "e:NoExecute"]
    for words in "compare values", "never expire", "300 s":
        assert result.warned(words) == "ns/p"
    assert framework_of(tolerations=[{"key": "a"}, {"operator": "Exists"}])["tolerations"] == ["*"]


@pytest.mark.parametrize("rule, limit", [
    ({}, 1),
    ({"labelSelector": {"matchExpressions": [requirement("app In db web")]}}, 1),
    ({"namespaces": ["other"], "namespaceSelector": {}}, 1),
    ({"namespaces": ["other"]}, None),
    ({"labelSelector": {"matchLabels": {"app": "db"}}}, None),
    ({"labelSelector": None}, None),
    ({"topologyKey": "topology.kubernetes.io/zone"}, None),
])
def test_anti_affinity(rule, limit):
    rule = {"topologyKey": HOST, "labelSelector": {"matchLabels": {"app": "web"}}} | rule
    result = imported(pod(labels={"app": "web"}, affinity={"podAntiAffinity": {REQUIRED: [rule]}}))
    assert result.frameworks["ns/p"].get("max_per_server") == limit
    assert result.warned("anti-affinity") == "ns/p"


def test_host_ports():
    assert framework_of(containers=[{"ports": [{"hostPort": 80}]}])["max_per_server"] == 1
    serving = [{"ports": [{"containerPort": 80}]}]
    assert framework_of(containers=serving, hostNetwork=True)["max_per_server"] == 1
    assert "max_per_server" not in framework_of(containers=serving)


def test_daemons_and_static_pods_keep_to_their_nodes():
    def daemon(name, host):
        return pod(f"{name}-{host}", f"DaemonSet/{name}",
                   affinity=affinity([f"metadata.name In {host}"]))
    result = imported(listed(
        node("a"), node("b"), node("c", taints=[{"key": "control", "effect": "NoSchedule"}]),
        daemon("logs", "a"), daemon("logs", "b"), daemon("some", "b"),
        pod("etcd-c", "Node/c", nodeName="c")))
    each = {"demand": {"cpu": "1", "pods": "1"}, "max_per_server": 1, "priority": 2_000_001_000}
    assert result.frameworks == {
        "ns/logs": each | {"max_tasks": 2}, "ns/some": each | {"max_tasks": 1, "servers": ["b"]},
        "ns/etcd": each | {"max_tasks": 1, "servers": ["c"], "tolerations": ["*"]}}


@pytest.mark.parametrize("spec, words", [
    ({"priority": 1000}, "priorities"),
    ({"topologySpreadConstraints": [{"maxSkew": 1}]}, "topology spread"),
    ({"resourceClaims": [{"name": "gpu"}]}, "resourceClaims"),
    ({"schedulingGates": [{"name": "quota"}]}, "gates"),
    ({"schedulerName": "volcano"}, "other schedulers"),
    ({"volumes": [{"persistentVolumeClaim": {"claimName": "data"}}]}, "volumes"),
    ({"affinity": {"podAffinity": {REQUIRED: [{"topologyKey": HOST}]}}}, "affinity to other pods"),
    ({"affinity": {"nodeAffinity": {REQUIRED.replace("required", "preferred"): [{"weight": 1}]}}},
     "preferred"),
    ({"affinity": affinity(["kernel SemverGt 6.1.0"])}, "unknown operator"),
])
def test_what_is_lost_is_named(spec, words):
    result = imported(listed(pod(**spec), pod("plain", priority=0, volumes=[{"emptyDir": {}}],
                                              schedulerName="default-scheduler")))
    assert len(result.warnings) == 1 and result.warned(words) == "ns/p"


def test_warnings_stay_short():
    pods = listed(*(pod(f"p{i:03}", priority=1) for i in range(500)))
    assert imported(pods).warned("priorities") == "ns/p000, ns/p001, ns/p002 and 497 more"
    assert imported(pods, "--all").warned("priorities").count("ns/p") == 500


def test_other_kinds_are_named():
    result = imported(listed(node("a"), {"apiVersion": "v1", "kind": "Service\x1b"},
                             node("b") | {"apiVersion": "longhorn.io/v1beta2"}))
    assert list(result.servers) == ["a"]
    assert result.warned("kinds") == r"Node (longhorn.io/v1beta2), Service\x1b"


@pytest.mark.parametrize("source, message", [
    (pod(containers=[container(cpu="lots")]),
     "<stdin>:15: pod ns/p: spec.containers[0].resources.requests.cpu: expected a number"),
    (pod(containers=[container(memory="2Pi")] * 9), "pod ns/p: demand.memory: must be from 0 to"),
    (pod(containers=None), "pod ns/p: spec.containers: is required"),
    (pod(tolerations={"key": "a"}), "spec.tolerations: expected a list, but found a mapping"),
    (pod(nodeSelector={"a": "b, c"}), "spec.nodeSelector.a: a label's key and value may hold only"),
    (pod(affinity=affinity(["a In"])), "Terms[0].matchExpressions[0].values: is required"),
    (node("a", taints=[{"effect": "NoSchedule"}]), "node a: spec.taints[0].key: is required"),
    (node("a", taints=[{"key": "k", "effect": "Never"}]), "spec.taints[0]: the effect must be"),
    (node("a", unschedulable="maybe"), "spec.unschedulable: expected true or false"),
    (node(None), "metadata.name: is required"),
    (listed(node("a"), node("a")), "name: used twice, first at <stdin>:4"),
    (listed(7), "expected a mapping"),
    (listed(), "no items: <stdin>:1\nfairfill: the input holds no server and no framework"),
    ({"kind": "Status", "message": "nodes is forbidden"}, "nodes is forbidden"),
])
def test_refusals(source, message):
    assert message in refusal(source)
