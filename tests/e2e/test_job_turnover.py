"""Jobs that come and go leave nothing behind in the real service.

For the figures in docs/guarantees.md, set FAIRFILL_TEST_JOBS=1000000 and give pytest -s.
"""

import os

from harness.client import ids_of
from harness.waiting import wait_for

JOBS = int(os.environ.get("FAIRFILL_TEST_JOBS", "3000"))
JOBS_PER_CALL = 100
TENANTS = 10
MEBIBYTE = 1 << 20


def run_jobs(client, numbers):
    submitted = client.Apply(request_id=f"submit-{numbers[0]}", allocate=True, frameworks=[
        {"name": f"job-{number}", "queue": f"tenant-{number % TENANTS}", "max_tasks": 1,
         "demand": {"cpu": "1", "memory": f"{1 + number % 997}Mi"}, "remove_when_done": True,
         "expected_runtime": {"seconds": 60}} for number in numbers])
    return ids_of(submitted.placements)


def series_of(service):
    return {(name, labels) for name, family in service.metrics().families.items()
            for labels in family}


def disk_bytes(service):
    return sum(file.stat().st_size for file in service.data_dir.iterdir())


def test_jobs_leave_no_state_and_no_series(start, tmp_path):
    service = start("--usage-half-life", "1h", "--log-level", "warning")
    client = service.client
    client.Apply(queues=[{"name": f"tenant-{number}"} for number in range(TENANTS)],
                 servers=[{"name": f"s{number}", "capacity": {"cpu": "10", "memory": "64Gi"}}
                          for number in range(JOBS_PER_CALL // 10)])
    state = client.state()
    first_series = None
    for first in range(0, JOBS, JOBS_PER_CALL):
        tasks = run_jobs(client, range(first, first + JOBS_PER_CALL))
        assert len(tasks) == JOBS_PER_CALL
        is_measured = first % (JOBS // 10) == 0
        if is_measured:
            assert any("job-" in str(labels) for _, labels in series_of(service))
        client.Release(request_id=f"finish-{first}", task_ids=tasks, completed=True)
        if is_measured:
            first_series = first_series or series_of(service)
            print(f"{first + JOBS_PER_CALL} jobs: {service.memory_bytes() / MEBIBYTE:.0f} MiB in "
                  f"memory, {disk_bytes(service) / MEBIBYTE:.0f} MiB on disk, "
                  f"{len(series_of(service))} series")

    assert client.state() == state
    wait_for(lambda: series_of(service) == first_series, "the series to be as after the first jobs")
