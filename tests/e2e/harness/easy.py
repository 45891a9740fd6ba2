"""EASY backfilling (Lifka, 1995), written plainly, as the yardstick for replays of a log.

Jobs start in order of arrival. When the oldest does not fit, it gets a reservation for the time at
which enough running jobs will have reached their requested times. A later job may start at once if
it will end before then, or needs only processors that the oldest will not.
"""

import heapq
import math
import statistics


def estimate(job):
    return job.requested_time if job.requested_time > 0 else math.inf


class Machine:
    def __init__(self, processors):
        self.free = processors
        self.running = []  # A heap of (end, expected end, processors).
        self.waits = []  # (job, how long it waited)

    def start(self, job, now):
        self.free -= job.processors
        heapq.heappush(self.running, (now + job.run_time, now + estimate(job), job.processors))
        self.waits.append((job, now - job.submitted))

    def next_end(self):
        return self.running[0][0] if self.running else math.inf

    def end_jobs(self, now):
        while self.next_end() <= now:
            self.free += heapq.heappop(self.running)[2]

    def reserve(self, job):
        """When the job can start at the latest, and how many processors will be spare then."""
        free, time = self.free, None
        for expected_end, processors in sorted(entry[1:] for entry in self.running):
            if free >= job.processors and expected_end != time:
                break
            free, time = free + processors, expected_end
        return time, free - job.processors

    def schedule(self, queue, now):
        """Starts what may start, and returns the jobs that go on waiting."""
        while queue and queue[0].processors <= self.free:
            self.start(queue.pop(0), now)
        if not queue:
            return queue
        reserved_time, spare = self.reserve(queue[0])
        waiting = queue[:1]
        for job in queue[1:]:
            ends_in_time = now + estimate(job) <= reserved_time < math.inf
            if job.processors <= self.free and (ends_in_time or job.processors <= spare):
                spare -= 0 if ends_in_time else job.processors
                self.start(job, now)
            else:
                waiting.append(job)
        return waiting


def easy(jobs, processors, wide_from=1):
    """Replays the jobs, and measures them under the names that `fairfill replay --json` uses.

    The widest jobs are those of at least `wide_from` processors.
    """
    machine, queue = Machine(processors), []
    to_come = sorted(jobs, key=lambda job: job.submitted)[::-1]
    while to_come or queue:
        now = min(to_come[-1].submitted if to_come else math.inf, machine.next_end())
        machine.end_jobs(now)
        while to_come and to_come[-1].submitted <= now:
            queue.append(to_come.pop())
        queue = machine.schedule(queue, now)
    waits = [wait for _, wait in machine.waits]
    slowdowns = [max(1, (wait + job.run_time) / max(job.run_time, 10))
                 for job, wait in machine.waits]
    return {"job_wait_seconds": {"mean": statistics.fmean(waits), "max": max(waits)},
            "widest_jobs": {"job_wait_seconds": {"mean": statistics.fmean(
                wait for job, wait in machine.waits if job.processors >= wide_from)}},
            "bounded_slowdown": {"mean": statistics.fmean(slowdowns)}}
