#!/usr/bin/env python3
"""Turns a log in the Standard Workload Format into a job list without estimates, queues or gangs.

`fairfill replay` reads such a log as it is. This shows the same jobs as an orchestrator would send
them that knows none of those three: the machine is one server, each user has a framework for each
size of job, and a job is one task.
"""

import argparse
import csv
import gzip
import json
from pathlib import Path
from typing import NamedTuple


class Job(NamedTuple):
    submitted: int
    run_time: int
    requested_time: int  # Zero or less if it is not known.
    processors: int
    user: int


def read_jobs(path: Path, machine_processors: int) -> list[Job]:
    """The jobs that ran for some time and fit the machine, each cut to its requested time."""
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        content = gzip.decompress(content)
    jobs = []
    for line in content.decode("utf-8-sig", errors="replace").splitlines():
        fields = [round(float(field)) for field in line.partition(";")[0].split()]
        if not fields:
            continue
        _, submitted, _, ran, allocated, _, _, requested, limit, _, status, user, *_ = fields
        processors = requested if requested > 0 else allocated
        is_part_of_a_run = 2 <= status <= 4
        if ran > 0 and 0 < processors <= machine_processors and not is_part_of_a_run:
            run_time = min(ran, limit) if limit > 0 else ran
            jobs.append(Job(submitted, run_time, limit, processors, user))
    return jobs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path, help="such as KTH-SP2-1996.swf.gz")
    parser.add_argument("processors", type=int, help="how many the machine has")
    parser.add_argument("folder", type=Path, help="where to write cluster.json and jobs.csv")
    options = parser.parse_args()
    try:
        jobs = read_jobs(options.log, options.processors)
    except (OSError, EOFError, ValueError) as error:
        parser.exit(1, f"cannot read {options.log} as the Standard Workload Format: {error}\n")

    frameworks = {}
    options.folder.mkdir(parents=True, exist_ok=True)
    with (options.folder / "jobs.csv").open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(["framework", "arrival", "duration"])
        for job in jobs:
            name = f"user-{job.user}-cpu-{job.processors}"
            frameworks[name] = {"name": name, "demand": {"cpu": job.processors}}
            rows.writerow([name, job.submitted, job.run_time])
    cluster = {
        "servers": [{"name": "machine", "capacity": {"cpu": options.processors}}],
        "frameworks": list(frameworks.values()),
    }
    (options.folder / "cluster.json").write_text(json.dumps(cluster), encoding="utf-8")
    print(f"1 server, {len(frameworks)} frameworks, {len(jobs)} jobs")


if __name__ == "__main__":
    main()
