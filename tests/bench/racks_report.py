"""Prints the tables of docs/replay.md on racks.

Usage: racks_report.py FOLDER_OF_REAL_DATA [philly|helios|blue|pack|blind|soft|hard ...]
The words choose some of the logs, and some of the modes.
"""

import csv
import gzip
import json
import math
import pathlib
import random
import sys
import tempfile

from harness.real_logs import replay
from replay_report import HOUR, print_table, timed_replay

RACK_SIZE = 16
GPUS = 8
LOGS = {"philly": ("Philly", 64), "helios": ("Helios", 32), "blue": ("SDSC BLUE", 144)}
MODES = ["blind", "soft", "hard"]


def racked_servers(count, capacity):
    """Shuffled, so that filling servers in order of name does not fill racks by luck."""
    racks = [place // RACK_SIZE for place in range(count)]
    random.Random(0).shuffle(racks)
    return [{"name": f"n{place:03}", "capacity": capacity, "labels": {"rack": f"r{rack}"}}
            for place, rack in enumerate(racks)]


def gpu_jobs(log, servers):
    with gzip.open(log, "rt", newline="") as file:
        return [job for job in csv.DictReader(file)
                if 0 < int(job["num_gpu"]) <= servers * GPUS and float(job["duration"]) > 0]


def write_cluster(folder, **cluster):
    (folder / "cluster.json").write_text(json.dumps(cluster))
    return folder / "cluster.json"


def as_whole_servers(log, servers, folder):
    """Each job is a framework: one task, or above 8 GPUs a gang of whole servers."""
    frameworks, rows = [], ["framework,arrival (s),duration (s),tasks"]
    for number, job in enumerate(gpu_jobs(log, servers)):
        gpus = int(job["num_gpu"])
        tasks = math.ceil(gpus / GPUS)
        frameworks.append({"name": f"j{number:06}", "queue": job["user"], "min_tasks": tasks,
                           "demand": {"gpu": min(gpus, GPUS)}})
        rows.append(f"j{number:06},{job['submit_time']},{job['duration']},{tasks}")
    (folder / "jobs.csv").write_text("\n".join(rows) + "\n")
    queues = [{"name": name} for name in sorted({each["queue"] for each in frameworks})]
    return write_cluster(folder, servers=racked_servers(servers, {"gpu": GPUS}), queues=queues,
                         frameworks=frameworks), folder / "jobs.csv"


def as_single_gpu_tasks(log, servers, folder):
    """In the Standard Workload Format, whose processors stand for the GPUs."""
    lines = [f"{job['job_id']} {job['submit_time']} -1 {job['duration']} {job['num_gpu']} -1 -1 "
             f"{job['num_gpu']} -1 -1 1 {job['user'].lstrip('u')} -1 -1 -1 -1 -1 -1\n"
             for job in gpu_jobs(log, servers)]
    (folder / "jobs.swf").write_text("".join(lines))
    cluster = write_cluster(folder, servers=racked_servers(servers, {"cpu": GPUS}))
    return cluster, folder / "jobs.swf"


def files_for(log, data, folder):
    servers = LOGS[log][1]
    if log != "blue":
        return as_whole_servers(data / f"logs/{log}.csv.gz", servers, folder)
    cluster = write_cluster(folder, servers=racked_servers(servers, {"cpu": 1}))
    return cluster, data / "logs/blue.swf.gz"


def wait_cell(seconds, blind_seconds):
    ratio = f" ({seconds / blind_seconds:.2f})" if blind_seconds else ""
    return f"{seconds / HOUR:.3g}{ratio}"


def rack_rows(logs, modes, data, folder):
    for log in logs:
        files = files_for(log, data, folder)
        blind_waits = [None, None]
        for mode in modes:
            report, cpu_seconds = timed_replay(*files, "--topology", "rack",
                                               "--topology-mode", mode)
            assert report["unfinished_tasks"] == 0, f"some jobs of {log} never started"
            topology = report["topology"]
            waits = [report["job_wait_seconds"]["mean"],
                     topology["multi_server_wait_seconds"]["mean"]]
            yield ["{}, {} servers".format(*LOGS[log]), mode,
                   f"{topology['levels'][0]['percent_in_fewest_domains']:.1f}%",
                   *map(wait_cell, waits, blind_waits), cpu_seconds]
            if mode == "blind":
                blind_waits = waits


def pack_rows(data, folder):
    files = as_single_gpu_tasks(data / "logs/philly.csv.gz", LOGS["philly"][1], folder)
    report = replay(*files, "--topology", "rack", "--topology-mode", "blind", policy="pack")
    topology = report["topology"]
    yield ["Philly under `pack`", f"{topology['one_server_jobs']:,}",
           f"{topology['percent_on_one_server']:.1f}%"]


def main(data, words):
    if unknown := set(words) - {*LOGS, *MODES, "pack"}:
        sys.exit(f"unknown: {', '.join(sorted(unknown))}\n{__doc__}")
    parts = [part for part in [*LOGS, "pack"] if part in words] or [*LOGS, "pack"]
    modes = [mode for mode in MODES if mode in words] or MODES
    with tempfile.TemporaryDirectory() as scratch:
        folder = pathlib.Path(scratch)
        if logs := [part for part in parts if part in LOGS]:
            print_table(["Log", "Mode", "In the fewest racks", "Mean wait, h (to blind)",
                         "Of multi-server jobs", "CPU time, s"],
                        rack_rows(logs, modes, data, folder))
        if "pack" in parts:
            print_table(["Log", "Jobs of 2 to 8 single-GPU tasks", "On one server"],
                        pack_rows(data, folder))


if __name__ == "__main__":
    main(pathlib.Path(sys.argv[1]), sys.argv[2:])
