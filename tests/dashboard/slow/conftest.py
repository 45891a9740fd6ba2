import contextlib
import os
import signal
import subprocess

import pytest

from harness.programs import BINARIES, ROOT, environment


@pytest.fixture
def run_beside():
    """Starts programs that must last as long as the test."""
    def stop(process):
        assert process.poll() is None, f"{process.args[0]} ended early"
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    with contextlib.ExitStack() as running:
        yield lambda *command: running.callback(stop, subprocess.Popen(
            command, stdin=subprocess.DEVNULL, env=environment(), start_new_session=True))


@pytest.fixture
def run_workload(run_beside):
    return lambda service: run_beside(ROOT / "examples/demo/workload", BINARIES / "fairfill",
                                      "--address", service.address)


@pytest.fixture
def demo(service, run_workload):
    """A service under the demo's workload."""
    run_workload(service)
    return service
