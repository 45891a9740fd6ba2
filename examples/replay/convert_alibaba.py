#!/usr/bin/env python3
"""Turns Alibaba's cluster-trace-gpu-v2023 into a cluster file and jobs for `fairfill replay`.

Each shape of pod becomes a framework, and each pod that was scheduled a job of one task.
The trace's cluster is nearly idle, so only every Nth node is kept.
"""

import argparse
import csv
import json
from pathlib import Path

Row = dict[str, str]


def read_rows(path: Path) -> list[Row]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def resources(row: Row, gpu_milli: int) -> dict[str, str]:
    return {
        "cpu": f"{row['cpu_milli']}m",
        "memory": f"{row['memory_mib']}Mi",
        "gpu": f"{gpu_milli}m",
    }


def server(node: Row) -> dict[str, object]:
    return {
        "name": node["sn"],
        "capacity": resources(node, 1000 * int(node["gpu"])),
        "labels": {"model": node["model"]} if node["model"] else {},
    }


def framework(pod: Row) -> dict[str, object]:
    gpu_milli = int(pod["num_gpu"]) * int(pod["gpu_milli"])
    models = sorted(set(filter(None, pod["gpu_spec"].split("|"))))
    name = "-".join([f"c{pod['cpu_milli']}", f"m{pod['memory_mib']}", f"g{gpu_milli}", *models])
    selector = f"model in ({', '.join(models)})" if models else ""
    return {"name": name, "demand": resources(pod, gpu_milli), "selector": selector}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nodes", type=Path, help="openb_node_list_all_node.csv")
    parser.add_argument("pods", type=Path, help="openb_pod_list_default.csv")
    parser.add_argument("folder", type=Path, help="where to write cluster.json and jobs.csv")
    parser.add_argument("--every", type=int, default=150, metavar="N", help="keep every Nth node")
    options = parser.parse_args()
    if options.every < 1:
        parser.error("--every must be 1 or more")

    servers = [server(node) for node in read_rows(options.nodes)[:: options.every]]
    pods = [pod for pod in read_rows(options.pods) if pod["scheduled_time"]]
    frameworks = {}
    options.folder.mkdir(parents=True, exist_ok=True)
    with (options.folder / "jobs.csv").open("w", newline="", encoding="utf-8") as file:
        jobs = csv.writer(file)
        jobs.writerow(["job", "framework", "arrival", "duration"])
        for pod in pods:
            shape = framework(pod)
            frameworks[shape["name"]] = shape
            duration = int(pod["deletion_time"]) - int(pod["scheduled_time"])
            jobs.writerow([pod["name"], shape["name"], pod["creation_time"], duration])
    cluster = {"servers": servers, "frameworks": list(frameworks.values())}
    (options.folder / "cluster.json").write_text(json.dumps(cluster), encoding="utf-8")
    print(f"{len(servers)} servers, {len(frameworks)} frameworks, {len(pods)} jobs")


if __name__ == "__main__":
    main()
