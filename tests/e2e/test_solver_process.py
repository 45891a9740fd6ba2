"""The solver runs in a child process, so nothing that it does can end the service."""

import contextlib
import os
import pathlib
import signal

import pytest

from harness.client import ids_of, refused
from harness.programs import PAPER
from harness.shims import build_shim, preloading
from harness.waiting import wait_for

GUIDED = "--policy", "guided", "--no-background-optimum"


@pytest.fixture(scope="module")
def solver_shim(tmp_path_factory):
    return build_shim("solver_shim", tmp_path_factory.mktemp("shim"))


@pytest.fixture
def start_with(start, solver_shim, tmp_path):
    """Starts a service on the paper's cluster, whose solver has the given fault."""
    def start_faulty(fault, *options):
        (tmp_path / fault).touch()
        service = start(*options, env=preloading(solver_shim) | {"SOLVER_SHIM_FLAGS": tmp_path})
        service.run("apply", PAPER)
        return service
    return start_faulty


def solvers_of(service):
    pids = []
    for children in pathlib.Path(f"/proc/{service.process.pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):  # The thread has ended.
            pids += map(int, children.read_text().split())
    return pids


def has_ended(pid):
    """A process shows as a zombie once its first thread has gone, but the last closes its files."""
    with contextlib.suppress(OSError):
        return (pathlib.Path(f"/proc/{pid}/stat").read_text().split()[2] == "Z"
                and len(os.listdir(f"/proc/{pid}/task")) == 1)
    return True


def waiting_solver(service, flags):
    wait_for((flags / "waiting").exists, "the solve to begin")
    (pid,) = solvers_of(service)
    return pid


def failures(service, cause):
    return service.metrics()("solver_failures_total", cause=cause)


def test_an_abort_is_a_log_line_and_a_metric_and_is_tried_again_later(start_with, tmp_path):
    service = start_with("abort")
    (line, *_) = wait_for(
        lambda: service.log("the solver crashed; the metrics have no optimum"), "the warning")
    assert "signal 6" in line["error"] and "planted_fault" in line["error"]
    assert len(ids_of(service.client.Allocate().placements)) == 42
    with refused("INTERNAL", "SOLVER_FAILED"):
        service.client.Optimum()
    assert failures(service, "crash") >= 2 and service.metrics()("optimum_known") == 0

    (tmp_path / "abort").unlink()
    wait_for(lambda: service.metrics()("optimum_known"), "the optimum")
    assert service.client.Optimum().frameworks
    assert not any(map(has_ended, solvers_of(service))), "a dead solver was not reaped"


def test_a_solver_that_is_killed_is_not_started_again_at_once(start_with, tmp_path):
    service = start_with("hang")
    os.kill(waiting_solver(service, tmp_path), signal.SIGKILL)
    (line,) = wait_for(
        lambda: service.log("the solver crashed; the metrics have no optimum"), "the warning")
    assert "signal 9" in line["error"]
    assert not solvers_of(service)
    assert failures(service, "crash") == 1
    assert len(ids_of(service.client.Allocate().placements)) == 42


@pytest.mark.parametrize("fault, options, cause, words", [
    ("abort", [], "crash", "crashed"),
    ("hang", ["--solver-timeout", "300ms"], "time", "ran out of time"),
    ("grow", ["--solver-timeout", "off", "--solver-memory", "300Mi"], "memory",
     "ran out of memory")])
def test_guided_falls_back_and_then_leaves_the_solver_alone(start_with, fault, options, cause,
                                                            words):
    service = start_with(fault, *GUIDED, *options)
    for _ in range(2):
        reply = service.client.Allocate()
        assert (reply.policy, len(ids_of(reply.placements))) == ("rps-dsf", 42)
        service.client.Release(task_ids=ids_of(reply.placements))
    assert service.client.Reallocate().policy == "rps-dsf"
    assert failures(service, cause) == 1
    assert len(service.log(f"the solver {words}; guided falls back to rps-dsf")) == 1
    assert not solvers_of(service)


def test_the_trial_of_an_explain_solves_in_the_child_too(start_with):
    service = start_with("abort", *GUIDED)
    service.client.Allocate(options={"policy": "drf"})
    assert service.client.Explain(framework="f1").explanation.advice
    assert failures(service, "crash") == 1


def test_guided_keeps_its_solver_and_replaces_one_that_has_died(start):
    service = start(*GUIDED, "--solver-timeout", "off")

    def fill_for_a_new_job(name):
        service.client.Apply(servers=[{"name": name, "capacity": {"cpu": "1"}}],
                             frameworks=[{"name": name, "demand": {"cpu": "1"}}])
        assert service.client.Allocate().policy == "guided"
        return solvers_of(service)

    # On a busy machine a solve may take so long that its process is not kept.
    names = (f"job{i}" for i in range(10_000))
    (pid,) = wait_for(lambda: (first := fill_for_a_new_job(next(names)))
                      == fill_for_a_new_job(next(names)) and first, "a solver to be kept")
    os.kill(pid, signal.SIGKILL)
    wait_for(lambda: has_ended(pid), "the solver to end")
    assert pid not in fill_for_a_new_job("last")
    assert failures(service, "crash") == 0


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_a_solver_that_hangs_ends_with_the_service_and_holds_none_of_its_files(start_with, tmp_path,
                                                                               end):
    service = start_with("hang")
    pid = waiting_solver(service, tmp_path)
    files = [os.readlink(each) for each in pathlib.Path(f"/proc/{pid}/fd").iterdir()
             if each.exists()]
    assert not any(str(service.data_dir) in file for file in files)
    assert sum(file.startswith("socket:") for file in files) == 1
    getattr(service, end)()
    wait_for(lambda: has_ended(pid), "the solver to end")


def test_the_background_solve_can_be_turned_off(start_with, tmp_path):
    service = start_with("hang", "--no-background-optimum")
    assert len(ids_of(service.client.Allocate().placements)) == 42
    (tmp_path / "hang").unlink()
    assert service.client.Optimum().frameworks
    metrics = service.metrics()
    assert metrics("optimum_known") == metrics("optimum_revision") == 0
    assert "--no-background-optimum" in service.http("/ui/overview").text


def test_solver_memory_needs_a_unit(new_service):
    assert "such as 512Mi" in new_service("--solver-memory", "512").usage_error()
