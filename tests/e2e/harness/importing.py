"""Runs `fairfill import`, and writes Kubernetes' objects for it."""

import json

from harness.programs import ROOT, fairfill

EXAMPLES = ROOT / "examples/import"


class Imported:
    """The entries by name, each without its name, and the lines of warning."""

    def __init__(self, done):
        cluster = json.loads(done.stdout)
        self.servers = {each.pop("name"): each for each in cluster["servers"]}
        self.frameworks = {each.pop("name"): each for each in cluster["frameworks"]}
        self.queues = {each.pop("name"): each for each in cluster.get("queues", [])}
        self.warnings = done.stderr.splitlines()

    def warned(self, words):
        """What the one warning with these words names."""
        [line] = [line for line in self.warnings if words in line]
        return line.rsplit(": ", 1)[1]


def as_text(source):
    return source if isinstance(source, str) else json.dumps(source, indent=1)


def imported(source, *options):
    return Imported(fairfill("import", "-", "--json", *options, stdin=as_text(source)))


def refusal(source, *options, status=1):
    done = fairfill("import", "-", *options, stdin=as_text(source), status=status)
    assert done.stdout == ""
    return done.stderr


def listed(*items):
    return {"apiVersion": "v1", "items": list(items), "kind": "List"}


def node(name, labels=None, **spec):
    return {"apiVersion": "v1", "kind": "Node", "metadata": {"name": name, "labels": labels},
            "spec": spec, "status": {"allocatable": {"cpu": "8", "memory": "8Gi", "pods": "110"}}}


def container(**requests):
    return {"name": "main", "resources": {"requests": requests}}


def pod(name="p", owner=None, labels=None, status=None, **spec):
    """`owner` is such as "Job/train"."""
    metadata = {"name": name, "namespace": "ns", "labels": labels}
    if owner:
        kind, owner_name = owner.split("/")
        metadata["ownerReferences"] = [{"kind": kind, "name": owner_name, "controller": True}]
    return {"apiVersion": "v1", "kind": "Pod", "metadata": metadata,
            "spec": {"containers": [container(cpu="1")], **spec}, "status": status}
