"""`fairfill import` as a whole: streams, long files, merging, real clusters and the service."""

import json
import re

import pytest

from harness.importing import EXAMPLES, Imported, imported, listed, node, pod, refusal
from harness.programs import fairfill, fairfill_json

A, B = json.dumps(node("a"), indent=4), json.dumps(node("b"))
C = "apiVersion: v1\nkind: Node\nmetadata: {name: c}\nstatus: {allocatable: {cpu: 1}}\n"


def tasks_by_framework(placements):
    tasks = {}
    for each in placements:
        tasks[each["framework"]] = tasks.get(each["framework"], 0) + each["tasks"]
    return tasks


@pytest.mark.parametrize("text, names", [
    (A + B, "ab"), (f"[{A}, {B}]", "ab"), (f"{A}\n---\n{B}\n---\n{C}", "abc"),
    (f"{A}\n{C}{B}\n", "acb"), (f"# nodes\n---\n{C}\n---\n\n---\n{A}\n{B}\n", "cab"),
    (C + C.replace("name: c", "name: d"), "cd"),
    ('---\n{\n  kind: "Node",\n  metadata: {name: "k",},\n}\n', "k"),
    ('{"kind": "NodeList", "items": [{"metadata": {"name": "n"}}]}', "n"),
    ('{"items": [{"metadata": {"name": "n"}, "status": {"capacity": {"cpu": 1}}}]}', "n"),
])
def test_streams(text, names):
    assert "".join(imported(text).servers) == names


def long_list(syntax, last_cpu="1"):
    """5 MB of pods, whose notes look like the places where a list can be cut."""
    note = '\U0001F600 \\"}], {"items": [\n- a\n---\n' + "x" * 12_500
    pods = [pod(f"p{i}", f"Job/j{i % 2}", note=note) for i in range(400)]
    pods[-1]["spec"]["overhead"] = {"cpu": last_cpu}
    if syntax == "json":
        return json.dumps(listed(*pods), indent=4, ensure_ascii=False)
    items = "".join(
        f"- kind: Pod\n  notes:\n  - |\n    - a\n    ---\n  metadata: {json.dumps(p['metadata'])}\n"
        f"  spec: {json.dumps(p['spec'], ensure_ascii=False)}\n" for p in pods)
    return f"apiVersion: v1\nitems:\n{items}kind: List\n"


@pytest.mark.parametrize("syntax, encoding", [("json", "utf-8"), ("yaml", "utf-16")])
def test_a_list_that_is_read_in_pieces(tmp_path, syntax, encoding):
    path = tmp_path / "pods"
    path.write_text(long_list(syntax), encoding=encoding, newline="\r\n")
    frameworks = Imported(fairfill("import", "--json", path)).frameworks
    assert {name: each["max_tasks"] for name, each in frameworks.items()} == {
        "ns/j0": 200, "ns/j1/1cpu-0": 199, "ns/j1/2cpu-0": 1}

    text = long_list(syntax, last_cpu="lots")
    line = text.count("\n", 0, text.index("lots")) + 1
    assert f"<stdin>:{line}: pod ns/p399: spec.overhead.cpu: " in refusal(text)
    assert re.search(f"<stdin>:{line}: not valid", refusal(text[:text.index("lots")]))


def test_a_list_may_be_longer_than_a_document(tmp_path):
    path = tmp_path / "nodes.json"
    with path.open("w") as file:
        file.write('{"items": [')
        for i in range(130):
            file.write(json.dumps(node(f"n{i}")) + "," + " " * 2**20)
        file.write(A + "]}")
    assert len(Imported(fairfill("import", "--json", path)).servers) == 131
    with path.open("r+") as file:
        file.write('{"other": [')
    assert "128 MiB in one object" in fairfill("import", path, status=1).stderr
    path.unlink()


@pytest.mark.parametrize("text, options, message", [
    ("", [], "<stdin>:1: the file is empty"),
    ("---\n", [], "<stdin>:1: the file is empty"),
    ("NAME   STATUS   ROLES\na      Ready    <none>\n", [], "give kubectl -o json"),
    ("<html>Sign in</html>\n", [], "expected Kubernetes' or Mesos' JSON or YAML, or a CSV"),
    ('{"error": 1}', [], "expected a Kubernetes object"),
    (A, ["--format", "mesos"], "slaves: is required"),
    ('{"slaves": []}', ["--format", "kubernetes"], "kind: is required"),
    (A, ["no-such-file"], "no-such-file: cannot read"),
    ("host," + ",".join(f"r{i} GB" for i in range(65)) + "\na" + ",1" * 65, [], "64 resources"),
])
def test_refusals(text, options, message):
    assert message in refusal(text, *options)


def test_pods_on_servers_of_another_format():
    result = imported(listed(pod("idle", containers=[{}])), EXAMPLES / "pods.json",
                      EXAMPLES / "servers.csv")
    assert result.frameworks["shop/web"]["demand"] == {"cpu": "0.6", "memory": "1152Mi"}
    assert result.warned("request nothing") == "ns/idle"
    assert result.warned("no server has") == "nvidia.com/gpu"
    result = imported("servers: [{name: own, capacity: {cpu: 1}}]", EXAMPLES / "pods.json",
                      EXAMPLES / "nodes.yaml")
    assert result.warned("take no pod") == "own"


@pytest.mark.parametrize("options", [[], ["--json"]])
@pytest.mark.parametrize("files, tasks", [
    (["nodes.yaml", "pods.json"], {"shop/web": 2, "ml/train": 1}),
    (["mesos-state.json"], {"marathon/0.5cpu-512Mi": 2, "marathon/2cpu-1Gi": 1}),
    (["servers.csv", "frameworks.csv"], {"web": 192, "train": 16}),
])
def test_the_examples_run(service, files, tasks, options):
    cluster = fairfill("import", *options, *(EXAMPLES / name for name in files)).stdout
    assert tasks_by_framework(fairfill_json("simulate", "-", stdin=cluster)["placements"]) == tasks
    service.run("apply", "-", stdin=cluster)
    assert tasks_by_framework(service.json("allocate")["placements"]) == tasks


def test_the_next_import_ends_a_cordon(service):
    for unschedulable, state in (True, "cordoned"), (False, "active"):
        nodes = json.dumps(listed(node("a", unschedulable=unschedulable)))
        service.run("apply", "-", stdin=fairfill("import", "-", stdin=nodes).stdout)
        assert service.json("status")["servers"][0]["state"] == state


def test_a_real_node_list(service, real_data):
    path = real_data("raw/kubernetes-nodes.json")
    service.run("apply", "-", stdin=fairfill("import", path).stdout)
    servers = {each["name"]: each for each in service.json("status")["servers"]}
    assert len(servers) == 7
    assert servers["biggernode-3i745"]["capacity"] == {
        "cpu": "8", "ephemeral-storage": "95087093603", "memory": "29222Mi", "pods": "110"}


def test_alibabas_nodes_agree_in_every_format(real_data):
    table = Imported(fairfill("import", "--json", real_data("raw/openb_node_list_all_node.csv"),
                              "--column", "sn=name")).servers
    stream = Imported(fairfill("import", "--json",
                               real_data("raw/openb_node_list_gpu_node.yaml"))).servers
    assert len(table) == 1523

    def shapes(servers, gpu, model):
        return sorted((each["capacity"]["cpu"], each["capacity"]["memory"], each["capacity"][gpu],
                       each["labels"][model])
                      for each in servers.values() if gpu in each["capacity"])
    with_gpus = shapes(table, "gpu", "model")
    assert sum(int(shape[2]) for shape in with_gpus) == 6212
    assert with_gpus == shapes(stream, "alibabacloud.com/gpu-count",
                               "alibabacloud.com/gpu-card-model")


def test_alibabas_pods(service, real_data):
    pods = real_data("raw/openb_pod_list_default.csv")
    nodes = fairfill("import", real_data("raw/openb_node_list_all_node.csv"),
                     "--column", "sn=name").stdout
    assert "num_gpu gives gpu too" in refusal(nodes, pods, "--rows", "frameworks")
    cluster = fairfill("import", "-", pods, "--rows", "frameworks",
                       "--column", "gpu_milli=ignore", stdin=nodes).stdout
    assert "{name: openb-pod-0001, demand: {cpu: 6, gpu: 1, memory: 12Gi}}" in cluster
    applied = service.json("apply", "-", stdin=cluster)
    assert (applied["servers"]["created"], applied["frameworks"]["created"]) == (1523, 8152)
