"""Whatever one tenant does with its own token, the others are served.

How quickly is a matter for `scripts/bench --tenants`.
"""

import concurrent.futures
import http.client

import pytest

from harness.client import Refusal, refused
from harness.clusters import apply_of_many, bulky_server, seconds
from harness.greedy_tenant import (
    ADMIN, GREEDY, MODEST, TOKENS, costly_dry_run, greedy_job, job_with_a_long_list,
    job_with_a_long_selector, job_without_a_unit, large_gang, set_up_cluster, start_modest_job)
from harness.programs import is_sanitized
from harness.protos import v1
from harness.waiting import PATIENCE, wait_for
from harness.watching import Watcher


class Shared:
    """A service with an admin and two tenants."""

    def __init__(self, service):
        self.service = service
        self.admin, self.greedy, self.modest = map(service.connect, (ADMIN, GREEDY, MODEST))

    def metrics(self):
        return self.service.metrics(token=ADMIN)

    def times_at(self, bound):
        return self.metrics()("caller_bounds_reached_total", caller="greedy", bound=bound)


@pytest.fixture
def token_file(tmp_path):
    (tmp_path / "tokens").write_text(TOKENS)
    return tmp_path / "tokens"


@pytest.fixture
def share(start, token_file):
    def start_shared(*options, servers=10, **settings):
        shared = Shared(start("--tokens", token_file, *options, **settings))
        set_up_cluster(shared.admin, servers)
        return shared
    return start_shared


def test_long_lists_of_servers_are_bounded_for_a_tenant_and_not_for_an_admin(share):
    shared = share()
    for number in range(4):
        shared.greedy.Apply(frameworks=[job_with_a_long_list(number)])
    with refused("INVALID_ARGUMENT", "LIMIT_EXCEEDED", "frameworks") as refusal:
        shared.greedy.Apply(frameworks=[job_with_a_long_list(4)])
    assert "selectors, tolerations, groups and topology rules" in refusal.message
    assert shared.times_at("rule_bytes") == 1
    assert is_sanitized() or shared.service.memory_bytes() < 300 << 20

    # The bound is on what the queue holds now, also after a restart.
    shared = Shared(shared.service.crash_and_restart())
    with refused("INVALID_ARGUMENT", "LIMIT_EXCEEDED"):
        shared.greedy.Apply(frameworks=[job_with_a_long_list(4)])
    shared.greedy.RemoveFramework(name="list-0")
    shared.greedy.Apply(frameworks=[job_with_a_long_list(4)])
    shared.admin.Apply(frameworks=[job_with_a_long_list(5)])
    shared.greedy.Apply(frameworks=[greedy_job("plain"), job_with_a_long_list(4)])
    assert start_modest_job(shared.modest)


def test_long_selectors_are_bounded_too(share):
    shared = share()
    shared.greedy.Apply(frameworks=map(job_with_a_long_selector, range(200)))
    with refused("INVALID_ARGUMENT", "LIMIT_EXCEEDED", "frameworks"):
        shared.greedy.Apply(frameworks=map(job_with_a_long_selector, range(200, 300)))
    assert len(shared.admin.Reallocate().placements) == 40


@pytest.mark.parametrize("policy", ["rps-dsf", "guided"])
def test_a_demand_without_a_unit_takes_only_the_tenants_part_of_the_tasks(share, policy):
    shared = share("--task-limit", 4000, "--policy", policy)
    reply = shared.greedy.Apply(frameworks=[job_without_a_unit()], allocate=True)
    assert "did you mean 16Mi or 16Gi?" in reply.warnings[0]
    assert not shared.admin.Allocate().more
    assert not shared.admin.Reallocate(mode=v1.REALLOCATE_MODE_FULL).more
    metrics = shared.metrics()
    assert metrics("tasks") == metrics("queue_max_tasks", queue="greedy") == 1000
    explanation = shared.greedy.Explain(framework="dust").explanation
    assert (explanation.verdict, explanation.limiting_queue) == (
        v1.VERDICT_HELD_BY_POLICY, "greedy")
    assert "1000 tasks of the 1000 that a tenant may by default" in explanation.advice[0]
    assert start_modest_job(shared.modest)

    shared.admin.Apply(queues=[{"name": "greedy", "max_tasks": 2500}], allocate=True)
    assert shared.admin.framework("dust").tasks == 2500


def test_a_flood_of_tiny_tasks_comes_in_small_parts_and_after_another_tenants_job(share):
    shared = share()
    shared.greedy.Apply(frameworks=[job_without_a_unit()])
    assert start_modest_job(shared.modest)
    assert 1000 < shared.admin.GetSummary().tasks < 20_000
    while shared.admin.Allocate().more:
        pass
    assert shared.admin.framework("dust").tasks == 250_000


def test_the_default_on_tasks_follows_the_token_file(share, token_file):
    shared = share("--task-limit", 4000)
    shared.admin.Apply(queues=[{"name": "new"}],
                       frameworks=[job_without_a_unit() | {"queue": "new"}])

    def tasks_of_a_fill():
        return sum(len(each.task_ids) for each in shared.admin.Allocate(dry_run=True).placements)

    assert tasks_of_a_fill() == 4000
    token_file.write_text(TOKENS + "secret-of-the-newcomer,tenant,newcomer,new\n")
    wait_for(lambda: tasks_of_a_fill() == 1000, "the new tenant's bound")


def test_a_follower_and_a_new_leader_bound_a_tenants_tasks(start_replica, token_file):
    options = "--tokens", token_file, "--task-limit", 400
    leader, follower = start_replica(*options), Shared(start_replica(*options))
    set_up_cluster(follower.admin, 2)
    follower.greedy.Apply(frameworks=[job_without_a_unit()], allocate=True)
    assert follower.admin.Explain(framework="dust").explanation.limiting_queue == "greedy"
    leader.stop()
    wait_for(lambda: follower.metrics()("leader"), "the follower to lead")
    assert start_modest_job(follower.modest)
    assert follower.admin.framework("dust").tasks == 100


def test_max_jobs_takes_the_place_of_the_default(share):
    shared = share()
    shared.admin.Apply(queues=[{"name": "greedy", "max_jobs": 50_001}])
    shared.greedy.Apply(apply_of_many(50_001, queue="greedy"))
    for caller in shared.greedy, shared.admin:
        with refused("INVALID_ARGUMENT", "LIMIT_EXCEEDED", "frameworks") as refusal:
            caller.Apply(frameworks=[greedy_job("one-more")])
        assert "max_jobs" in refusal.message
    metrics = shared.metrics()
    assert metrics("queue_frameworks", queue="greedy") == metrics("queue_max_jobs", queue="greedy")


def test_a_tenant_has_only_its_part_of_the_watches(share):
    shared = share()
    watchers = [Watcher(shared.greedy) for _ in range(100)]
    with refused("RESOURCE_EXHAUSTED", "OVERLOADED") as refusal:
        Watcher(shared.greedy)
    assert '"greedy", who may have 100' in refusal.message
    assert shared.times_at("watches") == 1
    watchers += [Watcher(shared.modest), *(Watcher(shared.admin) for _ in range(101))]
    assert start_modest_job(shared.modest)
    revision = shared.admin.revision()
    assert all(watcher.until(revision) for watcher in watchers)


def test_all_tenants_together_leave_watches_for_an_admin(share, token_file):
    viewers = [f"secret-of-viewer-{i}" for i in range(5)]
    token_file.write_text(TOKENS + "".join(f"{each},viewer,{each[-8:]}\n" for each in viewers))
    shared = share("--max-watchers", 10)
    watchers = [Watcher(shared.service.connect(viewers[i // 2])) for i in range(9)]
    with refused("RESOURCE_EXHAUSTED", "OVERLOADED"):
        Watcher(shared.modest)
    watchers.append(Watcher(shared.admin))


def test_callers_take_turns_at_the_writer(share, syncs):
    shared = share(env=syncs.env)
    with syncs.stalling(lambda: shared.admin.Cordon.future(server="s0")):
        theirs = [shared.greedy.Apply.future(frameworks=[greedy_job(f"g{i}")]) for i in range(200)]
        wait_for(lambda: shared.metrics()("queued_writes") == 200, "the writes to queue")
        mine = shared.modest.Apply.future(frameworks=[greedy_job("m", queue="modest")])
        wait_for(lambda: shared.metrics()("queued_writes") == 201, "the last write to queue")
    assert sum(each.result().revision < mine.result().revision for each in theirs) <= 1


def test_costly_dry_runs_let_another_tenant_pass(share):
    shared = share()
    request = costly_dry_run()
    dry_runs = [shared.greedy.Apply.future(request, timeout=10 * PATIENCE) for _ in range(100)]
    wait_for(lambda: any(each.done() for each in dry_runs), "the first dry run")
    assert start_modest_job(shared.modest)
    assert sum(each.done() for each in dry_runs) < 90
    wait_for(lambda: "writer_time" in shared.metrics().label_values(
        "caller_bounds_reached_total", "bound"), "the tenant to rest")
    shared.service.kill()


def test_a_tenant_has_only_its_part_of_the_queue_and_heartbeats_go_apart(share, syncs):
    shared = share("--max-queued-writes", 40, env=syncs.env)
    shared.greedy.Apply(frameworks=[greedy_job("leased", lease=seconds(600))])
    with syncs.stalling(lambda: shared.admin.Cordon.future(server="s0")):
        writes = [shared.greedy.Allocate.future() for _ in range(50)]
        wait_for(lambda: sum(write.done() for write in writes) == 40, "the refusals")
        taken = [shared.greedy.Heartbeat.future(framework="leased") for _ in range(50)]
        taken += [shared.modest.Allocate.future(), shared.admin.Allocate.future()]
        wait_for(lambda: shared.metrics()("queued_writes") == 62, "the others to queue")
    assert all(each.exception() is None for each in taken)
    assert {Refusal().read(each.exception()).reason for each in writes if each.exception()} == {
        "OVERLOADED"}
    assert shared.times_at("calls") == 40
    shared.greedy.Allocate()


def test_a_tenant_has_only_its_part_of_the_bytes_that_wait(share, syncs):
    shared = share(env=syncs.env)
    request = v1.ApplyRequest(frameworks=[job_with_a_long_list(0)]).SerializeToString()
    with syncs.stalling(lambda: shared.admin.Cordon.future(server="s0")):
        writes = [shared.greedy.Apply.future(request) for _ in range(20)]
        wait_for(lambda: sum(write.done() for write in writes) == 3, "the refusals")
        mine = shared.modest.Allocate.future()
    assert mine.exception() is None
    assert sum(write.exception() is None for write in writes) == 17
    assert shared.times_at("request_bytes") == 3


def test_replies_that_a_tenant_does_not_read_stop_only_that_tenant(share):
    shared = share()
    shared.admin.Apply(servers=[bulky_server(f"bulky{i}", 900) for i in range(3)])
    # On a stream, this client takes a reply only when it is asked for one.
    unread = shared.service.connect(GREEDY, options=[("grpc.http2.bdp_probe", 0)])
    list_servers = unread.channel.unary_stream("/fairfill.v1.Scheduler/ListServers")
    calls = [list_servers(b"", metadata=[("authorization", f"Bearer {GREEDY}")])
             for _ in range(120)]

    def is_refused():
        error = shared.greedy.GetSummary.future().exception()
        return error and "not being read" in error.details()

    wait_for(is_refused, "the tenant to be refused")
    assert start_modest_job(shared.modest)
    assert is_sanitized() or shared.service.memory_bytes("VmHWM") < 250 << 20
    for call in calls:
        call.cancel()
    wait_for(lambda: not is_refused(), "the tenant to be served again")


def test_no_read_waits_for_the_trial_of_an_explain(share):
    shared = share(servers=300)
    shared.greedy.Apply(frameworks=[greedy_job("filler", max_tasks=1190)], allocate=True)
    shared.greedy.Apply(frameworks=[large_gang(1150)])
    explains = [shared.greedy.Explain.future(framework="gang") for _ in range(200)]
    wait_for(lambda: any(each.done() for each in explains), "the first Explain")
    for _ in range(5):
        assert shared.modest.Explain(framework="filler").explanation.verdict == (
            v1.VERDICT_SATISFIED)
        assert shared.greedy.GetSummary().tasks == 1190
    assert sum(each.done() for each in explains) < 100
    advice = next(each for each in explains if each.done()).result().explanation.advice
    assert "Reallocate: it would make room by preemption." in advice
    shared.service.kill()


def test_a_flood_of_scrapes_leaves_room_for_prometheus(share):
    shared = share(servers=2000)

    def scrape_as_tenant(_):
        try:
            return shared.service.http("/metrics", token=GREEDY).status
        except (ConnectionError, http.client.HTTPException):  # It was too slow to read.
            return None

    with concurrent.futures.ThreadPoolExecutor(300) as pool:
        statuses = pool.map(scrape_as_tenant, range(600))
        assert all(shared.service.http("/metrics", token=ADMIN).status == 200 for _ in range(5))
        assert {200, 503} <= set(statuses)


def test_a_tenant_cannot_shelter_in_a_gang_that_an_admin_has_protected(share):
    shared = share()
    member = {"gang": "g", "min_tasks": 1}
    shared.admin.Apply(frameworks=[greedy_job("db", preemptible=False, **member),
                                   greedy_job("cache", **member)], allocate=True)
    for name in "new", "cache":
        with refused("PERMISSION_DENIED", field="frameworks[0].gang"):
            shared.greedy.Apply(frameworks=[greedy_job(name, gang="g", min_tasks=30, max_tasks=30)])
    with refused("PERMISSION_DENIED", field="max_tasks"):
        shared.greedy.SetMaxTasks(framework="cache", max_tasks=30)
    shared.greedy.SetMaxTasks(framework="cache", max_tasks=0)
    # With the protection given up, it is an ordinary gang.
    shared.greedy.Apply(frameworks=[greedy_job("new", **member), greedy_job("db", **member)])
