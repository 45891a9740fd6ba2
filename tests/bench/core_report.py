"""Usage: core_report.py BUILD_FOLDER CLUSTER_FILE. Runs core_bench and prints its tables."""

import sys

from core_runs import measure

POLICIES = ["rps-dsf", "ps-dsf", "bf-drf", "drf", "rrr-rps-dsf"]


def print_fills(runs, rate):
    print("| Cluster | Policy | Placements a second | × the plain scan "
          "| Cost with no two alike | Cost with constraints |")
    print("|---|---|--:|--:|--:|--:|")
    for cluster in (name for name in ("google", "synthetic") if f"scan/{name}" in runs):
        scan = rate[f"scan/{cluster}"]
        print(f"| {cluster} | plain scan | {scan:,.0f} | | | |")
        for policy in POLICIES:
            base, unalike, constrained = (
                rate[f"fill/{cluster}{variant}/{policy}"]
                for variant in ("", "-unalike", "-constrained"))
            print(f"| {cluster} | `{policy}` | {base:,.0f} | {base / scan:,.0f} "
                  f"| {base / unalike:.1f}× | {base / constrained:.1f}× |")


def print_scaling(runs, rate):
    print("\n| Policy | Cost with 10× the servers | Cost with 10× the frameworks | Bytes a task |")
    print("|---|--:|--:|--:|")
    for policy in ("rps-dsf", "drf"):
        base = rate[f"fill/synthetic/{policy}"]
        servers, frameworks = (f"fill/more-{what}/{policy}" for what in ("servers", "frameworks"))
        print(f"| `{policy}` | {base / rate[servers]:.1f}× | {base / rate[frameworks]:.1f}× "
              f"| {runs[servers]['bytes_per_task']:.0f} |")


def print_churn(runs, rate):
    whole = rate["refill/google"]
    print("\n| Release one task and refill | Time | The whole cluster costs |\n|---|--:|--:|")
    for label, name in [("The whole cluster", "google"),
                        ("A tenth of the servers", "tenth-of-servers"),
                        ("A tenth of the servers and of the frameworks", "tenth-of-both")]:
        part = rate[f"refill/{name}"]
        print(f"| {label} | {1e6 / part:.1f} µs | {part / whole:.1f}× |")

    print("\n| Policy | Mode | Evictions | Time | Jain's index before | After | Tasks after |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for name, run in runs.items():
        if name.startswith("late/"):
            _, policy, mode = name.split("/")
            print(f"| `{policy}` | `{mode}` | {run['evictions']:,.0f} "
                  f"| {run['cpu_time'] / 1000:.1f} s | {run['jain_before']:.3f} "
                  f"| {run['jain']:.3f} | {run['tasks']:,.0f} |")


def main(build, cluster):
    runs = measure(build, "^(scan|fill|refill|late)/", google=cluster)
    rate = {name: run.get("items_per_second") for name, run in runs.items()}
    print_fills(runs, rate)
    print_scaling(runs, rate)
    if cluster:
        print_churn(runs, rate)


if __name__ == "__main__":
    main(*sys.argv[1:])
