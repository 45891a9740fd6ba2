"""examples/orchestrator.py with real jobs, which wait at gates that the tests open."""

import contextlib
import fcntl
import signal
import subprocess
import sys
import types

import pytest

from harness.clusters import framework, server
from harness.programs import ROOT, environment
from harness.protos import v1
from harness.waiting import PATIENCE, wait_for
from harness.watching import Watcher


class Gate:
    def __init__(self, path):
        self.path = path
        self._file = path.open("w")
        fcntl.flock(self._file, fcntl.LOCK_EX)

    def open(self):
        self._file.close()


class Orchestrator:
    """Job N waits at gates[N], and notes in files that it has started and that it has finished."""

    def __init__(self, service, folder, gates, options, prelude):
        self.name, self.folder = folder.name, folder
        self._service, self._options = service, options
        folder.mkdir()
        for note in ("started", "finished"):
            (folder / note).touch()
        (folder / "jobs").write_text("".join(
            f"{prelude}; echo {number} $TASK_ID $$ >>started; "
            f"until flock --shared {gate.path} true; do :; done; echo {number} >>finished\n"
            for number, gate in enumerate(gates)))
        self._job_count = len(gates)
        self.start()

    def start(self):
        self.process = subprocess.Popen(
            [sys.executable, "-B", ROOT / "examples/orchestrator.py", self.name, "jobs",
             *self._options], cwd=self.folder,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            env=environment({"FAIRFILL_ADDRESS": self._service.address,
                             "PYTHONPATH": str(ROOT / "client/python")}))

    def kill(self):
        self.process.kill()
        self.process.wait()

    def notes(self, kind):
        lines = (self.folder / kind).read_text().split("\n")[:-1]
        return [tuple(map(int, line.split())) for line in lines]

    def running(self):
        """The job on each task that has a living process."""
        return {task: job for job, task, pid in self.notes("started") if lives(pid)}

    def await_tasks(self, count, first_job=0):
        """Until it holds so many, and has a process on each of them and on no other."""
        def settled():
            running = self.running()
            return (len(running) == count and all(job >= first_job for job in running.values())
                    and sorted(running) == self._service.client.task_ids(framework=self.name))
        wait_for(lambda: self.name in (each.framework.name
                                       for each in self._service.client.list("frameworks"))
                 and settled(), f"{self.name} to run {count} jobs")

    def assert_finishes_every_job_once(self):
        assert self.process.wait(PATIENCE) == 0
        assert sorted(self.notes("finished")) == [(job,) for job in range(self._job_count)]


def lives(pid):
    with contextlib.suppress(OSError), open(f"/proc/{pid}/cmdline") as file:
        return ">>started" in file.read()
    return False


@pytest.fixture
def gates(tmp_path):
    made = Gate(tmp_path / "first"), Gate(tmp_path / "second")
    yield made
    for gate in made:
        gate.open()


@pytest.fixture
def orchestrate(tmp_path):
    with contextlib.ExitStack() as started:
        def make(service, name, gates, *options, prelude=":"):
            orchestrator = Orchestrator(service, tmp_path / name, gates, options, prelude)
            started.callback(orchestrator.kill)
            return orchestrator
        yield make


def test_two_share_by_weight_and_finish_although_the_service_is_killed(start, orchestrate, gates):
    first, second = gates
    service = start("--policy", "drf", "--reallocate-every", "200ms")
    service.client.Apply(servers=[server("s", 4), server("t", 4)])
    light = orchestrate(service, "light", [first] * 8 + [second] * 8, "--grace", "600")
    light.await_tasks(8)
    changes = Watcher(service.client, framework="light")
    heavy = orchestrate(service, "heavy", [first] * 6 + [second] * 10, "--weight", "3")
    heavy.await_tasks(6)
    light.await_tasks(2)
    assert len(changes.changes("task_marked", 6)) == 6
    assert {end.reason for end in changes.changes("task_ended", 6)} == {v1.END_REASON_RELEASED}

    service.kill()
    first.open()
    wait_for(lambda: not light.running() and not heavy.running(), "the jobs to end meanwhile")
    service.start()
    heavy.await_tasks(6, first_job=6)
    light.await_tasks(2, first_job=8)
    second.open()
    light.assert_finishes_every_job_once()
    heavy.assert_finishes_every_job_once()
    assert service.client.task_ids() == []


def test_it_is_a_job_that_uses_the_cards_of_its_grants(service, orchestrate, gates):
    service.client.Apply(queues=[{"name": "ml"}], servers=[
        {"name": "s", "capacity": {"cpu": "8", "gpu": "4"}, "devices": ["gpu"]}])
    changes = Watcher(service.client)
    prelude = 'echo "$TASK_ID:${CUDA_VISIBLE_DEVICES-unset}" >>cards'
    ours = orchestrate(service, "a", [gates[0]] * 3, "--gpu", "2", "--queue", "ml",
                       "--runtime", "90", prelude=prelude)
    ours.await_tasks(2)
    without = orchestrate(service, "b", [gates[0]], prelude=prelude)
    without.await_tasks(1)
    job = service.client.framework("a").framework
    assert (job.queue, job.expected_runtime.seconds, job.remove_when_done) == ("ml", 90, True)
    granted = {f"{task.id}:{','.join(map(str, task.devices['gpu'].indexes))}"
               for task in service.client.list("tasks", framework="a")}
    assert set((ours.folder / "cards").read_text().split()) == granted
    assert {each.partition(":")[2] for each in granted} == {"0,1", "2,3"}
    assert (without.folder / "cards").read_text() == "3:\n"

    gates[0].open()
    ours.assert_finishes_every_job_once()
    without.assert_finishes_every_job_once()
    ends = {event.revision for event in changes.until(service.client.revision())
            if event.HasField("task_ended") and event.task_ended.framework == "a"}
    assert [event.revision for event in changes.events if event.framework_removed == "a"] == [
        max(ends)]


def test_it_goes_on_with_another_replica(start_replicas, orchestrate, gates):
    leader, follower = start_replicas(2)
    leader.client.Apply(servers=[server("s", 2)])
    both = types.SimpleNamespace(address=f"{leader.address},{follower.address}",
                                 client=follower.client)
    ours = orchestrate(both, "a", [gates[0]] * 6)
    ours.await_tasks(2)
    leader.kill()
    gates[0].open()
    ours.assert_finishes_every_job_once()
    assert len(ours.notes("started")) == 6


def test_it_reconciles_after_its_own_restart(service, orchestrate, gates):
    first, second = gates
    client = service.client
    client.Apply(servers=[server("s", 3)])
    ours = orchestrate(service, "a", [first] + [second] * 5)
    ours.await_tasks(3)
    assert ours.running() == {1: 0, 2: 1, 3: 2}
    ours.kill()
    # While it is away one job ends, one loses its task, and two tasks are granted.
    first.open()
    wait_for(lambda: 1 not in ours.running(), "the first job to end")
    client.Release(task_ids=[2])
    client.Apply(servers=[server("s", 4)])
    client.Allocate()

    ours.start()
    wait_for(lambda: sorted(ours.running()) == [3, 4, 5, 6], "the processes to match the tasks")
    assert client.task_ids() == [3, 4, 5, 6]
    second.open()
    ours.assert_finishes_every_job_once()
    assert sorted(job for job, _, _ in ours.notes("started")) == [0, 1, 1, 2, 3, 4, 5]


def test_it_kills_a_job_that_ignores_its_eviction(service, orchestrate, gates):
    service.client.Apply(servers=[server("s", 2)])
    ours = orchestrate(service, "a", [gates[0]] * 2, "--grace", "5",
                       prelude="trap 'touch warned' TERM")
    ours.await_tasks(2)
    service.client.Apply(frameworks=[framework("b")])
    service.client.Reallocate()
    wait_for((ours.folder / "warned").exists, "the warning")
    service.process.send_signal(signal.SIGSTOP)  # So that it must keep the time itself.
    wait_for(lambda: len(ours.running()) == 1, "the job to be killed")
    service.process.send_signal(signal.SIGCONT)
    gates[0].open()
    ours.assert_finishes_every_job_once()


def test_it_recovers_from_losing_its_lease(service, orchestrate, gates):
    service.client.Apply(servers=[server("s", 1)])
    ours = orchestrate(service, "a", [gates[0]], "--lease", "2")
    ours.await_tasks(1)
    ours.process.send_signal(signal.SIGSTOP)
    wait_for(lambda: service.client.framework("a").lease_expired, "the lease to run out")
    ours.process.send_signal(signal.SIGCONT)
    ours.await_tasks(1)
    assert 1 not in ours.running()


def test_ctrl_c_ends_its_jobs_and_frees_its_tasks(service, orchestrate, gates):
    service.client.Apply(servers=[server("s", 2)])
    ours = orchestrate(service, "a", [gates[0]] * 3)
    ours.await_tasks(2)
    ours.process.send_signal(signal.SIGINT)
    assert ours.process.wait(PATIENCE) == 1
    wait_for(lambda: not ours.running(), "the jobs to end")
    assert service.client.task_ids() == []
