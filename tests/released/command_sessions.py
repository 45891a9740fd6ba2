"""Runs of the `fairfill` command that together print every JSON key.

A release is recorded with all the sessions that there are at the time, and tested with the same
ones ever after. So a session never changes, and what a new release adds gets a new session.
"""

import dataclasses


@dataclasses.dataclass
class Session:
    since: str  # The first release that has all that it uses.
    options: list  # Those of the service, which starts empty.
    files: dict  # By name, the cluster files that are written into {scratch}.
    commands: str  # One on each line. {examples} is the release's folder of examples.


CLUSTER = {
    "servers": [
        {"name": "a", "capacity": {"cpu": 4}, "labels": {"disk": "ssd"}, "taints": ["t"]},
        {"name": "b", "capacity": {"cpu": 2}}],
    "frameworks": [
        {"name": "first", "demand": {"cpu": 1}, "weight": 2, "max_tasks": 9, "min_tasks": 2,
         "servers": ["a"], "selector": "disk=ssd", "tolerations": ["t"], "max_per_server": 8,
         "min_runtime": "1ms", "grace_period": "1h", "lease": "1h"},
        {"name": "pinned", "demand": {"cpu": 1}, "servers": ["b"], "preemptible": False}]}
LATE = {"frameworks": [
    {"name": "late", "demand": {"cpu": 1}, "weight": 2, "servers": ["a"], "tolerations": ["t"]},
    {"name": "huge", "demand": {"cpu": 64}, "max_tasks": 1}]}

COMMANDS = """
    apply {scratch}/cluster.json
    allocate
    apply {scratch}/late.json
    explain huge
    explain late
    reallocate
    drain b
    status
    export
    optimum
    compare --trials 2
    backup {scratch}/backup
    release first --count 1 --refill
    remove framework late --force
    release first --refill
    uncordon b
    cordon b
    remove server b --force
    watch --after-revision 0
    restore {scratch}/backup --force
    simulate {examples}/cluster.yaml
    optimum {examples}/paper.yaml --objective max-min
    compare {examples}/paper.yaml --trials 2
    import {examples}/import/nodes.yaml {examples}/import/pods.json
    import {examples}/import/mesos-state.json
    replay {examples}/replay/cluster.yaml {examples}/replay/jobs.csv
"""

# `wide` waits behind `long`, whose end is known, so it gets a reservation and an expected start.
# `capped` is at its queue's limit, and `pair` fits only if a task of `scattered` moves.
JOBS = {
    "queues": [
        {"name": "team", "weight": 2, "guarantee": {"gpu": 1}, "limit": {"gpu": 16}},
        {"name": "team/line", "order": "fifo"},
        {"name": "small", "limit": {"gpu": 1}},
        {"name": "unused"}],
    "servers": [
        {"name": name, "capacity": {"gpu": 2}, "devices": ["gpu"]} for name in "abcde"],
    "frameworks": [
        {"name": "long", "queue": "team/line", "demand": {"gpu": 1}, "servers": ["a"],
         "max_tasks": 1, "priority": 5, "gang": "job", "min_tasks": 1, "expected_runtime": "1h",
         "remove_when_done": True, "running": {"a": 1}},
        {"name": "wide", "queue": "team/line", "demand": {"gpu": 2}, "servers": ["a"],
         "max_tasks": 1},
        {"name": "capped", "queue": "small", "demand": {"gpu": 1}, "servers": ["b"]}]}
SCATTERED = {"frameworks": [
    {"name": "scattered", "demand": {"gpu": 1}, "servers": ["c", "d"], "max_tasks": 2,
     "grace_period": "1h", "running": {"c": 1, "d": 1}},
    {"name": "pair", "demand": {"gpu": 2}, "servers": ["c", "d"], "max_tasks": 1},
    {"name": "early", "demand": {"gpu": 1}, "servers": ["e"], "max_tasks": 1}]}
# A task on a pooled resource gets a card when its server begins to list them.
POOLED = {
    "servers": [{"name": "f", "capacity": {"gpu": 1}}],
    "frameworks": [{"name": "pooled", "demand": {"gpu": 1}, "servers": ["f"], "running": {"f": 1}}]}
CARDS = {"servers": [{"name": "f", "capacity": {"gpu": 2}, "devices": ["gpu"]}]}

JOB_COMMANDS = """
    apply {scratch}/jobs.json --allocate
    allocate
    explain wide
    explain capped
    status
    queues
    apply {scratch}/scattered.json
    adopt early e --count 1 --devices gpu=1
    submit quick --demand gpu=0.5 --servers e --queue team --priority 1 --expected-runtime 1m
    submit behind --demand gpu=2 --servers e --queue small
    reallocate --consolidate --evict-gangs
    explain pair
    status
    export --running
    optimum
    compare --trials 2
    release capped --refill
    release quick --completed
    apply {scratch}/pooled.json
    apply {scratch}/cards.json
    allocate
    remove queue unused
    remove framework capped --force
    drain c
    watch --after-revision 0
    queues {examples}/queues.yaml
    simulate {examples}/queues.yaml
    simulate {scratch}/jobs.json --policy pack
    optimum {examples}/queues.yaml
    compare {examples}/queues.yaml --trials 2
    import {examples}/import/slurm.conf
    import {examples}/import/nodes.yaml {examples}/import/running.yaml --as-is
    replay {examples}/replay/100-cpus.yaml {examples}/replay/sacct.txt --usage-half-life 1h
"""

SESSIONS = [
    Session("0.1.0", [], {"cluster.json": CLUSTER, "late.json": LATE}, COMMANDS),
    Session("0.2.0", ["--hold-back-after", "0s", "--usage-half-life", "1h"],
            {"jobs.json": JOBS, "scattered.json": SCATTERED, "pooled.json": POOLED,
             "cards.json": CARDS}, JOB_COMMANDS)]
