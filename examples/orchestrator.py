#!/usr/bin/env python3
"""Runs each line of a file as a shell command, as fast as fairfill grants tasks.

Jobs outlive this program. Started again with the same file and --state, it takes up those that
still run and repeats none that has finished. An evicted job gets SIGTERM, and runs again later.
It reads FAIRFILL_ADDRESS, FAIRFILL_TOKEN and FAIRFILL_TLS_CA as the fairfill command does.
"""

import argparse
import contextlib
import fcntl
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import IO

from google.protobuf.duration_pb2 import Duration

import fairfill
from fairfill import v1

# Notes its process group, runs the job, and records how it ended unless it was stopped.
WRAPPER = 'echo $$ >"$1"; sh -c "$2"; echo $? >"$3.new" && mv "$3.new" "$3"'


def try_lock(file: IO[str]) -> bool:
    with contextlib.suppress(BlockingIOError):
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


def environment_for(task: v1.Task, wants_gpu: bool) -> dict[str, str]:
    variables = {**os.environ, "TASK_ID": str(task.id), "TASK_SERVER": task.server}
    if "gpu" in task.devices:
        variables["CUDA_VISIBLE_DEVICES"] = ",".join(map(str, task.devices["gpu"].indexes))
    elif not wants_gpu:
        variables["CUDA_VISIBLE_DEVICES"] = ""  # Or it could use the cards of other tasks.
    return variables


class Run:
    """A job on a task. Its processes hold a lock on JOB-TASK.run, which shows that they live."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.job, self.task_id = map(int, path.stem.split("-"))
        self.stopping = False

    def alive(self) -> bool:
        with contextlib.suppress(FileNotFoundError), self.path.open() as file:
            return not try_lock(file)
        return False

    def signal(self, number: int) -> None:
        # The group may not be noted yet, or may have just ended.
        with contextlib.suppress(ValueError, FileNotFoundError, ProcessLookupError):
            if self.alive():
                os.killpg(int(self.path.read_text()), number)

    def evict(self, deadline: float) -> None:
        logging.info("job %d is evicted from task %d", self.job, self.task_id)
        self.stopping = True
        self.signal(signal.SIGTERM)
        # On a timer, since a call to the service may block. The margin is for the release.
        timer = threading.Timer(0.9 * (deadline - time.time()), self.signal, [signal.SIGKILL])
        timer.daemon = True
        timer.start()


class Orchestrator:
    def __init__(self, client: fairfill.Client, framework: v1.Framework, jobs: dict[int, str],
                 state: Path):
        self.client, self.framework, self.jobs, self.state = client, framework, jobs, state
        self.name = framework.name
        self.runs = {run.task_id: run for run in map(Run, state.glob("*.run"))}
        self.tasks: dict[int, v1.Task] = {}  # What the service has granted. The watch keeps it.
        self.released: set[int] = set()  # The watch may still show these.
        self.wanted = -1  # The max_tasks that the service has, if known.

    def submit(self) -> None:
        self.framework.max_tasks = len(self.unfinished())
        try:
            self.client.submit(self.framework)
        except fairfill.Error as error:
            if error.reason != "FRAMEWORK_EXISTS":
                raise
            logging.info("taking up the framework of an earlier run")
            self.client.apply(frameworks=[self.framework])

    def withdraw(self) -> None:
        """The service has done this already, if the last task was released as completed."""
        try:
            self.client.remove_framework(name=self.name, force=True)
        except fairfill.Error as error:
            if error.reason != "FRAMEWORK_NOT_FOUND":
                raise

    def list_tasks(self) -> int:
        tasks = self.client.list_tasks(framework=self.name)
        self.tasks = {task.id: task for task in tasks}
        return tasks.revision

    def watch(self, revision: int) -> None:
        for response in self.client.watch(framework=self.name, after_revision=revision,
                                          on_resync=self.list_tasks):
            for event in response.events:
                kind = event.WhichOneof("change")
                if kind in ("task_granted", "task_marked", "task_spared", "task_updated"):
                    task = getattr(event, str(kind))
                    self.tasks[task.id] = task
                elif kind == "task_ended":
                    self.tasks.pop(event.task_ended.id, None)

    def unfinished(self) -> list[int]:
        finished = {int(path.stem) for path in self.state.glob("*.status")}
        return [job for job in self.jobs if job not in finished]

    def start(self, job: int, task: v1.Task) -> None:
        """Here a real orchestrator would start the job on task.server."""
        logging.info("job %d starts as task %d on %s", job, task.id, task.server)
        path = self.state / f"{job}-{task.id}.run"
        with path.open("w") as lock, (self.state / f"{job}.log").open("a") as log:
            fcntl.flock(lock, fcntl.LOCK_EX)
            subprocess.Popen(
                ["sh", "-c", WRAPPER, "job", path, self.jobs[job], self.state / f"{job}.status"],
                env=environment_for(task, "gpu" in self.framework.demand),
                stdin=subprocess.DEVNULL, stdout=log, stderr=log, pass_fds=[lock.fileno()],
                start_new_session=True)
        self.runs[task.id] = Run(path)

    def reconcile(self) -> None:
        """Makes the processes and the tasks agree, whatever happened before."""
        tasks, ended = self.tasks.copy(), []
        for run in list(self.runs.values()):
            task = tasks.get(run.task_id)
            if not run.alive():
                ended.append(run)
                self.runs.pop(run.task_id).path.unlink()
            elif task is None:  # The lease or the grace period ran out, or an admin ended it.
                run.signal(signal.SIGKILL)
            elif task.HasField("eviction") and not run.stopping:
                run.evict(task.eviction.deadline_time.ToNanoseconds() / 1e9)

        unfinished, running = self.unfinished(), {run.job for run in self.runs.values()}
        completed = [run.task_id for run in ended if run.job not in unfinished]
        spent = [run.task_id for run in ended if run.job in unfinished]
        waiting = (job for job in unfinished if job not in running)
        for task_id in sorted(tasks.keys() - {*self.runs, *spent, *completed} - self.released):
            if not tasks[task_id].HasField("eviction") and (job := next(waiting, 0)):
                self.start(job, tasks[task_id])
            else:
                spent.append(task_id)

        wanted = len({*unfinished, *running}) + len(completed)
        if self.wanted != wanted:  # At the start, or if a job has finished after losing its task.
            self.wanted = wanted
            self.client.set_max_tasks(framework=self.name, max_tasks=wanted)
        self.released.update(spent, completed)
        if spent:
            self.client.release(framework=self.name, task_ids=spent, refill=True)
        if completed:  # This lowers max_tasks, and with the last task removes the framework.
            self.wanted -= self.client.release(framework=self.name, task_ids=completed,
                                               completed=True, refill=True).released_tasks

    def run(self, heartbeat_seconds: float) -> None:
        watcher = threading.Thread(target=self.watch, args=[self.list_tasks()], daemon=True)
        watcher.start()
        next_heartbeat = 0.0
        while self.wanted:
            if not watcher.is_alive():
                sys.exit("the watch has failed")
            self.reconcile()
            if self.wanted and time.monotonic() >= next_heartbeat:
                next_heartbeat = time.monotonic() + heartbeat_seconds
                self.client.heartbeat(framework=self.name)
                self.client.allocate()  # Needless if the service has --auto-allocate.
            time.sleep(0.1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", help="the framework's name")
    parser.add_argument("jobs", type=Path, help="a file with one shell command on each line")
    parser.add_argument("--weight", default="1", help="the framework's weight (1)")
    parser.add_argument("--queue", default="", help="the framework's queue (the root)")
    parser.add_argument("--cpu", default="1", help="what one job needs (1)")
    parser.add_argument("--gpu", help="how many cards one job needs, or what part of one (none)")
    parser.add_argument("--runtime", type=int, default=0, help="seconds that a job should take")
    parser.add_argument("--grace", type=int, default=10, help="seconds to obey an eviction (10)")
    parser.add_argument("--lease", type=int, default=30, help="seconds without a heartbeat (30)")
    parser.add_argument("--state", type=Path, help="a folder for its records (./NAME.state)")
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, datefmt="%X",
                        format=f"%(asctime)s {options.name.replace('%', '%%')}: %(message)s")

    lines = options.jobs.read_text(encoding="utf-8-sig").split("\n")
    jobs = {number: line for number, line in enumerate(lines, 1) if line.strip()}
    state = (options.state or Path(f"{options.name}.state")).resolve()
    state.mkdir(parents=True, exist_ok=True)
    roots = os.environ.get("FAIRFILL_TLS_CA")
    with (state / "lock").open("w") as lock, fairfill.Client(
            os.environ.get("FAIRFILL_ADDRESS", "127.0.0.1:7450"),
            token=os.environ.get("FAIRFILL_TOKEN", ""),
            tls_ca_pem=Path(roots).read_bytes() if roots else b"") as client:
        if not try_lock(lock):
            sys.exit(f"another orchestrator is using {state}")
        orchestrator = Orchestrator(client, v1.Framework(
            name=options.name, queue=options.queue, weight=options.weight,
            demand={"cpu": options.cpu} | ({"gpu": options.gpu} if options.gpu else {}),
            expected_runtime=Duration(seconds=options.runtime), remove_when_done=True,
            grace_period=Duration(seconds=options.grace), lease=Duration(seconds=options.lease)),
            jobs, state)
        orchestrator.submit()
        logging.info("submitted; if no job starts, `fairfill explain %s` says why", options.name)
        try:
            orchestrator.run(heartbeat_seconds=options.lease / 3)
        except KeyboardInterrupt:
            for run in orchestrator.runs.values():
                run.signal(signal.SIGKILL)
        orchestrator.withdraw()

    good = sum(path.read_text() == "0\n" for path in state.glob("*.status"))
    logging.info("%d of %d jobs succeeded; their output is in %s", good, len(jobs), state)
    sys.exit(good < len(jobs))


if __name__ == "__main__":
    try:
        main()
    except (fairfill.Error, OSError) as error:
        sys.exit(f"orchestrator: {error}")
