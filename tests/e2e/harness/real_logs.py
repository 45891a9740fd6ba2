"""The replays of real logs that docs/replay.md reports, for its tests and for its tables."""

import runpy
import subprocess
import sys

from harness.easy import easy
from harness.programs import ROOT, fairfill_json

EXAMPLES = ROOT / "examples/replay"
KTH_LOG = "raw/KTH-SP2-1996.swf.gz"
KTH_PROCESSORS = 100
KTH_MACHINE = EXAMPLES / "100-cpus.yaml"
ALIBABA_FILES = ("raw/openb_node_list_all_node.csv", "raw/openb_pod_list_default.csv")


def easy_on_kth(log):
    read_jobs = runpy.run_path(str(EXAMPLES / "convert_swf.py"))["read_jobs"]
    return easy(read_jobs(log, KTH_PROCESSORS), KTH_PROCESSORS)


def convert(script, *arguments, folder):
    """Runs a converter of the examples, and returns the cluster file and the jobs."""
    subprocess.run([sys.executable, EXAMPLES / script, *map(str, arguments), folder], check=True,
                   stdout=subprocess.DEVNULL)
    return folder / "cluster.json", folder / "jobs.csv"


def replay(cluster, jobs, *options, policy="rps-dsf"):
    """One policy's report."""
    return fairfill_json("replay", cluster, jobs, "--policy", policy, *options)["policies"][0]
