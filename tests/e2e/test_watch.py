"""Watch is ordered, gapless and resumable, and with List gives an exact mirror."""

import json
import random
import time

import pytest

from harness.client import refused
from harness.clusters import bulky_server, framework, server
from harness.protos import v1
from harness.waiting import PATIENCE, repeating, wait_for
from harness.watching import Watcher, kind_of, watch_command


def make_history(client):
    """Five revisions."""
    client.Apply(servers=[server("s", 2)], frameworks=[framework("a"), framework("b")])
    client.Allocate()
    client.Release(framework="a")
    client.Cordon(server="s")
    return client.RemoveFramework(name="b", force=True).revision


def test_events_come_in_order_from_any_revision_and_after_a_restart(service):
    live = Watcher(service.client)
    last = make_history(service.client)
    events = live.until(last)
    assert [(event.revision, kind_of(event)) for event in events] == [
        (1, "server_put"), (1, "framework_put"), (1, "framework_put"), (2, "task_granted"),
        (2, "task_granted"), (3, "task_ended"), (4, "server_put"), (5, "task_ended"),
        (5, "framework_removed")]
    assert [(end.id, end.reason) for end in live.changes("task_ended", 2)] == [
        (1, v1.END_REASON_RELEASED), (2, v1.END_REASON_REMOVED)]

    client = service.crash_and_restart().client
    for after in range(last):
        assert Watcher(client, after_revision=after).until(last) == [
            event for event in events if event.revision > after]
    from_now = Watcher(client)
    assert from_now.revision == last
    assert len(from_now.until(client.Uncordon(server="s").revision)) == 1


def test_a_filter_passes_one_frameworks_changes(service):
    watcher = Watcher(service.client, framework="b")
    events = watcher.until(make_history(service.client))
    assert [kind_of(event) for event in events] == [
        "framework_put", "task_granted", "task_ended", "framework_removed"]
    assert events[1].task_granted.framework == "b"


def listing(client, page_size):
    """The objects by kind and key, and the revisions of the pages."""
    objects, revisions = {}, []
    for kind in "servers", "frameworks", "tasks":
        for page in client.pages(kind, page_size):
            revisions.append(page.revision)
            for item in getattr(page, kind):
                item = item if kind == "tasks" else getattr(item, kind[:-1])
                objects[kind[:-1], item.id if kind == "tasks" else item.name] = item
    return objects, revisions


def apply_event(mirror, event):
    kind, verb = kind_of(event).split("_")
    change = getattr(event, kind_of(event))
    key = change.id if kind == "task" else change if verb == "removed" else change.name
    if verb in ("removed", "ended"):
        mirror.pop((kind, key), None)
    else:
        mirror[kind, key] = change


def test_list_and_watch_mirror_a_changing_cluster(start):
    service = start("--hold-back-after", "off")
    client, writer, chance = service.client, service.connect(), random.Random(1)
    frameworks = [framework(f"f{i}") for i in range(10)]
    writer.Apply(servers=[server(f"s{i}", 5) for i in range(60)], frameworks=frameworks)
    writer.Allocate()

    def churn():
        host, owner = f"s{chance.randrange(60)}", chance.choice(frameworks)
        writer.RemoveServer(name=host, force=True)
        writer.RemoveFramework(name=owner["name"], force=True)
        writer.Apply(servers=[server(host, chance.randint(1, 9))], frameworks=[owner])
        writer.Allocate()
        writer.SetMaxTasks(framework=owner["name"], max_tasks=chance.randint(20, 60))

    def listing_during_writes():
        mirror, revisions = listing(client, page_size=3)
        return len(set(revisions)) >= 10 and (mirror, revisions[0])

    with repeating(churn):
        mirror, first = wait_for(listing_during_writes, "writes between the pages")
        watcher = Watcher(client, after_revision=first)
    truth, (last, *_) = listing(client, page_size=10_000)
    assert mirror != truth
    for event in watcher.until(last):
        apply_event(mirror, event)
    assert mirror == truth
    assert {event.revision for event in watcher.events} == set(range(first + 1, last + 1))


def test_a_revision_that_is_not_retained_needs_a_resync(start):
    client = start("--watch-history", 2).client
    last = make_history(client)
    assert Watcher(client, after_revision=last - 2).until(last)
    for after in last - 3, last + 1:
        with refused("OUT_OF_RANGE", "RESYNC_REQUIRED", "after_revision", str(after)):
            Watcher(client, after_revision=after)


def test_a_slow_reader_holds_up_nobody_and_needs_a_resync(start):
    service = start("--watch-history", 20)
    slow = Watcher(service.connect(options=[("grpc.http2.bdp_probe", 0)]))
    quick = Watcher(service.connect())
    for version in range(120):
        quick.until(service.client.Apply(servers=[bulky_server("s", 100, version)]).revision)
    with refused("OUT_OF_RANGE", "RESYNC_REQUIRED"):
        slow.read_to_end()
    assert slow.events == quick.events[:len(slow.events)]


def test_a_quiet_stream_stays_open_under_keepalive_pings(service):
    watcher = Watcher(service.connect(options=[("grpc.keepalive_time_ms", 1000),
                                               ("grpc.http2.max_pings_without_data", 0)]))
    # Five seconds. By default, gRPC hangs up after the third ping.
    assert not watcher.read().events
    assert watcher.until(service.client.Apply(servers=[server("s", 1)]).revision)


def test_sigterm_ends_streams_and_the_service(service):
    watchers = [Watcher(service.client) for _ in range(3)]
    service.process.terminate()
    for watcher in watchers:
        with refused("UNAVAILABLE", "SHUTTING_DOWN"):
            watcher.read_to_end()
    service.stop()
    assert service.log("stopped")


def test_sigterm_does_not_wait_for_a_reader_that_is_stuck(service):
    stuck = Watcher(service.connect(options=[("grpc.http2.bdp_probe", 0)]), timeout=10 * PATIENCE)
    for version in range(80):
        service.client.Apply(servers=[bulky_server("s", 100, version)])
    began = time.monotonic()
    service.stop()
    assert time.monotonic() - began < 30, "Kubernetes would have killed it"
    stuck.stream.cancel()


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_the_command_follows_the_service_across_a_restart(service, end):
    service.client.Apply(servers=[server("s", 1)], frameworks=[framework("a")])
    with watch_command(service.address, "a", "--json", "--after-revision", "0") as output:
        assert json.loads(output.readline())["framework_put"]["name"] == "a"
        getattr(service, end)()
        service.start().client.Allocate()
        event = json.loads(output.readline())
        assert (event["revision"], event["task_granted"]["id"]) == (2, 1)


def test_the_command_marks_a_gap_and_prints_for_people(start):
    service = start("--watch-history", 3)
    last = make_history(service.client)
    with watch_command(service.address, "--after-revision", "2") as output:
        assert "task 1 of a on s: released" in output.readline()
    with watch_command(service.address, "--json", "--after-revision", "0") as output:
        assert json.loads(output.readline()) == {"revision": last, "resync": True}
        service.client.RemoveServer(name="s")
        assert json.loads(output.readline())["server_removed"] == "s"
