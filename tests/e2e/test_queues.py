"""Queues through the API: the known answers of hierarchical DRF, winning back, and past use."""

import collections
import time

import pytest

from harness.client import ids_of, refused
from harness.clusters import framework, seconds, server
from harness.waiting import wait_for


def machine(**capacity):
    return [{"name": "s", "capacity": {name: str(amount) for name, amount in capacity.items()}}]


def leaves(**resource_by_queue):
    """One framework in each queue, of the same name. `b_x` stands for b/x."""
    paths = {name.replace("_", "/"): resource for name, resource in resource_by_queue.items()}
    return {"queues": [{"name": path} for path in paths],
            "frameworks": [{"name": path, "queue": path, "demand": {resource: "1"}}
                           for path, resource in paths.items()]}


def held(client):
    return [each.tasks for each in client.list("frameworks")]


@pytest.fixture
def client(service):
    return service.client


@pytest.mark.parametrize("own", [False, True], ids=["children", "own frameworks"])
def test_a_leaf_is_not_starved_by_its_siblings_other_resource(client, own):
    spec = leaves(a="cpu", b_x="cpu", b_y="gpu")
    if own:
        for each in spec["frameworks"][1:]:
            each["queue"] = "b"
    client.Apply(servers=machine(cpu=10, gpu=10), allocate=True, **spec)
    for name in ["a", "b/x", "b/y"] * 3:
        assert held(client) == [5, 5, 10]
        client.Release(framework=name, count=2, refill=True)


def test_a_saturated_resource_does_not_hide_a_queues_share_of_another(client):
    client.Apply(servers=machine(cpu=30, gpu=30), allocate=True,
                 **leaves(a="cpu", b="cpu", c_x="cpu", c_y="gpu", d="gpu"))
    assert held(client) == [10, 10, 10, 15, 15]


def test_what_a_leaf_gives_up_goes_to_its_siblings(client):
    spec = leaves(a="cpu", b_x="cpu", b_y="cpu", b_z="cpu")
    for queue in spec["queues"][2:]:
        queue["weight"] = "2"
    client.Apply(servers=machine(cpu=480), allocate=True, **spec)
    assert held(client) == [240, 48, 96, 96]
    client.RemoveFramework(name="b/z", force=True)
    client.Allocate()
    assert held(client) == [240, 80, 160]


def test_splitting_work_into_more_frameworks_gains_nothing(client):
    client.Apply(servers=machine(cpu=100), queues=[{"name": "a"}, {"name": "b"}], allocate=True,
                 frameworks=[framework(f"f{i}", queue="b" if i else "a") for i in range(10)])
    assert [(each.used["cpu"], each.frameworks) for each in client.list("queues")] == [
        ("50", 1), ("50", 9)]


def test_an_empty_child_does_not_hide_what_its_sibling_holds(client):
    spec = leaves(a="cpu", b_x="cpu")
    for each, tasks in zip(spec["frameworks"], (30, 60)):
        each["running"] = {"s": tasks}
    client.Apply(servers=machine(cpu=100), **spec)
    client.Apply(allocate=True, **leaves(b_y="cpu"))
    assert held(client) == [40, 60, 0]
    client.Reallocate()
    assert held(client) == [50, 25, 25]
    assert not client.Reallocate().evictions


def test_a_late_queue_wins_back_its_guarantee_and_then_its_share(client):
    client.Apply(servers=machine(gpu=10), allocate=True, **leaves(early="gpu"))
    late = leaves(late="gpu")
    late["queues"][0]["guarantee"] = {"gpu": "2"}
    client.Apply(**late)
    assert [each.guarantee_unmet for each in client.list("queues")] == [False, True]
    assert len(ids_of(client.Reallocate(dry_run=True).evictions)) == 5
    assert held(client) == [10, 0]
    client.Reallocate()
    assert held(client) == [5, 5]


def test_explain_names_the_limit_that_holds_a_job(client):
    client.Apply(servers=machine(cpu=10), allocate=True, **leaves(a_x="cpu") | {
        "queues": [{"name": "a/x"}, {"name": "a", "limit": {"cpu": "3"}}]})
    assert held(client) == [3]
    assert client.Explain(framework="a/x").explanation.limiting_queue == "a"


def test_queues_are_counted_listed_in_pages_and_removed(client):
    def counts(*queues):
        reply = client.Apply(queues=queues).queues
        return reply.created, reply.updated, reply.unchanged

    assert counts({"name": "a/b/c"}, {"name": "a", "weight": "2"}) == (3, 0, 0)
    assert counts({"name": "a"}, {"name": "a/b"}, {"name": "d/e"}) == (2, 1, 1)
    assert [[each.queue.name for each in page.queues] for page in client.pages("queues", 2)] == [
        ["a", "a/b"], ["a/b/c", "d"], ["d/e"]]
    client.RemoveQueue(name="d/e", dry_run=True)
    assert client.GetSummary().queues == 5
    client.RemoveQueue(name="d/e")
    assert client.GetSummary().queues == 4


def test_bad_input_names_its_field_and_changes_nothing(client):
    client.Apply(servers=machine(cpu=2), allocate=True, **leaves(a_x="cpu"))
    before = client.revision(), client.state(), client.list("queues")
    good = {"name": "good"}
    for field, queue in [
        ("name", {"name": ""}), ("name", {"name": "a//b"}), ("name", {"name": "/a"}),
        ("name", {"name": "a/"}), ("name", {"name": "/".join("q" * 17)}), ("name", good),
        ("weight", {"name": "q", "weight": "0"}), ("order", {"name": "q", "order": 9}),
        ("preempt_within", {"name": "q", "preempt_within": 9}),
        ("managed_by", {"name": "q", "managed_by": "two\nlines"}),
        ("limit", {"name": "q", "limit": {"cpu": "lots"}}),
        ("guarantee", {"name": "q", "guarantee": {"cpu": "3"}, "limit": {"cpu": "2"}}),
    ]:
        with refused("INVALID_ARGUMENT") as refusal:
            client.Apply(queues=[good, queue], allocate=True)
        assert refusal.field.startswith(f"queues[1].{field}"), refusal
    with refused("NOT_FOUND", "QUEUE_NOT_FOUND", "frameworks[0].queue", "b"):
        client.Apply(queues=[good], frameworks=[framework("f", queue="b")])
    with refused("INVALID_ARGUMENT", "LIMIT_EXCEEDED"):
        client.Apply(queues=[{"name": f"q{i}/child"} for i in range(10_001)])
    for name in "b", "":
        with refused("NOT_FOUND", "QUEUE_NOT_FOUND"):
            client.RemoveQueue(name=name)
    for name in "a", "a/x":
        with refused("FAILED_PRECONDITION", "QUEUE_IN_USE"):
            client.RemoveQueue(name=name)
    assert (client.revision(), client.state(), client.list("queues")) == before


def one_job(name, queue):
    return framework(name, queue=queue, max_tasks=1, remove_when_done=True)


@pytest.mark.parametrize("half_life, next_up", [("1h", "b"), ("7d", "b"), ("off", "a")])
def test_past_use_decides_who_goes_next_also_after_a_crash(start, half_life, next_up):
    service = start("--usage-half-life", half_life)
    service.client.Apply(servers=[server("s", 1)], queues=[{"name": "a"}, {"name": "b"}],
                         frameworks=[one_job("first", "a")], allocate=True)
    time.sleep(0.2)
    service.client.Release(framework="first", completed=True)
    client = service.crash_and_restart().client
    assert [each.past_share > 0 for each in client.list("queues")] == [half_life != "off", False]
    reply = client.Apply(frameworks=[one_job("a", "a"), one_job("b", "b")], allocate=True)
    assert [each.framework for each in reply.placements] == [next_up]


def test_the_initial_cluster_may_have_queues_and_running_work(start, tmp_path):
    (tmp_path / "cluster.yaml").write_text("""
servers: [{name: g, capacity: {gpu: 4}, devices: [gpu]}]
queues: [{name: a/x, limit: {gpu: 3}}]
frameworks: [{name: f, queue: a/x, demand: {gpu: 1}, running: {g: 1}}]
""")
    client = start("--initial-cluster", tmp_path / "cluster.yaml", "--auto-allocate",
                   "--usage-half-life", "1h").client
    wait_for(lambda: held(client) == [3], "the fill")
    assert sorted(task.devices["gpu"].indexes[0] for task in client.list("tasks")) == [0, 1, 2]
    client.Apply(queues=[{"name": "a/x"}])
    wait_for(lambda: held(client) == [4], "a fill after the limit is lifted")


def servers_in_use(client):
    return collections.Counter(task.server for task in client.list("tasks"))


@pytest.mark.parametrize("by_timer", [False, True], ids=["call", "timer"])
def test_consolidation_is_an_option_of_the_call_and_of_the_timer(start, by_timer):
    client = start(*["--reallocate-every", "100ms", "--consolidate"] * by_timer).client
    client.Apply(servers=[server("s", 4), server("t", 4)],
                 frameworks=[framework("small", max_tasks=2, running={"s": 1, "t": 1}),
                             framework("whole", 4, max_tasks=1, min_runtime=seconds(600))])
    if not by_timer:
        assert not client.Reallocate().placements
        assert len(ids_of(client.Reallocate(consolidate=True).evictions)) == 1
    wait_for(lambda: held(client) == [2, 1], "the move")
    assert sorted(servers_in_use(client).values()) == [1, 2]


@pytest.mark.parametrize("by_timer", [False, True], ids=["call", "timer"])
def test_evicting_gangs_is_an_option_of_the_call_and_of_the_timer(start, by_timer):
    client = start(*["--reallocate-every", "100ms", "--evict-gangs"] * by_timer).client
    client.Apply(servers=[server("s", 8)], allocate=True,
                 frameworks=[framework("gang", min_tasks=8, max_tasks=8)])
    client.Apply(frameworks=[framework("heavy", weight="100", max_tasks=4)])
    if not by_timer:
        assert not client.Reallocate().evictions
        assert len(ids_of(client.Reallocate(evict_gangs=True).evictions)) == 8
    wait_for(lambda: held(client) == [0, 4], "the eviction")


@pytest.mark.parametrize("options", [["--consolidate"], ["--evict-gangs"],
                                     ["--usage-half-life", "0s"], ["--usage-half-life", "week"]])
def test_an_option_that_cannot_work_is_refused(new_service, options):
    assert options[0] in new_service(*options).usage_error()
