"""With the longest names, every reply still fits the 4 MiB that a default client accepts."""

import pytest

from harness.client import ids_of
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
