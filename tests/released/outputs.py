"""The names in the output that scripts and queries read, each as a line of text."""

import json
import re
import subprocess

from command_sessions import SESSIONS
from harness import programs
from harness.clusters import framework, seconds, server
from harness.waiting import PATIENCE, wait_for
from recording import is_at_least


def json_keys(version, start, examples, scratch, program=programs.BINARIES / "fairfill"):
    """Runs each session that the release has, on a service from `start`.

    A line reads `status .servers[].name string`.
    """
    return {line for session in SESSIONS if is_at_least(version, session.since)
            for line in _keys_of(session, start(*session.options), examples, scratch, program)}


def _keys_of(session, service, examples, scratch, program):
    for name, cluster in session.files.items():
        (scratch / name).write_text(json.dumps(cluster))
    for line in session.commands.strip().splitlines():
        words = [word.format(examples=examples, scratch=scratch) for word in line.split()]
        command = [program, "--json", "--address", service.address, *words]
        printed = _events(command, service) if words[0] == "watch" else [_output(command)]
        yield from (f"{words[0]} {path}" for value in printed for path in _paths(value, ""))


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
    service.client.Apply(queues=[{"name": "q", "guarantee": {"cpu": "1"}, "limit": {"cpu": "2"}}],
                         servers=[server("s", 2)],
                         frameworks=[framework("a", queue="q", lease=seconds(3600))])
    service.client.Allocate()
    service.client.Release(framework="a", count=1)
    # The first optimum may be that of the empty cluster, which has no series for a framework.
    wait_for(lambda: service.metrics().label_values("framework_optimum_ratio", "framework"),
             "the optimum")
    lines = set()
    for line in service.http("/metrics").text.splitlines():
        if line.startswith("# TYPE "):
            kind = line.split()[-1]
        elif line and not line.startswith("#"):
            name = re.match(r"\w+", line)[0]
            lines.add(" ".join([name, kind, *sorted(re.findall(r'(\w+)="', line))]))
    return lines
