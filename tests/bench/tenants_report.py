"""Usage: tenants_report.py BUILD_FOLDER. Times one tenant's jobs while another does its worst."""

import contextlib
import multiprocessing
import multiprocessing.synchronize
import pathlib
import statistics
import sys
import tempfile
import time
from collections.abc import Callable

import grpc

from harness import greedy_tenant as tenants
from harness.client import Client
from harness.waiting import repeating
from loaded_service import Service

SERVERS = 2000
GANG = 3000
JOBS = 300
PAUSE_BETWEEN_JOBS = 0.02
LONGEST_RUN = 60


def ignoring_refusals(call: Callable[[], object]) -> None:
    with contextlib.suppress(grpc.RpcError):
        call()


def submit_large_jobs(greedy: Client) -> None:
    for number in range(200):
        greedy.Apply(frameworks=[tenants.job_with_a_long_selector(number)])
    for number in range(40):
        ignoring_refusals(lambda: greedy.Apply(frameworks=[tenants.job_with_a_long_list(number)]))
    greedy.Apply(frameworks=[tenants.greedy_job("filler", max_tasks=4 * SERVERS - 400)],
                 allocate=True)
    greedy.Apply(frameworks=[tenants.large_gang(GANG)])


def misbehave(address: str, with_dust: bool, begun: multiprocessing.synchronize.Event,
              done: multiprocessing.synchronize.Event) -> None:
    """In a process of its own, so that the other tenant does not wait for Python's lock."""
    greedy = Client(address, tenants.GREEDY)
    if with_dust:
        greedy.Apply(frameworks=[tenants.job_without_a_unit()])
    else:
        submit_large_jobs(greedy)
    watching = [Client(address, tenants.GREEDY) for _ in range(4)]
    watches = [each.Watch(timeout=None) for each in watching for _ in range(500)]
    dry_run = tenants.costly_dry_run()

    def send_dry_runs() -> None:
        for call in [greedy.Apply.future(dry_run) for _ in range(100)]:
            call.exception()

    def explain() -> None:
        ignoring_refusals(lambda: greedy.Explain(framework="gang"))

    def allocate() -> None:
        ignoring_refusals(greedy.Allocate)

    with repeating(send_dry_runs, explain, allocate):
        time.sleep(1)
        begun.set()
        done.wait()
        greedy.channel.close()
    del watches


def time_jobs(modest: Client) -> list[float]:
    """From each submit to the reply that has its task."""
    times: list[float] = []
    end = time.monotonic() + LONGEST_RUN
    while len(times) < JOBS and time.monotonic() < end:
        start = time.perf_counter()
        try:
            has_started = tenants.start_modest_job(modest)
        except grpc.RpcError as error:
            sys.exit(f"the second tenant was refused: {error}")
        times.append(time.perf_counter() - start)
        if not has_started:
            sys.exit("the second tenant's job did not start")
        modest.RemoveFramework(name="modest", force=True)
        time.sleep(PAUSE_BETWEEN_JOBS)
    return times


def time_jobs_beside_greedy(service: Service, modest: Client, with_dust: bool) -> list[float]:
    context = multiprocessing.get_context("spawn")
    begun, done = context.Event(), context.Event()
    greedy = context.Process(target=misbehave, args=(service.grpc, with_dust, begun, done))
    greedy.start()
    try:
        if not begun.wait(10 * LONGEST_RUN):
            sys.exit("the first tenant could not begin")
        return time_jobs(modest)
    finally:
        greedy.kill()
        greedy.join()


def main(build: str) -> None:
    with tempfile.TemporaryDirectory(dir=build) as name, contextlib.ExitStack() as stack:
        folder = pathlib.Path(name)
        (folder / "tokens").write_text(tenants.TOKENS)
        service = Service(build, folder, stack, "--tokens", folder / "tokens")
        admin, modest = (Client(service.grpc, each) for each in (tenants.ADMIN, tenants.MODEST))
        tenants.set_up_cluster(admin, SERVERS)
        print("\n| A second tenant's job starts | Median | Ratio | p99 | Ratio | Longest "
              "| Peak memory |\n|---|--:|--:|--:|--:|--:|--:|")
        quiet: list[float] = []
        for label, run in [
            ("Undisturbed", lambda: time_jobs(modest)),
            ("Beside the greedy tenant", lambda: time_jobs_beside_greedy(service, modest, False)),
            ("The same, and `memory=16`", lambda: time_jobs_beside_greedy(service, modest, True)),
        ]:
            times = run()
            figures = [statistics.median(times), sorted(times)[len(times) * 99 // 100]]
            quiet = quiet or figures
            cells = " | ".join(f"{ours * 1e3:,.1f} ms | {ours / theirs:,.1f}×"
                               for ours, theirs in zip(figures, quiet))
            print(f"| {label} | {cells} | {max(times) * 1e3:,.0f} ms "
                  f"| {service.peak_megabytes():,.0f} MB |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
