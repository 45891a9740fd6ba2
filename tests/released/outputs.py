"""The names in the output that scripts and queries read, each as a line of text."""

import json
import re
import subprocess

from harness import programs
from harness.clusters import framework, seconds, server
from harness.waiting import PATIENCE, wait_for

CLUSTER = {
    "servers": [
        {"name": "a", "capacity": {"cpu": 4}, "labels": {"disk": "ssd"}, "taints": ["t"]},
        {"name": "b", "capacity": {"cpu": 2}}],
    "frameworks": [
        {"name": "first", "demand": {"cpu": 1}, "weight": 2, "max_tasks": 9, "min_tasks": 2,
         "servers": ["a"], "selector": "disk=ssd", "tolerations": ["t"], "max_per_server": 8,
         "min_runtime": "1ms", "grace_period": "1h", "lease": "1h"},
        {"name": "pinned", "demand": {"cpu": 1}, "servers": ["b"], "preemptible": False}]}
LATE = {"frameworks": [
    {"name": "late", "demand": {"cpu": 1}, "weight": 2, "servers": ["a"], "tolerations": ["t"]},
    {"name": "huge", "demand": {"cpu": 64}, "max_tasks": 1}]}

# {examples} is the release's folder of examples, and {scratch} holds the two files above.
COMMANDS = """
    apply {scratch}/cluster.json
    allocate
    apply {scratch}/late.json
    explain huge
    explain late
    reallocate
    drain b
    status
    export
    optimum
    compare --trials 2
    backup {scratch}/backup
    release first --count 1 --refill
    remove framework late --force
    release first --refill
    uncordon b
    cordon b
    remove server b --force
    watch --after-revision 0
    restore {scratch}/backup --force
    simulate {examples}/cluster.yaml
    optimum {examples}/paper.yaml --objective max-min
    compare {examples}/paper.yaml --trials 2
    import {examples}/import/nodes.yaml {examples}/import/pods.json
    import {examples}/import/mesos-state.json
    replay {examples}/replay/cluster.yaml {examples}/replay/jobs.csv
"""


def json_keys(service, examples, scratch, program=programs.BINARIES / "fairfill"):
    """Runs every command on an empty service. A line reads `status .servers[].name string`."""
    (scratch / "cluster.json").write_text(json.dumps(CLUSTER))
    (scratch / "late.json").write_text(json.dumps(LATE))
    lines = set()
    for line in COMMANDS.strip().splitlines():
        words = [word.format(examples=examples, scratch=scratch) for word in line.split()]
        command = [program, "--json", "--address", service.address, *words]
        printed = _events(command, service) if words[0] == "watch" else [_output(command)]
        lines |= {f"{words[0]} {path}" for value in printed for path in _paths(value, "")}
    return lines


def _output(command):
    done = subprocess.run(command, capture_output=True, text=True, env=programs.environment(),
                          timeout=5 * PATIENCE)
    assert done.returncode == 0, f"{command}: {done.stderr}"
    return json.loads(done.stdout)


def _events(command, service):
    service.client.Apply(servers=[server("last", 0)])
    events = []
    with subprocess.Popen(["timeout", str(PATIENCE), *command], stdout=subprocess.PIPE,
                          env=programs.environment()) as process:
        for line in process.stdout:
            events.append(json.loads(line))
            if events[-1].get("server_put", {}).get("name") == "last":
                process.terminate()
    return events


def _paths(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        yield f"{path} list"
        for item in value:
            yield from _paths(item, f"{path}[]")
    else:
        kinds = {str: "string", bool: "boolean", int: "number", float: "number", type(None): "null"}
        yield f"{path} {kinds[type(value)]}"


def metric_names(service):
    """Puts an empty service to work. A line reads `fairfill_servers gauge state`."""
    service.client.Apply(servers=[server("s", 2)], frameworks=[framework("a", lease=seconds(3600))])
    service.client.Allocate()
    service.client.Release(framework="a", count=1)
    wait_for(lambda: service.metrics()("optimum_known"), "the optimum")
    lines = set()
    for line in service.http("/metrics").text.splitlines():
        if line.startswith("# TYPE "):
            kind = line.split()[-1]
        elif line and not line.startswith("#"):
            name = re.match(r"\w+", line)[0]
            lines.add(" ".join([name, kind, *sorted(re.findall(r'(\w+)="', line))]))
    return lines
