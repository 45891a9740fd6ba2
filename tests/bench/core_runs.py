"""Runs benchmarks of core_bench."""

import json
import subprocess

Run = dict[str, float]


def measure(build: str, pattern: str, **files: str) -> dict[str, Run]:
    """Runs those whose names match, on the cluster files given, and returns them by name."""
    command = [f"{build}/tests/core_bench", "--benchmark_format=json",
               f"--benchmark_filter={pattern}"]
    command += [f"{name}={path}" for name, path in files.items() if path]
    output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    return {run["name"].split("/iterations")[0]: run for run in json.loads(output)["benchmarks"]}
