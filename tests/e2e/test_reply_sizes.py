"""With the longest names, every reply still fits the 4 MiB that a default client accepts."""

import pytest

from harness.client import ids_of, until_available
from harness.clusters import framework, server
from harness.protos import v1
from harness.watching import Watcher

MANY = 9_000  # Pairs of names take 4.5 MB.


def long(name):
    return str(name).rjust(253, "n")


def to_the_end(rpc, **request):
    replies = [rpc(**request)]
    while replies[-1].more:
        replies.append(rpc(**request))
    assert len(replies) > 1, "the test is too small to need a second reply"
    return replies


def all_ids(replies, field):
    return ids_of(each for reply in replies for each in getattr(reply, field))


@pytest.fixture
def client(start):
    return start("--hold-back-after", "off").client


@pytest.fixture
def many_servers(client):
    client.Apply(servers=[server(long(i), 1) for i in range(MANY)],
                 frameworks=[framework(long("a"))])
    assert all_ids(to_the_end(client.Allocate), "placements") == list(range(1, MANY + 1))
    return client


@pytest.fixture
def many_frameworks(client):
    client.Apply(servers=[server(long("s"), MANY)],
                 frameworks=[framework(long(i), max_tasks=1) for i in range(MANY)])
    assert len(all_ids(to_the_end(client.Allocate), "placements")) == MANY
    return client


def test_lists_and_watch(many_servers):
    client = many_servers
    assert len(client.list("tasks")) == len(client.list("servers")) == MANY
    assert len(Watcher(client, after_revision=0).until(client.revision())) == 2 * MANY + 1


def test_release_with_refill_and_removal_of_a_framework(many_servers):
    client = many_servers
    reply = client.Release(framework=long("a"), refill=True)
    assert reply.released_tasks == MANY and reply.more
    rest = client.Allocate()
    assert not rest.more and len(all_ids([reply, rest], "placements")) == MANY
    assert client.RemoveFramework(name=long("a"), force=True).released_tasks == MANY


@pytest.mark.parametrize("mode", [v1.REALLOCATE_MODE_MINIMAL, v1.REALLOCATE_MODE_FULL])
def test_reallocate(many_servers, mode):
    client = many_servers
    client.Apply(frameworks=[framework(long("b"))])
    replies = to_the_end(client.Reallocate, mode=mode)
    assert len(all_ids(replies, "evictions")) == MANY // 2
    assert all_ids(replies, "placements") == client.task_ids(framework=long("b"))
    assert client.framework(long("b")).tasks == MANY // 2


def test_drain_and_removal_of_a_server(many_frameworks):
    client = many_frameworks
    assert client.Drain(server=long("s"), dry_run=True).stuck
    client.Apply(servers=[server(long("t"), MANY)])
    assert client.Drain(server=long("s"), dry_run=True).more
    assert client.RemoveServer(name=long("s"), force=True).released_tasks == MANY
    assert client.Allocate().waiting
    assert len(client.list("frameworks")) == MANY


def one_gang():
    """It starts in one step, on all the servers."""
    return [framework(long(member), gang="g", min_tasks=MANY // 2, max_tasks=MANY // 2)
            for member in "xy"]


def small_servers():
    return [server(long(i), 1) for i in range(MANY)]


def test_a_gang_that_no_reply_can_list_starts_whole_and_is_told_in_parts(client):
    client.Apply(servers=small_servers(), frameworks=one_gang())
    planned = [client.Allocate(dry_run=True, dry_run_skip=skip) for skip in range(3)]
    assert [reply.more for reply in planned] == [True, True, False]

    replies = [client.Allocate(request_id="first")]
    assert client.GetSummary().tasks == MANY > len(ids_of(replies[0].placements))
    assert not client.Allocate(dry_run=True).placements, "a dry run takes no part"
    for request_id in "second", "third":
        replies.append(client.Allocate(request_id=request_id))
        assert client.Allocate(request_id=request_id) == replies[-1]
        assert client.Allocate(request_id="first") == replies[0]
    assert [(each.placements, each.more) for each in replies] == [
        (each.placements, each.more) for each in planned]
    assert all_ids(replies, "placements") == client.task_ids()


def test_what_an_apply_or_a_release_cannot_list_comes_from_allocate(client):
    applied = client.Apply(servers=small_servers(), frameworks=one_gang(), allocate=True)
    assert applied.more and applied.servers.created == MANY
    first_ids = client.task_ids()
    assert all_ids([applied, *to_the_end(client.Allocate)], "placements") == first_ids

    released = client.Release(task_ids=first_ids, refill=True)
    assert released.more and released.released_tasks == MANY == len(first_ids)
    assert all_ids([released, *to_the_end(client.Allocate)], "placements") == client.task_ids()


def test_to_hear_of_all_adopted_tasks_causes_no_fill(client):
    running = {long(i): 1 for i in range(MANY)}
    applied = client.Apply(servers=[*small_servers(), server("free", 1)],
                           frameworks=[framework(long("a"), running=running)])
    rest = client.Allocate()
    assert applied.more and not rest.more
    assert all_ids([applied, rest], "placements") == client.task_ids() == list(range(1, MANY + 1))


def test_a_start_that_needs_more_evictions_than_a_reply_holds(many_frameworks):
    client = many_frameworks
    victims = client.task_ids()
    client.Apply(frameworks=[framework(long("big"), MANY, max_tasks=1, priority=1)])
    replies = to_the_end(client.Reallocate)
    assert all_ids(replies, "evictions") == victims
    assert all_ids(replies, "placements") == client.task_ids(framework=long("big")) != []
    assert not replies[0].placements, "evictions come first"


def test_after_a_restart_the_unsent_parts_are_gone_and_the_list_is_whole(service):
    service.client.Apply(servers=small_servers(), frameworks=one_gang())
    first = service.client.Allocate(request_id="first")
    client = service.crash_and_restart().client
    assert first.more and until_available(client.Allocate, request_id="first") == first
    rest = client.Allocate()
    assert not rest.more and not rest.placements and len(client.task_ids()) == MANY
