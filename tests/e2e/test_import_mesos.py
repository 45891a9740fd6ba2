"""What `fairfill import` makes of a Mesos master's replies."""

import pytest

from harness.importing import EXAMPLES, imported, refusal


def agent(host="a", **fields):
    return {"id": "S0", "hostname": host, "resources": {"cpus": 4, "mem": 1024}, **fields}


def slaves(*agents, **fields):
    return {"slaves": list(agents), **fields}


def task(state="TASK_RUNNING", **resources):
    return {"state": state, "resources": resources}


def test_state():
    result = imported((EXAMPLES / "mesos-state.json").read_text())
    assert result.servers == {
        "agent-1": {"capacity": {"cpu": "16", "memory": "64Gi", "disk": "500Gi", "ports": "1000"},
                    "labels": {"level": "2", "rack": "r1"}, "state": "active"},
        "edge-1": {"capacity": {"cpu": "4", "memory": "8Gi", "ports": "2"},
                   "labels": {"rack": "r2"}, "taints": ["mesos-role=public:NoSchedule"],
                   "state": "active"}}
    assert result.frameworks == {
        "marathon/0.5cpu-512Mi": {"demand": {"cpu": "0.5", "memory": "512Mi", "ports": "1"},
                                  "max_tasks": 2},
        "marathon/2cpu-1Gi": {"demand": {"cpu": "2", "memory": "1Gi"}, "max_tasks": 1,
                              "tolerations": ["mesos-role=public:NoSchedule"]}}
    assert result.warned("ranges and sets") == "ports"
    assert result.warned("placement rules") == "marathon"


def test_resources():
    result = imported(slaves(agent(resources={
        "cpus": 7.999999999999999, "mem": 0.5, "gpus": 2, "bugs": "{a, b, c}", "ports": "[]",
        "cpus_revocable": 3})))
    assert result.servers["a"]["capacity"] == {
        "cpu": "8", "memory": "512Ki", "gpu": "2", "bugs": "3"}
    assert result.warned("revocable") == "cpus_revocable"


def test_states_and_domains():
    domain = {"fault_domain": {"region": {"name": "west"}, "zone": {"name": "west-1"}}}
    result = imported(slaves(
        agent("a", active=True, deactivated=False, domain=domain), agent("b", active=False),
        agent("c", active=True, deactivated=True),
        agent("d", deactivated=True, drain_info={"state": "DRAINING"}),
        recovered_slaves=[{"hostname": "lost"}]))
    assert [each["state"] for each in result.servers.values()] == [
        "active", "cordoned", "cordoned", "draining"]
    assert result.servers["a"]["labels"] == {"region": "west", "zone": "west-1"}
    assert result.warned("failover") == "lost"


def test_scalar_attributes():
    result = imported('{"slaves": [{"hostname": "a", "resources": {},'
                      ' "attributes": {"level": 1.0E+01, "kernel": "6.1.0", "rack": "007"}}]}')
    assert result.servers["a"]["labels"] == {"level": "10", "kernel": "6.1.0", "rack": "007"}


def test_agents_on_one_host():
    result = imported(slaves(agent(pid="slave(1)@10.0.0.1:5051"), agent(id="S1", port=5052),
                             agent(id="S2", port=5052)))
    assert list(result.servers) == ["a:5051", "a/S1", "a/S2"]


def test_a_partial_reservation_is_named():
    result = imported(slaves(agent(reserved_resources={"db": {"cpus": 1, "mem": 0}})))
    assert result.servers["a"] == {"capacity": {"cpu": "4", "memory": "1Gi"}, "state": "active"}
    assert result.warned("reservations") == "a for db"


def test_frameworks():
    result = imported(slaves(agent(), frameworks=[
        {"id": "F0", "name": "spark", "role": "eng/ml", "executors": [task(mem=512)],
         "tasks": [task(cpus=1), task("TASK_STAGING", cpus=1), task("TASK_FINISHED", cpus=2)]},
        {"id": "F1", "name": "", "tasks": [task(cpus=0.30000000000000004), task(cpus=0)]},
        {"id": "F2", "name": "idle", "tasks": []}]))
    assert result.frameworks == {
        "F1": {"demand": {"cpu": "0.3"}, "max_tasks": 1},
        "spark": {"demand": {"cpu": "1"}, "max_tasks": 2,
                  "tolerations": ["mesos-role=eng/ml:NoSchedule", "mesos-role=eng:NoSchedule"]}}
    assert result.warned("without running tasks") == "idle"
    assert result.warned("without resources") == "F1"
    assert result.warned("executors") == "spark"


@pytest.mark.parametrize("source, message", [
    (slaves(agent(resources={"mem": "8GB"})), "<stdin>:7: slaves[0].resources.mem: expected a num"),
    (slaves(agent(resources={"mem": 1e30})), "resources.mem: must be from 0 to 2147483648"),
    (slaves(agent(resources={"cpus": -1})), "resources.cpus: must be from 0 to"),
    (slaves(agent(resources={"cpus": 1, "cpu": 2})), "two resources would be called cpu"),
    (slaves(agent(resources={"ports": "[9-1]"})), "resources.ports: expected ranges"),
    (slaves(agent(resources=None)), "slaves[0].resources: is required"),
    (slaves(agent(None)), "slaves[0].hostname: is required"),
    (agent(master_hostname="m", frameworks=[]), "ask the master"),
])
def test_refusals(source, message):
    assert message in refusal(source)
