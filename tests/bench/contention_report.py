"""Usage: contention_report.py BUILD_FOLDER. Prints the table about gangs and preemption."""

import sys

from core_runs import measure
from jobs_report import duration

# Each row's ratio is to the first of its group.
GROUPS = [
    {
        "small-job/alone": "Submit and release a small job on 2,000 busy servers",
        "small-job/member-without-room": "Beside a gang of which one member has no room",
        "small-job/not-together": "Beside a gang whose members fit, but not together",
        "small-job/not-even-if-empty": "Beside a gang that the empty cluster would not hold",
    },
    {
        "gang/small": "Preempt for a gang of 300",
        "gang/large": "Preempt for a gang of 3,000",
    },
    {
        "guarantees/small": "Win back guarantees on 200 servers",
        "guarantees/large": "Win back guarantees on 2,000 servers",
    },
    {
        "guarantees-mixed/small": "Win back guarantees on 200 servers, half the jobs without GPUs",
        "guarantees-mixed/large": "The same on 2,000 servers",
    },
    {
        "in-vain/after-cancel": "Reallocate in vain for 10,000 jobs, after one is cancelled",
        "in-vain/repeated": "The same, with no change in between",
    },
]


def main(build: str) -> None:
    runs = measure(build, "^contention/")
    print("\n| Work | Evictions | Time | Ratio |\n|---|--:|--:|--:|")
    for group in GROUPS:
        first = runs[f"contention/{next(iter(group))}"]
        for name, label in group.items():
            run = runs[f"contention/{name}"]
            evictions = f"{run['evictions']:,.0f}" if "evictions" in run else ""
            print(f"| {label} | {evictions} | {duration(run['cpu_time'] / 1e3)} "
                  f"| {run['cpu_time'] / first['cpu_time']:,.2f}× |")


if __name__ == "__main__":
    main(*sys.argv[1:])
