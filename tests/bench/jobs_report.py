"""Usage: jobs_report.py BUILD_FOLDER CLUSTER_FILE [--limits]. Prints the tables about jobs."""

import pathlib
import sys

from core_runs import Run, measure

STREAMS = {
    "plain": "1,500 jobs in 100 queues",
    "more-jobs": "15,000 jobs",
    "more-servers": "Ten times the servers",
    "more-queues": "1,000 queues",
    "selector": "Each job has a selector of its own",
    "max-per-server": "Each job has `max_per_server`",
    "many-plain": "10,000 jobs",
    "many-selectors": "10,000 jobs, each with a selector of its own",
    "many-max-per-server": "10,000 jobs, each with `max_per_server`",
    "new-servers": "Each job brings a new server",
    "pack": "Under `pack`",
    "guided": "Under `guided`",
}


def duration(seconds: float) -> str:
    return f"{seconds * 1e6:,.1f} µs" if seconds < 1e-3 else f"{seconds * 1e3:,.1f} ms"


def print_streams(runs: dict[str, Run]) -> None:
    print("\n| One job | Submit and start | Ratio | Complete and remove | Ratio |")
    print("|---|--:|--:|--:|--:|")
    plain = runs["jobs/plain"]
    for name, label in STREAMS.items():
        run = runs[f"jobs/{name}"]
        cells = [f"{duration(run[key])} | {run[key] / plain[key]:,.1f}×"
                 for key in ("submit_seconds", "complete_seconds")]
        print(f"| {label} | {' | '.join(cells)} |")
    hour = runs["jobs/hour"]
    print(f"\nAn hour's jobs: the second half costs {hour['slowdown']:.2f}× the first, and the "
          f"heap goes from {hour['bytes'] / 1e6:.1f} MB to {hour['bytes_after'] / 1e6:.1f} MB.")


def print_sizes(runs: dict[str, Run], group: str) -> None:
    print("\n| Jobs | Of them waiting | Tasks | Load and fill | Heap | Submit one "
          "| Complete one task and refill |\n|--:|--:|--:|--:|--:|--:|--:|")
    for run in (runs[f"{group}/tenth"], runs[f"{group}/whole"]):
        print(f"| {run['jobs']:,.0f} | {run['waiting_jobs']:,.0f} | {run['tasks']:,.0f} "
              f"| {run['load_seconds']:.1f} s | {run['bytes'] / 1e6:,.0f} MB "
              f"| {duration(run['submit_seconds'])} | {duration(run['complete_seconds'])} |")


def print_hard_backlogs(runs: dict[str, Run]) -> None:
    print("\n| Backlog | Jobs | Reservations | Submit one | Complete one task and refill "
          "| Longest review |\n|---|--:|--:|--:|--:|--:|")
    for group, label in [("starved", "Starved"), ("one-queue", "In one queue")]:
        for run in (runs[f"{group}/tenth"], runs[f"{group}/whole"]):
            review = duration(run["review_seconds"]) if "review_seconds" in run else ""
            print(f"| {label} | {run['jobs']:,.0f} | {run['reservations']:,.0f} "
                  f"| {duration(run['submit_seconds'])} | {duration(run['complete_seconds'])} "
                  f"| {review} |")


def print_tenants(runs: dict[str, Run]) -> None:
    print("\n| Policy | Jain's index without queues | With queues "
          "| Placements a second with queues | Of the rate without |\n|---|--:|--:|--:|--:|")
    for policy in ("rps-dsf", "drf", "pack"):
        flat, queues = (runs[f"tenants/{form}/{policy}"] for form in ("flat", "queues"))
        rate = queues["items_per_second"]
        print(f"| `{policy}` | {flat['jain']:.3f} | {queues['jain']:.3f} | {rate:,.0f} "
              f"| {rate / flat['items_per_second']:.2f}× |")


def main(build: str, cluster: str, *options: str) -> None:
    if "--limits" in options:
        print_sizes(measure(build, "^limits/", google=cluster), "limits")
        return
    tenants = pathlib.Path(cluster.removesuffix(".json") + "-jobs.json")
    runs = measure(build, "^(jobs|backlog|starved|one-queue|tenants)/", google=cluster,
                   tenants=str(tenants) if tenants.exists() else "")
    print_streams(runs)
    print_sizes(runs, "backlog")
    print_hard_backlogs(runs)
    if tenants.exists():
        print_tenants(runs)


if __name__ == "__main__":
    main(*sys.argv[1:])
