"""Prints the tables of docs/replay.md. Usage: replay_report.py FOLDER_OF_REAL_DATA"""

import pathlib
import resource
import statistics
import sys
import tempfile

from harness.programs import fairfill_json
from harness.real_logs import (ALIBABA_FILES, BATCH_LOGS, EXAMPLES, KTH_LOG, KTH_MACHINE,
                               KTH_PROCESSORS, beside_easy, convert, mean_ratios_to_easy, replay,
                               three_figures, wait_of_liars)

HOUR = 3600
DAY = 24 * HOUR


def print_table(headings, rows):
    print("| " + " | ".join(headings) + " |\n|---|" + "--:|" * (len(headings) - 1))
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)
    print()


def timed_replay(*arguments, **settings):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    report = replay(*arguments, **settings)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return report, f"{after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime:.1f}"


def kth_row(name, report, cpu_seconds=""):
    waits = report["job_wait_seconds"]
    return [name, f"{report['bounded_slowdown']['mean']:.1f}", f"{waits['mean']:,.0f}",
            f"{waits['max'] / HOUR:,.0f}", cpu_seconds]


def kth_rows(log, folder):
    inputs = [("The log", (KTH_MACHINE, log), [""]),
              ("Without estimates or queues",
               convert("convert_swf.py", log, KTH_PROCESSORS, folder=folder), [""])]
    for name, files, choices in inputs:
        for options in [*choices, "--hold-back-after off"]:
            yield kth_row(f"{name}, `{options}`" if options else name,
                          *timed_replay(*files, *options.split()))


def batch_rows(data, folder):
    pairs = {name: beside_easy(data / log, servers, cpus, folder)
             for name, (log, servers, cpus) in BATCH_LOGS.items()}
    for name, (own, yardstick) in pairs.items():
        cells = [f"{mine / unit:.{digits}f} ({theirs / unit:.{digits}f})"
                 for mine, theirs, unit, digits in zip(
                     three_figures(own), three_figures(yardstick), (1, HOUR, HOUR), (1, 0, 1))]
        starts = own["expected_starts"]
        yield [name, *cells, f"{starts['kept'] / starts['forecasts']:.0%}",
               f"{starts['late_seconds']['median'] / HOUR:.1f}"]
    yield ["Geometric mean of the ratios to EASY",
           *(f"{ratio:.2f}" for ratio in mean_ratios_to_easy(pairs.values())), "", ""]


def liar_rows(data, folder):
    for name, (log, servers, cpus) in BATCH_LOGS.items():
        ratios = wait_of_liars(data / log, servers, cpus, folder, factors=(0.1,))
        yield [name, *(f"{ratio:.2f}" for ratio in ratios)]


def example_rows():
    by_policy = {}
    for seed in range(20):
        for report in fairfill_json("replay", EXAMPLES / "cluster.yaml", EXAMPLES / "jobs.csv",
                                    "--seed", seed)["policies"]:
            by_policy.setdefault(report["policy"], []).append(
                (report["execution_seconds"], report["wait_seconds"]["mean"],
                 report["utilization"]["cpu"], report["utilization"]["memory"]))
    by_figures = {}
    for policy, runs in by_policy.items():
        total, wait, cpu, memory = map(statistics.fmean, zip(*runs))
        least, most = min(runs)[0], max(runs)[0]
        spread = f" ({least:,.0f} to {most:,.0f})" if least < most else ""
        figures = (f"{total:,.0f}{spread}", f"{wait:,.0f}", f"{cpu:.0%}", f"{memory:.0%}")
        by_figures.setdefault(figures, []).append(f"`{policy}`")
    return [[", ".join(policies), *figures] for figures, policies in sorted(by_figures.items())]


def alibaba_rows(files):
    for run in ["rps-dsf", "pack", "ps-dsf", "bf-drf", "guided", "drf",
                "rps-dsf --hold-back-after off", "drf --hold-back-after off",
                "rps-dsf --reallocate-every 5m", "rps-dsf --reallocate-every 5m --mode full"]:
        policy, *options = run.split()
        report, cpu_seconds = timed_replay(*files, *options, policy=policy)
        waits = report["wait_seconds"]
        yield [f"`{run}`", f"{report['execution_seconds'] / DAY:.0f}",
               f"{waits['mean'] / HOUR:.1f}", f"{waits['p95'] / HOUR:.1f}",
               f"{report['jain_index']:.3f}", f"{report['evicted_tasks']:,}", cpu_seconds]


def main(data):
    print_table(["Policy", "Total time, s (least to most)", "Mean wait, s", "CPU use",
                 "Memory use"], example_rows())
    with tempfile.TemporaryDirectory() as scratch:
        folder = pathlib.Path(scratch)
        print_table(["Log", "Mean bounded slowdown", "Longest wait, h",
                     "Mean wait of the widest tenth, h", "Starts kept", "Median delay, h"],
                    batch_rows(data, folder))
        print_table(["Log", "Wait of users who state a tenth"], liar_rows(data, folder))
        print_table(["Replay", "Mean bounded slowdown", "Mean wait, s", "Longest wait, h",
                     "CPU time, s"], kth_rows(data / KTH_LOG, folder))
        files = convert("convert_alibaba.py", *(data / name for name in ALIBABA_FILES),
                        folder=folder)
        print_table(["Policy and options", "Total time, days", "Mean wait, h", "95% wait, h",
                     "Jain", "Evictions", "CPU time, s"], alibaba_rows(files))


if __name__ == "__main__":
    main(pathlib.Path(sys.argv[1]))
