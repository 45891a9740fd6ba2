"""The replays of real logs that docs/replay.md reports, for its tests and for its tables."""

import json
import runpy
import statistics
import subprocess
import sys

from harness.easy import easy
from harness.programs import ROOT, fairfill_json

EXAMPLES = ROOT / "examples/replay"
KTH_LOG = "raw/KTH-SP2-1996.swf.gz"
KTH_PROCESSORS = 100
KTH_MACHINE = EXAMPLES / "100-cpus.yaml"
# Each with its servers, and the CPUs of one.
BATCH_LOGS = {"KTH": (KTH_LOG, 100, 1), "CTC": ("logs/ctc.swf.gz", 338, 1),
              "Blue Horizon": ("logs/blue.swf.gz", 144, 1), "HPC2N": ("logs/hpc2n.swf.gz", 120, 2),
              "CM-5": ("logs/cm5.swf.gz", 32, 1)}
ALIBABA_FILES = ("raw/openb_node_list_all_node.csv", "raw/openb_pod_list_default.csv")


def read_log(log, processors):
    return runpy.run_path(str(EXAMPLES / "convert_swf.py"))["read_jobs"](log, processors)


def easy_on_kth(log):
    return easy(read_log(log, KTH_PROCESSORS), KTH_PROCESSORS)


def machine_file(folder, servers, cpus):
    path = folder / f"{servers}x{cpus}.yaml"
    path.write_text(f"servers: [{{name: node, count: {servers}, capacity: {{cpu: {cpus}}}}}]")
    return path


def three_figures(report):
    """The mean bounded slowdown, the longest wait, and the mean wait of the widest jobs."""
    return (report["bounded_slowdown"]["mean"], report["job_wait_seconds"]["max"],
            report["widest_jobs"]["job_wait_seconds"]["mean"])


def convert(script, *arguments, folder):
    """Runs a converter of the examples, and returns the cluster file and the jobs."""
    subprocess.run([sys.executable, EXAMPLES / script, *map(str, arguments), folder], check=True,
                   stdout=subprocess.DEVNULL)
    return folder / "cluster.json", folder / "jobs.csv"


def replay(cluster, jobs, *options, policy="rps-dsf"):
    """One policy's report."""
    return fairfill_json("replay", cluster, jobs, "--policy", policy, *options)["policies"][0]


def beside_easy(log, servers, cpus, folder):
    """fairfill's report on the log, and EASY's."""
    own = replay(machine_file(folder, servers, cpus), log, "--usage-half-life", "168h")
    processors = servers * cpus
    return own, easy(read_log(log, processors), processors, own["widest_jobs"]["least_tasks"])


def mean_ratios_to_easy(pairs):
    ratios = [[mine / theirs for mine, theirs in zip(three_figures(own), three_figures(yardstick))]
              for own, yardstick in pairs]
    return [statistics.geometric_mean(column) for column in zip(*ratios)]


def waits_by_user(jobs, servers, cpus, folder, factor_of):
    """Total waits. A log's run times are cut to the requests, so this makes a job list of it."""
    cluster = {
        "queues": [{"name": f"u{user}"} for user in sorted({job.user for job in jobs})],
        "servers": [{"name": "node", "count": servers, "capacity": {"cpu": cpus}}],
        "frameworks": [
            {"name": f"j{number:06}", "queue": f"u{job.user}", "demand": {"cpu": 1},
             "min_tasks": job.processors, "expected_runtime":
             f"{round(1000 * max(0, job.requested_time) * factor_of(job.user))}ms"}
            for number, job in enumerate(jobs)]}
    (folder / "liars.json").write_text(json.dumps(cluster))
    (folder / "liars.csv").write_text("framework,arrival,tasks,duration\n" + "".join(
        f"j{number:06},{job.submitted},{job.processors},{job.run_time}\n"
        for number, job in enumerate(jobs)))
    report = replay(folder / "liars.json", folder / "liars.csv", "--usage-half-life", "168h")
    return {int(queue["name"][1:]): queue["job_wait_seconds"]["mean"]
            * sum(job.user == int(queue["name"][1:]) for job in jobs) for queue in report["queues"]}


def wait_of_liars(log, servers, cpus, folder, factors):
    """For each factor, how the wait of users changes who scale their estimates by it.

    Half of the users do so in one run and the other half in a second, since luck favours either.
    """
    jobs = read_log(log, servers * cpus)
    honest = sum(waits_by_user(jobs, servers, cpus, folder, lambda user: 1).values())

    def wait_of_half(half, factor):
        waits = waits_by_user(jobs, servers, cpus, folder,
                              lambda user: factor if user % 2 == half else 1)
        return sum(wait for user, wait in waits.items() if user % 2 == half)

    return [(wait_of_half(0, factor) + wait_of_half(1, factor)) / honest for factor in factors]
