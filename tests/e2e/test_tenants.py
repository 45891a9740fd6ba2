"""A token that is tied to a queue runs jobs in that subtree, and can do nothing else."""

import pytest

from harness.client import ids_of, refused
from harness.clusters import apply_of_many, framework, seconds, server

ADMIN, TENANT = "secret-of-the-admin", "secret-of-the-tenant"
# The second begins with the tenant's own path, and the third is above it.
OTHER_QUEUES = ["ads", "lab/vision2", "lab", ""]


def job(name, queue="lab/vision", **fields):
    return framework(name, queue=queue, **fields)


@pytest.fixture
def token_file(tmp_path):
    (tmp_path / "tokens").write_text(f"{ADMIN},admin,ops\n{TENANT},tenant,vision,lab/vision\n")
    return tmp_path / "tokens"


def set_up(admin):
    """Four jobs of others hold one task each, and six CPUs are free."""
    admin.Apply(servers=[server("s", 10)], allocate=True,
                queues=[{"name": name} for name in ("ads", "lab/vision2", "lab/vision/night")],
                frameworks=[job(f"of-{queue}", queue, max_tasks=1) for queue in OTHER_QUEUES])


@pytest.fixture
def guarded(start, token_file):
    service = start("--tokens", token_file)
    set_up(service.connect(ADMIN))
    return service


@pytest.fixture
def admin(guarded):
    return guarded.connect(ADMIN)


@pytest.fixture
def tenant(guarded):
    return guarded.connect(TENANT)


def test_a_tenant_runs_a_job_from_its_submission_to_its_removal(tenant):
    protections = {"grace_period": seconds(600), "min_runtime": seconds(600), "lease": seconds(600)}
    reply = tenant.Apply(frameworks=[job("j", max_tasks=2, **protections)], allocate=True)
    first, second = ids_of(reply.placements)
    tenant.Heartbeat(framework="j")
    tenant.SetMaxTasks(framework="j", max_tasks=3)
    assert len(ids_of(tenant.Allocate().placements)) == 1
    assert tenant.Apply(frameworks=[job("j", "lab/vision/night")]).frameworks.updated == 1
    assert tenant.Release(task_ids=[first]).released_tasks == 1
    assert tenant.Release(framework="j", task_ids=[second]).released_tasks == 1
    assert tenant.RemoveFramework(name="j", force=True).released_tasks == 1


def test_the_last_release_of_a_job_can_be_retried_when_the_job_is_gone(tenant):
    tenant.Apply(frameworks=[job("j", max_tasks=1, remove_when_done=True)], allocate=True)
    done = tenant.Release(request_id="r", framework="j", completed=True)
    with refused("NOT_FOUND", "FRAMEWORK_NOT_FOUND"):
        tenant.Heartbeat(framework="j")
    assert tenant.Release(request_id="r", framework="j", completed=True) == done


@pytest.mark.parametrize("queue", OTHER_QUEUES)
def test_a_job_outside_the_subtree_is_out_of_reach(tenant, queue):
    tenant.Apply(frameworks=[job("own", max_tasks=1)], allocate=True)
    theirs, before = f"of-{queue}", tenant.state()
    their_ids = tenant.task_ids(framework=theirs)
    for field, rpc, request in [
        ("frameworks[1].queue", tenant.Apply, {"frameworks": [job("ok"), job("new", queue)]}),
        ("frameworks[0].queue", tenant.Apply, {"frameworks": [job("own", queue)]}),
        ("frameworks[0].name", tenant.Apply, {"frameworks": [job(theirs)]}),
        ("frameworks[0].name", tenant.Apply, {"frameworks": [job(theirs)], "create_only": True}),
        ("name", tenant.RemoveFramework, {"name": theirs, "force": True}),
        ("framework", tenant.SetMaxTasks, {"framework": theirs, "max_tasks": 0}),
        ("framework", tenant.Heartbeat, {"framework": theirs}),
        ("framework", tenant.Release, {"framework": theirs}),
        ("task_ids", tenant.Release, {"task_ids": tenant.task_ids(framework="own") + their_ids}),
    ]:
        for dry_run in False, True:
            with refused("PERMISSION_DENIED", field=field):
                rpc(dry_run=dry_run, **request)
    for name in "own", "nobody":
        with refused("FAILED_PRECONDITION", "WRONG_OWNER"):
            tenant.Release(framework=name, task_ids=their_ids)
    assert tenant.state() == before


def test_a_job_that_an_admin_moves_away_is_no_longer_the_tenants(admin, tenant):
    tenant.Apply(frameworks=[job("j")], allocate=True)
    admin.Apply(frameworks=[job("j", "ads")])
    with refused("PERMISSION_DENIED"):
        tenant.Release(framework="j")


def test_a_gang_of_the_same_name_is_another_gang(admin, tenant):
    admin.Apply(frameworks=[job("theirs", "ads", gang="g", min_tasks=2, max_tasks=2)])
    reply = tenant.Apply(frameworks=[job("too-big", gang="g", min_tasks=50)], allocate=True)
    assert [(each.framework, len(each.task_ids)) for each in reply.placements] == [("theirs", 2)]


@pytest.mark.parametrize("field, fields_with", [
    ("groups[0]", lambda name: {"groups": [name]}),
    ("topology[0].group", lambda name: {"topology": [{"rule": 4, "group": name}]})])
def test_a_shared_name_must_be_of_the_tenants_own_queues(admin, tenant, field, fields_with):
    for name in "db", "lab/vision:db", "lab/vision/night:db":
        tenant.Apply(frameworks=[job("j", "lab/vision/night", **fields_with(name))])
    for name in ":db", "lab:db", "ads:db", "lab/vision2:db":
        with refused("PERMISSION_DENIED", field=f"frameworks[0].{field}", value=name):
            tenant.Apply(frameworks=[job("j", **fields_with(name))])
    assert admin.Apply(frameworks=[job("j", **fields_with(":db"))]).frameworks.updated == 1


@pytest.mark.parametrize("field, value", [("repairable", False), ("max_evicting", 5),
                                          ("eviction_budget", "web")])
def test_only_an_admin_protects_a_job_from_repairs_or_by_a_budget(admin, tenant, field, value):
    with refused("PERMISSION_DENIED", field=f"frameworks[0].{field}"):
        tenant.Apply(frameworks=[job("j", **{field: value})])
    admin.Apply(frameworks=[job("j", max_tasks=2, **{field: value})])
    with refused("PERMISSION_DENIED", field="max_tasks"):
        tenant.SetMaxTasks(framework="j", max_tasks=3)


def test_a_tenants_gang_has_at_most_64_members(admin, tenant):
    members = [job(f"m{i}", gang="g") for i in range(65)]
    tenant.Apply(frameworks=members[:64])
    with refused("INVALID_ARGUMENT", "LIMIT_EXCEEDED", "frameworks[64].gang"):
        tenant.Apply(frameworks=members)
    assert admin.Apply(frameworks=members).frameworks.created == 1


def test_a_tenant_cannot_get_round_its_queues_selector(admin, tenant):
    admin.Apply(servers=[server("own", 2, labels={"pool": "vision"})],
                queues=[{"name": "lab/vision", "selector": "pool=vision"}])
    with refused("PERMISSION_DENIED", field="queues"):
        tenant.Apply(queues=[{"name": "lab/vision"}])
    reply = tenant.Apply(allocate=True, frameworks=[
        job("listed", servers=["s"]), job("selected", selector="!pool"),
        job("below", "lab/vision/night", prefer=["!pool"])])
    assert [(each.framework, each.server) for each in reply.placements] == [("below", "own")]


def test_a_tenant_cannot_keep_room_by_stopping_for_ever(admin, tenant):
    reply = tenant.Apply(frameworks=[job("j", max_tasks=2)], allocate=True)
    first, second = ids_of(reply.placements)
    with refused("PERMISSION_DENIED", field="grace_period"):
        tenant.Release(task_ids=[first], grace_period=seconds(601))
    tenant.Release(task_ids=[first], grace_period=seconds(600))
    for request in {"task_ids": [first]}, {"framework": "j"}:
        with refused("PERMISSION_DENIED", field="grace_period"):
            tenant.Release(grace_period=seconds(600), **request)
    assert tenant.Release(task_ids=[second], grace_period=seconds(600)).released_tasks == 1
    assert admin.Release(task_ids=[first], grace_period=seconds(3600)).released_tasks == 1
    assert tenant.Release(framework="j").released_tasks == 2


def test_a_tenant_gains_nothing_on_others_by_what_it_applies(admin, tenant):
    before = admin.revision()
    for field, request in {
        "servers": {"servers": [server("own", 1)]},
        "queues": {"queues": [{"name": "lab/vision/new"}]},
        "frameworks[0].running": {"frameworks": [job("j", running={"s": 1})]},
        "frameworks[0].preemptible": {"frameworks": [job("j", preemptible=False)]},
        "frameworks[0].grace_period": {"frameworks": [job("j", grace_period=seconds(601))]},
        "frameworks[0].min_runtime": {"frameworks": [job("j", min_runtime=seconds(601))]},
        "frameworks[0].demand": {"frameworks": [job("j") | {"demand": {"unheard-of": "1"}}]},
    }.items():
        with refused("PERMISSION_DENIED", field=field):
            tenant.Apply(**request)
    assert admin.revision() == before


@pytest.mark.parametrize("queue", ["lab/vision", "lab/vision/night", "lab", "lab/vision2"])
def test_a_tenant_sets_no_queues_controls_over_preemption(admin, tenant, queue):
    before = admin.list("queues")
    for terms in {"priority": 9}, {"priority": -9}, {"preempt_within": "PREEMPT_WITHIN_NONE"}:
        with refused("PERMISSION_DENIED", field="queues"):
            tenant.Apply(queues=[{"name": queue, **terms}], frameworks=[job("j")])
    assert admin.list("queues") == before


def test_a_tenant_keeps_no_borrowed_room_by_the_controls_of_its_jobs(admin, tenant):
    greedy = job("j", evict_last=True, may_preempt=False, priority=9)
    assert len(ids_of(tenant.Apply(frameworks=[greedy], allocate=True).placements)) == 6
    admin.Apply(queues=[{"name": "ads", "guarantee": {"cpu": "5"}}],
                frameworks=[job("owed", "ads", max_tasks=4)])
    admin.Reallocate()
    assert (len(admin.task_ids(framework="owed")), len(admin.task_ids(framework="j"))) == (4, 2)


def test_a_job_that_an_admin_has_protected_can_only_shrink(admin, tenant):
    admin.Apply(frameworks=[job("db", max_tasks=2, preemptible=False)], allocate=True)
    for larger in {"max_tasks": 3}, {}:
        with refused("PERMISSION_DENIED", field="max_tasks"):
            tenant.SetMaxTasks(framework="db", **larger)
    tenant.SetMaxTasks(framework="db", max_tasks=1)
    assert tenant.Release(framework="db", count=1).released_tasks == 1


def test_a_tenant_cannot_use_up_the_clusters_frameworks(tenant):
    tenant.Apply(apply_of_many(50_000, queue="lab/vision/night"))
    with refused("INVALID_ARGUMENT", "LIMIT_EXCEEDED", "frameworks"):
        tenant.Apply(frameworks=[job("one-more")])
    assert tenant.Apply(frameworks=[job("f000000", priority=1)]).frameworks.updated == 1


def test_a_follower_forwards_the_new_writes_and_the_tenants_queue(start_replica, token_file):
    start_replica("--tokens", token_file)
    follower = start_replica("--tokens", token_file)
    admin, tenant = follower.connect(ADMIN), follower.connect(TENANT)
    set_up(admin)
    assert tenant.Apply(frameworks=[job("j", max_tasks=1)], allocate=True).placements
    with refused("PERMISSION_DENIED", field="frameworks[0].queue"):
        tenant.Apply(frameworks=[job("j", "ads")])
    with refused("PERMISSION_DENIED", field="task_ids"):
        tenant.Release(task_ids=[1])
    assert admin.Adopt(tasks=[{"framework": "j", "server": "s"}]).task_ids == [6]
    admin.RemoveQueue(name="lab/vision/night")
    assert len(tenant.list("queues")) == 4
