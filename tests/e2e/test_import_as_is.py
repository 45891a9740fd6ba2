"""`fairfill import --as-is` and `--devices`."""

from harness.importing import EXAMPLES, Imported, imported, listed, node, pod, refusal
from harness.programs import fairfill, fairfill_json


def test_pods_keep_their_nodes_namespaces_and_priorities():
    result = imported(listed(
        node("a"), node("b"), *(pod(f"p{i}", "Job/j", nodeName=host, priority=7)
                                for i, host in enumerate(["a", "a", "b", None, "gone"])),
        pod("manifest", priorityClassName="low"), pod("lost", priorityClassName="other"),
        {"apiVersion": "scheduling.k8s.io/v1", "kind": "PriorityClass", "value": -3,
         "metadata": {"name": "low"}}), "--as-is")
    assert result.frameworks["ns/j"] == {"demand": {"cpu": "1", "pods": "1"}, "max_tasks": 5,
                                         "queue": "ns", "priority": 7, "running": {"a": 2, "b": 1}}
    assert result.frameworks["ns/manifest"]["priority"] == -3
    assert result.queues == {"ns": {}}
    assert result.warned("count as waiting") == "gone"
    assert result.warned("priority classes") == "other"


def test_daemons_are_not_preempted_and_their_queue_is_guaranteed_their_needs():
    result = imported(listed(node("a"), node("b"), *(
        pod(host, "DaemonSet/d", nodeName=host, priority=9) for host in "ab")), "--as-is")
    daemon = result.frameworks["ns/d"]
    assert (daemon["priority"], daemon["preemptible"]) == (9, False)
    assert result.queues == {"ns": {"guarantee": {"cpu": "2", "pods": "2"}}}


def test_a_cluster_file_gives_a_queue_its_terms():
    result = imported("queues: [{name: ml, weight: 3}]", EXAMPLES / "running.yaml", "--as-is")
    assert result.queues == {"ml": {"weight": 3}, "shop": {}}


def test_mesos_tasks_keep_their_agents_and_roles():
    tasks = [{"role": role, "slave_id": agent, "resources": {"cpus": cpus}} for role, agent, cpus
             in [("eng/web", "S1", 1), ("eng/web", "S1", 1), ("eng/web", "S9", 1), ("*", "S1", 2)]]
    result = imported({"slaves": [{"id": "S1", "hostname": "h", "resources": {"cpus": 8}}],
                       "frameworks": [{"id": "F", "name": "f", "tasks": tasks}]}, "--as-is")
    assert [(each.get("queue"), each["max_tasks"], each["running"])
            for each in result.frameworks.values()] == [
        ("eng/web", 3, {"h": 2}), (None, 1, {"h": 1})]
    assert list(result.queues) == ["eng/web"]


def test_what_a_reallocation_would_change(service):
    cluster = fairfill("import", "--as-is", EXAMPLES / "running.yaml").stdout

    def tasks(status):
        return {each["name"]: each["tasks"] for each in status["frameworks"]}
    assert tasks(fairfill_json("simulate", "-", stdin=cluster)) == {
        "ml/train": 3, "ml/tune": 1, "shop/web": 0}
    service.run("apply", "-", stdin=cluster)
    service.run("reallocate")
    assert tasks(service.json("status")) == {"ml/train": 1, "ml/tune": 1, "shop/web": 4}


def test_gpus_become_devices():
    result = imported("host,cpu,gpu,nvidia.com/gpu\na,1,8\nb,1,,2\nc,1\nd,1,0.5\n", "--devices")
    assert [each.get("devices") for each in result.servers.values()] == [
        ["gpu"], ["nvidia.com/gpu"], None, None]
    assert result.warned("stay pooled") == "d"


def test_alibabas_lists(tmp_path):
    (tmp_path / "nodes.csv").write_text("sn,cpu_milli,memory_mib,gpu,model\nn,8000,1024,2,T4\n")
    header = "name,cpu_milli,num_gpu,gpu_milli,gpu_spec\n"
    pods = header + "part,500,1,250,T4|A10|T4\nwhole,500,2,1000,\nnone,500,0,0,\n"
    result = imported(pods, tmp_path / "nodes.csv", "--devices")
    assert result.servers == {"n": {"capacity": {"cpu": "8", "memory": "1Gi", "gpu": "2"},
                                    "devices": ["gpu"], "labels": {"model": "T4"}}}
    assert result.frameworks == {
        "part": {"demand": {"cpu": "0.5", "gpu": "0.25"}, "max_tasks": 1,
                 "selector": "model in (A10, T4)"},
        "whole": {"demand": {"cpu": "0.5", "gpu": "2"}, "max_tasks": 1},
        "none": {"demand": {"cpu": "0.5"}, "max_tasks": 1}}
    assert result.warnings == []
    assert "--devices reads it" in refusal(pods)
    assert "<stdin>:2: gpu_milli: must be" in refusal(header + "p,1,2,500,\n", "--devices")


def test_the_whole_of_alibabas_trace(real_data):
    result = Imported(fairfill("import", "--json", "--devices",
                               real_data("raw/openb_node_list_gpu_node.csv"),
                               real_data("raw/openb_pod_list_gpuspec33.csv")))
    assert (len(result.servers), len(result.frameworks)) == (1213, 8152)
    assert all(each["devices"] == ["gpu"] for each in result.servers.values())
    assert result.frameworks["openb-pod-0001"]["demand"]["gpu"] == "0.46"
