"""A retry gets the first answer, whenever it comes."""

import pytest

import crashes
from harness.client import ids_of, refused
from harness.clusters import framework, seconds, server
from harness.waiting import wait_for

RELEASE = {"request_id": "r", "framework": "a", "count": 2}


@pytest.fixture
def filled(start, syncs):
    service = start(env=syncs.env)
    service.client.Apply(servers=[server("s", 10)], frameworks=[framework("a")])
    service.client.Allocate()
    return service


@pytest.mark.disk
def test_a_retry_during_the_first_attempt(filled, syncs):
    client = filled.client
    with syncs.stalling(lambda: client.Release.future(**RELEASE)) as first:
        retries = [client.Release.future(**RELEASE) for _ in range(3)]
        wait_for(lambda: filled.metrics()("queued_writes") == 3, "the retries to queue")
        assert not first.done(), "it answered before the change was on disk"
        assert len(client.task_ids()) == 10, "it showed what is not on disk"
    assert [retry.result() for retry in retries] == [first.result()] * 3
    assert len(client.task_ids()) == 8


@pytest.mark.disk
def test_attempts_that_share_a_commit(filled, syncs):
    client = filled.client
    with syncs.stalling(lambda: client.Cordon.future(server="s")):
        attempts = [client.Release.future(**RELEASE) for _ in range(2)]
        wait_for(lambda: filled.metrics()("queued_writes") == 2, "the attempts to queue")
    assert attempts[0].result() == attempts[1].result()
    assert len(client.task_ids()) == 8


@pytest.mark.disk
def test_a_caller_that_gave_up_finds_its_tasks(filled, syncs):
    client = filled.client
    client.Release(framework="a")
    with syncs.stalling(lambda: client.Allocate.future(request_id="r")) as first:
        assert first.cancel()
    listed = wait_for(lambda: client.task_ids(framework="a"), "the grant")
    assert ids_of(client.Allocate(request_id="r").placements) == listed


def test_a_retry_after_the_answer_and_after_restarts(filled):
    first = filled.client.Release(**RELEASE)
    assert ids_of(first.released) == [9, 10]
    filled.client.Allocate()
    after = filled.client.state()
    assert filled.client.Release(**RELEASE) == first
    assert filled.crash_and_restart().client.Release(**RELEASE) == first
    filled.stop()
    assert filled.start().client.Release(**RELEASE) == first
    assert filled.client.state() == after


def test_an_answer_that_changed_nothing_is_kept_too(filled):
    first = filled.client.Allocate(request_id="full")
    filled.client.Release(framework="a")
    assert filled.crash_and_restart().client.Allocate(request_id="full") == first
    assert filled.client.task_ids() == []


@pytest.mark.disk
def test_a_heartbeat_that_changes_nothing_needs_no_disk(filled, syncs):
    filled.client.Apply(frameworks=[framework("a", lease=seconds(3600))])
    with syncs.failing():
        assert not filled.client.Heartbeat(request_id="beat", framework="a").was_expired
    assert filled.metrics()("commit_failures_total") == 0


def test_a_heartbeat_that_found_its_lease_expired_says_so_again(filled):
    filled.client.Apply(frameworks=[framework("a", lease=seconds(1))])
    wait_for(lambda: filled.client.framework("a").lease_expired, "the lease to run out")
    assert filled.client.Heartbeat(request_id="beat", framework="a").was_expired
    assert filled.crash_and_restart().client.Heartbeat(request_id="beat", framework="a").was_expired


def test_the_same_id_with_other_content_is_refused(filled):
    filled.client.Release(**RELEASE)
    client = filled.crash_and_restart().client
    with refused("ALREADY_EXISTS", "REQUEST_ID_REUSED", "request_id", "r"):
        client.Release(**RELEASE | {"count": 3})
    client.Cordon(request_id="c", server="s")
    with refused("ALREADY_EXISTS", "REQUEST_ID_REUSED"):
        client.Drain(request_id="c", server="s")  # The same bytes, to another method.
    assert len(client.task_ids()) == 8


def test_a_dry_run_or_a_refusal_does_not_use_up_an_id(filled):
    filled.client.Release(**RELEASE, dry_run=True)
    with refused("NOT_FOUND"):
        filled.client.Cordon(request_id="r", server="other")
    filled.client.Release(**RELEASE)
    assert len(filled.client.task_ids()) == 8


def test_each_caller_has_ids_of_its_own(start, tmp_path):
    (tmp_path / "tokens").write_text(f"{'x' * 16},admin,first\n{'y' * 16},admin,second\n")
    service = start("--tokens", tmp_path / "tokens")
    first, second = service.connect("x" * 16), service.connect("y" * 16)
    first.Apply(servers=[server("s", 10)], frameworks=[framework("a")])
    first.Allocate()
    assert [ids_of(each.Release(**RELEASE).released) for each in (first, second, first)] == [
        [9, 10], [7, 8], [9, 10]]


@pytest.mark.disk
def test_kills_at_random_moments_lose_and_double_nothing(tmp_path):
    figures = crashes.run(tmp_path / "data", kills=10, seed=1)
    assert figures["snapshots (at least)"] > 0 and figures["calls retried"] > 0
