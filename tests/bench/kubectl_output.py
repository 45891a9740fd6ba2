"""Usage: kubectl_output.py json|yaml NODES PODS

Prints a made-up cluster as `kubectl get nodes,pods -A -o json|yaml` would, to time `fairfill
import` on. Of every 30 pods, 3 belong to DaemonSets; a Deployment has 20.
"""

import json
import sys
import textwrap

import yaml

TIME = "2026-03-02T09:30:00Z"
IMAGE = "registry.example/team/service@sha256:" + "0123456789abcdef" * 4
CONDITIONS = [{"lastProbeTime": None, "lastTransitionTime": TIME, "status": "True", "type": name}
              for name in ("PodReadyToStartContainers", "Initialized", "Ready", "PodScheduled")]
RESOURCES = {"cpu": "31850m", "ephemeral-storage": "95087093603", "hugepages-2Mi": "0",
             "memory": "126877696Ki", "pods": "110"}
NODE = {
    "apiVersion": "v1", "kind": "Node",
    "metadata": {"creationTimestamp": TIME, "name": "node-NODE", "labels": {
        "kubernetes.io/hostname": "node-NODE", "kubernetes.io/os": "linux",
        **{f"cloud.example/property-{i}": f"value-{i}" for i in range(18)}}},
    "spec": {"providerID": "cloud://node-NODE"},
    "status": {"allocatable": RESOURCES, "capacity": RESOURCES, "conditions": CONDITIONS,
               "images": [{"names": [IMAGE], "sizeBytes": 123456789}] * 25}}


def pod(kind, **spec):
    resources = {"limits": {"memory": "1Gi"}, "requests": {"cpu": "250m", "memory": "512Mi"}}
    mounts = [{"mountPath": "/var/run/secrets", "name": "token", "readOnly": True}]
    names = "main", "proxy"
    return {
        "apiVersion": "v1", "kind": "Pod",
        "metadata": {"creationTimestamp": TIME, "name": "OWNER-5d8f-POD", "namespace": "shop",
                     "labels": {"app": "OWNER", "pod-template-hash": "5d8f"},
                     "ownerReferences": [{"controller": True, "kind": kind, "name": "OWNER-5d8f"}]},
        "spec": {"containers": [{"env": [{"name": f"SETTING_{i}", "value": "on"} for i in range(8)],
                                 "image": IMAGE, "name": name, "resources": resources,
                                 "volumeMounts": mounts} for name in names],
                 "nodeName": "node-NODE", "terminationGracePeriodSeconds": 30,
                 "tolerations": [{"effect": "NoExecute", "key": f"node.kubernetes.io/{key}",
                                  "operator": "Exists", "tolerationSeconds": 300}
                                 for key in ("not-ready", "unreachable")], **spec},
        "status": {"conditions": CONDITIONS, "phase": "Running", "containerStatuses": [
            {"imageID": IMAGE, "name": name, "ready": True, "resources": resources,
             "state": {"running": {"startedAt": TIME}}} for name in names]}}


def main(syntax, nodes, pods):
    def template(item):
        text = json.dumps(item, indent=4)
        if syntax == "json":
            return textwrap.indent(text, " " * 8)
        return yaml.safe_dump([json.loads(text)]).rstrip()

    node, daemon = template(NODE), template(pod("DaemonSet", priority=1000))
    replica = template(pod("ReplicaSet", nodeSelector={"kubernetes.io/os": "linux"}))
    daemons = pods // 10
    first, between, last = {
        "json": ('{\n    "apiVersion": "v1",\n    "items": [\n', ",\n",
                 '\n    ],\n    "kind": "List"\n}'),
        "yaml": ("apiVersion: v1\nitems:\n", "\n", "\nkind: List")}[syntax]
    sys.stdout.write(first + between.join(node.replace("NODE", str(i)) for i in range(nodes)))
    for i in range(pods):
        text, owner = (daemon, f"agent{i // nodes}") if i < daemons else (replica, f"app{i // 20}")
        sys.stdout.write(between + text.replace("OWNER", owner).replace("POD", str(i))
                         .replace("NODE", str(i % nodes)))
    print(last)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
