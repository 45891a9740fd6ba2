"""The legal calls by which one tenant could hurt the others, for the tests and the benchmark."""

from harness.protos import v1

ADMIN, GREEDY, MODEST = "secret-of-the-admin", "secret-of-the-greedy", "secret-of-the-modest"
TOKENS = f"{ADMIN},admin,ops\n{GREEDY},tenant,greedy,greedy\n{MODEST},tenant,modest,modest\n"


def set_up_cluster(admin, servers):
    capacity = {"cpu": "4", "memory": "64Gi"}
    admin.Apply(servers=[{"name": f"s{i}", "capacity": capacity, "labels": {"host": str(i)}}
                         for i in range(servers)],
                queues=[{"name": "greedy", "limit": {"memory": "16Gi"}},
                        {"name": "modest", "guarantee": {"cpu": "4"}}])


def greedy_job(name, **fields):
    return {"name": name, "queue": "greedy", "demand": {"cpu": "1"}, "max_tasks": 1} | fields


def job_with_a_long_list(number):
    """Its `servers` have nearly 2 MiB."""
    return greedy_job(f"list-{number}", servers=[f"{number:02}-{i:027}" for i in range(60_000)])


def job_with_a_long_selector(number):
    """It has nearly 16 KiB, and every server passes all of it."""
    return greedy_job(f"selector-{number}",
                      selector=",".join(f"!{number:03}-{i:04}" for i in range(1600)))


def job_without_a_unit(name="dust"):
    return {"name": name, "queue": "greedy", "demand": {"memory": "16"}}


def costly_dry_run():
    """An encoded Apply of 2,000 jobs, each of which would start."""
    jobs = [greedy_job(f"tried-{i}", demand={"memory": "1Mi"}) for i in range(2000)]
    return v1.ApplyRequest(frameworks=jobs, allocate=True, dry_run=True).SerializeToString()


def large_gang(tasks):
    """Its priority lets it preempt the tenant's other jobs, which is what Explain tries."""
    return greedy_job("gang", min_tasks=tasks, max_tasks=tasks, priority=1)


def start_modest_job(modest, name="modest"):
    """Returns whether it has started."""
    job = {"name": name, "queue": "modest", "demand": {"cpu": "1"}, "max_tasks": 1}
    placements = modest.Apply(frameworks=[job], allocate=True).placements
    return any(each.framework == name for each in placements)
