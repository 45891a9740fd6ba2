"""Usage: wire_report.py BUILD_FOLDER CLUSTER_FILE. Loads the real fairfilld, on loopback."""

import contextlib
import json
import pathlib
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable

from loaded_service import IN_FLIGHT, Service, load, refill, running

SMALL_WRITE_PERIOD = 0.002


def refill_until(service, with_snapshot):
    """Snapshots come when the log has grown, so the load is repeated until a run suits."""
    for _ in range(10):
        before = service.metric("snapshots_total")
        result = refill(service, IN_FLIGHT)
        if (service.metric("snapshots_total") > before) == with_snapshot:
            return result
    sys.exit(f"no run of the load had {'a' if with_snapshot else 'no'} snapshot")


@contextlib.contextmanager
def disturbed(service):
    """Scrapes, lists every server and framework, and solves the optimum, about once a second."""
    done = threading.Event()

    def disturb():
        while not done.wait(0.5):
            service.scrape()
            service.command("export")
            service.command("optimum")

    thread = threading.Thread(target=disturb)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def print_row(work, ours, beside, theirs, unit):
    show = (lambda value: f"{value:,.0f}/s") if unit == "rate" else (
        lambda value: f"{value * 1e6:,.0f} µs")
    print(f"| {work} | {show(ours)} | {beside} | {show(theirs)} | {ours / theirs:.2f}× |")


def load_empty_server(build, *file_to_sync):
    """Returns the results with many calls in flight, and with one."""
    command = [f"{build}/tests/wire_bench", "serve", *file_to_sync]
    with running(command, stdout=subprocess.PIPE) as server:
        port = int(server.stdout.readline())
        return [load(build, "empty", port, count) for count in (IN_FLIGHT, 1)]


def print_loads(build, folder, service, idle_service, guided_service):
    empty_many, empty_one = load_empty_server(build)
    synced_many, synced_one = load_empty_server(build, folder / "sync")
    sync = load(build, "sync", folder / "sync")
    jobs = load(build, "jobs", idle_service.port, IN_FLIGHT)
    one_job, guided_job = (load(build, "jobs", each.port, 1)
                           for each in (idle_service, guided_service))
    one = refill(service, 1)
    many = refill_until(service, with_snapshot=False)
    with disturbed(service):
        busy = refill_until(service, with_snapshot=True)

    print("\n| Over gRPC, durable | Result | Beside | Its result | Ratio |")
    print("|---|--:|---|--:|--:|")
    for label, result in [("A job's whole life", jobs), ("Release and refill", many),
                          ("An empty RPC that waits for a sync", synced_many)]:
        print_row(f"{label}, {IN_FLIGHT} in flight", result["rate"], "an empty RPC",
                  empty_many["rate"], "rate")
    print_row("A job's whole life under `guided`, one caller, mean", 1 / guided_job["rate"],
              "the default policy", 1 / one_job["rate"], "time")
    for work, result in [("Release and refill", one),
                         ("An empty RPC that waits for a sync", synced_one)]:
        for label, key in [("median", "p50"), ("p99", "p99")]:
            print_row(f"{work}, one caller, {label}", result[key],
                      "an empty RPC and one fdatasync", empty_one[key] + sync[key], "time")
    print_row(f"Release and refill, {IN_FLIGHT} in flight, p99, during scrapes, listings, optima "
              "and a snapshot", busy["p99"], "the load alone", many["p99"], "time")


def small_writes_during(service: Service, work: Callable[[], object]) -> dict[str, float]:
    command = [f"{service.build}/tests/wire_bench", "small", service.port, str(SMALL_WRITE_PERIOD)]
    with running(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        work()
        return json.loads(writer.communicate()[0])


def print_small_writes(service: Service, a_framework: str) -> None:
    def solve_guided() -> None:
        service.command("release", a_framework)
        service.command("allocate", "--policy", "guided")

    print("\n| A small write | For | p99 | Ratio | Longest |\n|---|--:|--:|--:|--:|")
    works: dict[str, Callable[[], object]] = {
        "During a solve of the optimum": lambda: service.command("optimum"),
        "During a `guided` solve and refill": solve_guided,
        "During a minimal reallocation": lambda: service.command("reallocate", "--policy", "drf"),
        "During a full reallocation": lambda: service.command("reallocate", "--mode", "full"),
    }
    # The best of several, since a snapshot that the earlier loads began would flatter the ratios.
    quiet = [small_writes_during(service, lambda: time.sleep(3)) for _ in range(3)]
    results = {"Undisturbed": min(quiet, key=lambda result: result["p99"])}
    results |= {label: small_writes_during(service, work) for label, work in works.items()}
    for label, result in results.items():
        print(f"| {label} | {result['count'] * SMALL_WRITE_PERIOD:.1f} s "
              f"| {result['p99'] * 1e3:,.1f} ms "
              f"| {result['p99'] / results['Undisturbed']['p99']:,.1f}× "
              f"| {result['max'] * 1e3:,.0f} ms |")


def start_without_frameworks(build: str, folder: pathlib.Path, stack: contextlib.ExitStack,
                             spec: dict[str, object], *options: str) -> Service:
    folder.mkdir()
    servers = folder / "servers.json"
    servers.write_text(json.dumps({"servers": spec["servers"]}))
    service = Service(build, folder, stack, *options)
    service.command("apply", servers)
    return service


def main(build, cluster):
    # Beside the build, since the system's temporary folder may be in memory.
    with tempfile.TemporaryDirectory(dir=build) as name, contextlib.ExitStack() as stack:
        folder = pathlib.Path(name)
        service = Service(build, folder, stack)
        start = time.monotonic()
        service.command("apply", cluster)
        service.command("allocate")
        seconds = time.monotonic() - start
        print("\n| The real cluster, through the service | Result |\n|---|--:|")
        print(f"| `fairfill apply`, then `fairfill allocate` | {seconds:.1f} s |")
        print(f"| The service's peak memory | {service.peak_megabytes():.0f} MB |")
        service.process.kill()
        service.process.wait()
        service = Service(build, folder, stack)
        print(f"| Restart after SIGKILL | {service.start_seconds:.1f} s |")
        spec = json.loads(service.command("export", "--json"))
        print_loads(build, folder, service,
                    start_without_frameworks(build, folder / "idle", stack, spec),
                    start_without_frameworks(build, folder / "guided", stack, spec,
                                             "--policy", "guided"))
        print_small_writes(service, spec["frameworks"][0]["name"])


if __name__ == "__main__":
    main(*sys.argv[1:])
