"""A cluster with every kind of stored state. Each part has servers of its own."""

from google.protobuf.json_format import MessageToDict

import job_cluster
from harness.clusters import bulky_server, framework, seconds, server
from harness.waiting import wait_for
from job_cluster import YEAR
from recording import is_at_least

# By server: the grace period of a preemption that is under way. The short one outlasts the
# recording, and has run out when a test opens it.
GRACE_SECONDS = {"long-grace": YEAR, "short-grace": 30}


def has_jobs(version):
    return is_at_least(version, job_cluster.SINCE)


def options(version):
    return ["--hold-back-after", "0s", *(job_cluster.OPTIONS if has_jobs(version) else [])]


def build(service, version):
    """Uses all that the release has. Returns each write that has a request id, with its answer."""
    client, answers = service.client, []

    def write(method, **fields):
        fields["request_id"] = f"kept-{len(answers)}"
        answers.append({"method": method, "request": fields,
                        "reply": as_json(getattr(client, method)(**fields))})

    _place_tasks(write)
    wait_for(lambda: client.framework("lease-expired").lease_expired, "the lease to run out")
    _start_preemption(write, "long-grace")
    write("Drain", server="draining")
    write("Cordon", server="cordoned")
    write("Apply", frameworks=[framework("starved", 3, servers=["held"], max_tasks=1)])
    write("Allocate")
    if has_jobs(version):
        job_cluster.add_to_snapshot(write)

    # All of that goes into a snapshot, large enough for etcd to take it in parts.
    for edition in range(50):
        client.Apply(servers=[bulky_server("bulky", 100, edition)])
    wait_for(lambda: service.metrics()("snapshots_total"), "a snapshot")

    # The rest is only in the log.
    if has_jobs(version):
        job_cluster.add_to_log(write)
    _start_preemption(write, "short-grace")
    write("Release", framework="constrained", count=1, completed=True)
    write("SetMaxTasks", framework="gang", max_tasks=3)
    write("RemoveFramework", name="removed", force=True)
    write("RemoveServer", name="removed")
    write("Apply", servers=[server("overfull", 1)])
    return answers


def _place_tasks(write):
    def alone_on(name, tasks, owner=None, **fields):
        return framework(owner or name, servers=[name], max_tasks=tasks, **fields)

    plain = ["draining", "cordoned", "held", "overfull", "removed", "leased", "lease-expired"]
    write("Apply", servers=[
        *(server(name, 4) for name in [*plain, *GRACE_SECONDS]),
        server("gang-0", 2), server("gang-1", 2),
        {"name": "tainted", "capacity": {"cpu": "8", "memory": "16Gi", "gpu": "2"},
         "labels": {"model": "a100"}, "taints": ["gpu:NoSchedule"]},
    ], frameworks=[
        alone_on("draining", 2, preemptible=False),
        alone_on("cordoned", 1),
        alone_on("held", 2, min_runtime=seconds(YEAR)),
        alone_on("overfull", 2),
        alone_on("removed", 1),
        alone_on("leased", 2, lease=seconds(YEAR)),
        alone_on("lease-expired", 2, lease=seconds(1)),
        *(alone_on(name, 4, f"{name}-victim", grace_period=seconds(grace))
          for name, grace in GRACE_SECONDS.items()),
        framework("gang", servers=["gang-0", "gang-1"], min_tasks=3, max_tasks=4),
        {"name": "constrained", "demand": {"cpu": "500m", "memory": "1Gi", "gpu": "0.25"},
         "weight": "1.5", "max_tasks": 3, "max_per_server": 5, "selector": "model in (a100)",
         "tolerations": ["gpu"]},
    ])
    write("Allocate")


def _start_preemption(write, name):
    write("Apply", frameworks=[framework(f"{name}-receiver", servers=[name], max_tasks=1)])
    write("Reallocate")


def as_json(message):
    return MessageToDict(message, including_default_value_fields=True,
                         preserving_proto_field_name=True)


def state_of(service):
    return {kind: [as_json(item) for item in items]
            for kind, items in service.client.state().items()}


def queues_of(service, version):
    """Without the figures that change with time, or that a release works out in its own way."""
    queues = service.client.list("queues") if has_jobs(version) else []
    return [as_json(each.queue) for each in queues]


def holdings_of(service, version):
    """What is stored, without the figures that each release works out in its own way."""
    state = state_of(service)
    # No release knows the ground of an eviction, which its format lets it do without.
    for task in state["tasks"]:
        task.get("eviction", {}).pop("ground", None)
    return {"queues": queues_of(service, version),
            "servers": [(each["server"], each["used"]) for each in state["servers"]],
            "frameworks": [(each["framework"], each["lease_expired"])
                           for each in state["frameworks"]],
            "tasks": state["tasks"],
            "handovers": [each for each in state["reservations"]
                          if each["kind"] == "RESERVATION_KIND_HANDOVER"]}
