"""The Python package against a real service. test_client_failover.py has the replicas."""

import concurrent.futures
import contextlib
import io
import math
import re

import pytest

from harness.certificates import issue
from harness.client import ids_of
from harness.clusters import framework, server
from harness.protos import SCHEDULER
from harness.waiting import PATIENCE, wait_for

import fairfill  # After the harness, which sets gRPC up.
from fairfill import v1

MANY = 9_000  # With the longest names, more placements than one reply holds.


@pytest.fixture
def connect():
    with contextlib.ExitStack() as clients:
        yield lambda service, **options: clients.enter_context(
            fairfill.Client(service.address, **{"timeout": PATIENCE, **options}))


@pytest.fixture
def client(service, connect):
    return connect(service)


def failure(call, *arguments, **fields):
    with pytest.raises(fairfill.Error) as raised:
        call(*arguments, **fields)
    return raised.value


def events_until(watch, revision):
    events = []
    for response in watch:
        events += response.events
        if response.revision >= revision:
            return events


def test_every_rpc_has_a_method_that_reaches_it(client, service):
    applied = client.apply(servers=[v1.Server(name="s", capacity={"cpu": "4"}), server("t", 4)],
                           frameworks=[framework("a")])
    assert applied.servers.created == 2
    client.cordon(server="t")
    assert ids_of(client.allocate().placements) == [1, 2, 3, 4]
    assert client.explain(framework="a").explanation.verdict != v1.VERDICT_SATISFIED
    client.set_max_tasks(framework="a", max_tasks=4)
    client.uncordon(server="t")
    assert ids_of(client.drain(server="s").evictions) == [1, 2, 3, 4]
    assert not client.reallocate().evictions
    assert not client.heartbeat(framework="a").was_expired
    assert client.release(task_ids=[5], completed=True).released_tasks == 1
    assert client.get_framework(name="a").framework.framework.max_tasks == 3
    assert client.get_server(name="t").server.tasks == 3
    assert client.optimum().frameworks[0].tasks == pytest.approx(3, rel=0.01)
    assert [each.tasks for each in client.list_frameworks()] == [3]
    assert list(client.list_reservations()) == []
    backup = io.BytesIO()
    assert client.backup(backup) == next(client.watch()).revision == client.get_summary().revision
    client.remove_server(name="s")
    assert [each.server.name for each in client.list_servers()] == ["t"]
    assert client.remove_framework(name="a", force=True).released_tasks == 3
    assert client.restore(data=backup.getvalue(), force=True).tasks == 3
    assert [task.id for task in client.list_tasks()] == [6, 7, 8]
    names = {re.sub(r"\B([A-Z])", r"_\1", method.name).lower() for method in SCHEDULER.methods}
    assert {name for name in dir(fairfill.Client) if name[0] != "_"} == names | {"close", "submit"}


def test_a_gang_is_submitted_in_one_call_and_leaves_when_done(client):
    client.apply(queues=[v1.Queue(name="a/b")], servers=[server("s", 4)])
    job = [v1.Framework(**framework(name, queue="a/b", gang="g", min_tasks=count))
           for name, count in (("driver", 1), ("workers", 2))]
    first = client.submit(*job, request_id="once")
    assert ids_of(first.placements) == [1, 2, 3]
    assert not job[0].remove_when_done
    assert client.submit(*job, request_id="once") == first
    assert failure(client.submit, job[1]).reason == "FRAMEWORK_EXISTS"
    assert [(each.queue.name, each.tasks) for each in client.list_queues()] == [
        ("a", 3), ("a/b", 3)]

    client.release(task_ids=[1, 2, 3], completed=True)
    client.remove_queue(name="a/b")
    assert [each.queue.name for each in client.list_queues()] == ["a"]


def test_it_adopts_more_than_fits(client):
    client.apply(servers=[server("s", 1)], frameworks=[framework("a")])
    running = v1.RunningTasks(framework="a", server="s", count=2)
    assert client.adopt(tasks=[running]).task_ids == [1, 2]
    assert client.get_server(name="s").server.overfull


def test_an_apply_that_allocates_goes_on_to_the_end(client):
    reply = client.apply(servers=[server(f"{i}".ljust(253, "s"), 1) for i in range(MANY)],
                         frameworks=[framework("f" * 253)], allocate=True)
    assert len(ids_of(reply.placements)) == MANY and not reply.more


def test_an_error_has_its_reason_and_field(client):
    error = failure(client.apply, servers=[server("s", "many")], request_id="mine")
    assert (error.code.name, error.reason) == ("INVALID_ARGUMENT", "INVALID_QUANTITY")
    assert "capacity" in error.field and error.field in str(error)
    assert (error.value, error.request_id) == ("many", "mine")
    with pytest.raises(ValueError, match="tasks_ids"):
        client.release(tasks_ids=[1])


@pytest.mark.parametrize("field, options", [
    *(("address", {"address": each}) for each in ["", "host", ":7450", "host:0", "host:70000",
                                                  "http://host:7450", "a:1,", "a b:1"]),
    ("timeout", {"timeout": 0}), ("timeout", {"timeout": math.nan}),
    ("token", {"token": "secret\n"}), ("tls_ca_pem", {"tls_ca_pem": "ca.pem"}),
    ("tls_cert_pem", {"tls_key_pem": "-----BEGIN PRIVATE KEY-----secret"})])
def test_a_bad_option_is_named(field, options):
    error = failure(fairfill.Client, **options)
    assert error.field == field and "secret" not in str(error)


def test_a_service_that_was_never_reached_and_one_that_is_lost(new_service, connect):
    service = new_service()
    client = connect(service, connect_timeout=0.5, timeout=3)
    error = failure(client.allocate)
    assert error.reason == "NO_SERVICE" and service.address in str(error)
    service.start()
    wait_for(lambda: not isinstance(outcome(client.get_summary), fairfill.Error), "an answer")
    service.kill()
    error = failure(client.allocate)
    assert error.reason == "CONNECTION_LOST" and len(error.request_id) == 32


def outcome(call):
    try:
        return call()
    except fairfill.Error as error:
        return error


def test_tls_and_tokens(start, connect, tmp_path):
    root = issue(tmp_path, "root")
    own, ours = issue(tmp_path, "fairfilld", root), issue(tmp_path, "us", root)
    (tmp_path / "tokens").write_text(f"{'v' * 16},viewer,us\n")
    service = start("--tls-cert", own.cert, "--tls-key", own.key, "--tls-client-ca", root.cert,
                    "--tokens", tmp_path / "tokens")
    tls = dict(tls_ca_pem=root.cert.read_text(), tls_cert_pem=ours.cert.read_bytes(),
               tls_key_pem=ours.key.read_bytes())
    viewer = connect(service, token="v" * 16, **tls)
    assert viewer.get_summary().revision == next(viewer.watch()).revision == 0
    assert failure(viewer.allocate).reason == "PERMISSION_DENIED"
    assert failure(connect(service, **tls).get_summary).reason == "UNAUTHENTICATED"
    for lacking in ({}, {"tls": True}, {"tls_ca_pem": tls["tls_ca_pem"]}):
        client = connect(service, token="v" * 16, connect_timeout=0.3, **lacking)
        assert failure(client.get_summary).reason == "NO_SERVICE"


def test_a_write_whose_answer_is_lost_in_a_crash_happens_once(start, connect, syncs):
    service = start(env=syncs.env)
    client = connect(service, timeout=math.inf)
    client.apply(servers=[server("s", 10)], frameworks=[framework("a")])
    client.allocate()
    with concurrent.futures.ThreadPoolExecutor() as pool, client:
        with syncs.stalling(lambda: pool.submit(client.release, framework="a", count=2)) as write:
            service.kill()
        service.start()
        assert ids_of(write.result(PATIENCE).released) == [9, 10]
    assert len(service.client.task_ids()) == 8


def test_a_stalled_write_ends_at_its_deadline_and_can_be_asked_for_again(start, connect, syncs):
    service = start(env=syncs.env)
    hasty = connect(service, timeout=2)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        with syncs.stalling(lambda: pool.submit(hasty.apply, servers=[server("s", 1)])) as write:
            error = write.exception(PATIENCE)
    assert error.reason == "DEADLINE_EXCEEDED"
    again = connect(service).apply(servers=[server("s", 1)], request_id=error.request_id)
    assert (again.revision, again.servers.created) == (1, 1)


def test_a_list_has_every_page_and_the_revision_of_the_first(client):
    client.apply(servers=[server("s", 7)], frameworks=[framework("a")])
    filled = client.allocate().revision
    tasks = client.list_tasks(page_size=2)
    client.release(task_ids=[5])
    assert ([task.id for task in tasks], tasks.revision) == ([1, 2, 3, 4, 6, 7], filled)


def test_what_one_message_cannot_hold(client, service):
    a, b = "a" * 253, "b" * 253
    client.apply(servers=[server(f"{i:0253}", 1) for i in range(MANY)], frameworks=[framework(a)])
    assert client.allocate(dry_run=True).more
    filled = client.allocate(request_id="r" * 128, options=v1.FillOptions())
    assert ids_of(filled.placements) == list(range(1, MANY + 1))
    assert not filled.more and len(filled.waiting) == 1
    # The command names the parts alike, so it gets the same answers.
    assert len(service.json("allocate", "--request-id", "r" * 128)["placements"]) == MANY

    refilled = client.release(framework=a, refill=True)
    assert len(ids_of(refilled.placements)) == MANY and not refilled.more
    client.apply(frameworks=[framework(b)])
    moved = client.reallocate(max_evictions=MANY // 2 - 10)
    assert len(ids_of(moved.evictions)) == MANY // 2 - 10 and moved.eviction_limit_reached
    assert moved.revision > refilled.revision + 2, "the test is too small to need a second reply"

    backup = io.BytesIO()
    client.backup(backup)
    assert client.restore(data=backup.getvalue(), force=True).tasks == MANY
    assert backup.tell() > 2 << 20


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_a_watch_that_breaks_within_a_revision_gives_each_event_once(client, service, end):
    name = "a" * 253
    client.apply(servers=[server("s" * 253, 20_000)], frameworks=[framework(name)])
    client.allocate()
    watch = client.watch(after_revision=1)
    events = list(next(response for response in watch if response.events).events)
    getattr(service, end)()
    last = service.start().client.Release(framework=name, count=1).revision
    *granted, ended = events + events_until(watch, last)
    assert [event.task_granted.id for event in granted] == list(range(1, 20_001))
    assert ended.task_ended.id == 20_000


def test_a_watch_resyncs_or_says_that_it_must(client):
    client.apply(servers=[server("s", 2)], frameworks=[framework("a")])
    backup = io.BytesIO()
    client.backup(backup)
    resyncs = []

    def resync():
        resyncs.append(client.list_tasks().revision)
        client.allocate()
        return resyncs[-1]

    helped, unhelped = client.watch(framework="a", on_resync=resync), client.watch()
    assert next(helped).revision == next(unhelped).revision == 1
    restored = client.restore(data=backup.getvalue(), force=True).revision
    assert [event.task_granted.framework for event in events_until(helped, restored + 1)] == [
        "a", "a"]
    assert resyncs == [restored]
    assert failure(list, unhelped).reason == "RESYNC_REQUIRED"


def test_leaving_a_watch_frees_it_and_closing_ends_the_rest(client, service):
    for _ in client.watch():
        assert service.metrics()("watchers") == 1
        break
    wait_for(lambda: service.metrics()("watchers") == 0, "the watch to end")
    with concurrent.futures.ThreadPoolExecutor() as pool, client:
        responses = pool.submit(list, client.watch())
        wait_for(lambda: service.metrics()("watchers") == 1, "the watch to begin")
    assert responses.exception() is None
    assert failure(client.get_summary).reason == "CLOSED"
