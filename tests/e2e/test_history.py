"""The checker passes a sound history, and catches each fault that is planted in it."""

import pytest

from history import Ended, Granted, History, Read, Relabelled, Sighting, Violation, Write, check

ONE, TWO, THREE = (Granted(task_id, "f", "s") for task_id in (1, 2, 3))


def commit(history, began, revision, *changes):
    history.writes.append(Write(began, began + 1, revision, set(changes)))
    for events in history.watches.values():
        events += [(revision, change) for change in changes]


@pytest.fixture
def history():
    """It ends at revision 4, with the server full."""
    history = History({"s": 4}, {"f": 2}, first_revision=1, watches={"a": [], "b": []})
    commit(history, 10, 2, ONE, TWO)
    commit(history, 20, 3, Relabelled("s", 1))
    commit(history, 30, 4, Ended(1), THREE)
    commit(history, 40, 4)
    history.reads += [Read(0, 1, 1, set(), "a"), Read(50, 51, 4, {TWO, THREE}, "b")]
    return history


def test_a_sound_history_passes(history):
    check(history)


def test_calls_that_overlap_may_take_effect_in_either_order(history):
    history.reads += [Read(30.2, 30.6, 4, {TWO, THREE}, "a"), Read(30.4, 35, 3, {ONE, TWO}, "b")]
    commit(history, 60.5, 5, Ended(2))
    commit(history, 60, 6, Ended(3))
    check(history)


def assert_caught(history, verdict):
    with pytest.raises(Violation, match=f"^{verdict}:"):
        check(history)


@pytest.mark.parametrize("revision", [4, 5])
def test_an_acknowledged_write_that_was_overwritten_or_dropped(history, revision):
    history.writes.append(Write(29, 60, revision, {Ended(2)}))
    assert_caught(history, "lost")


def test_two_writes_acknowledged_for_one_change(history):
    history.writes.append(history.writes[1])
    assert_caught(history, "lost")


def test_a_gap_in_the_revisions(history):
    commit(history, 60, 6, Ended(2))
    assert_caught(history, "lost")


def test_a_retry_that_was_applied_again(history):
    commit(history, 60, 5, Ended(2))
    commit(history, 60, 6, Ended(3))
    del history.writes[-2]
    assert_caught(history, "doubled")


def test_a_task_that_ends_twice(history):
    commit(history, 60, 5, Ended(1))
    assert_caught(history, "doubled")


def test_the_id_of_an_ended_task_given_again(history):
    commit(history, 60, 5, Ended(2), ONE)
    assert_caught(history, "reused")


def test_a_server_overbooked_for_one_revision(history):
    commit(history, 60, 5, Granted(4, "f", "s"))
    commit(history, 70, 6, Ended(4))
    assert_caught(history, "overbooked")


def test_a_replica_whose_watch_misses_a_change(history):
    del history.watches["b"][2]
    assert_caught(history, "two orders")


def test_watches_that_go_back(history):
    for events in history.watches.values():
        events.append(events.pop(0))
    assert_caught(history, "two orders")


def test_a_write_ordered_before_one_that_had_finished(history):
    commit(history, 70, 5, Ended(2))
    commit(history, 60, 6, Ended(3))
    assert_caught(history, "out of order")


def test_a_write_that_found_nothing_to_do_in_an_old_state(history):
    commit(history, 60, 3)
    assert_caught(history, "out of order")


@pytest.mark.parametrize("reads", [
    [Read(32, 33, 3, {ONE, TWO}, "a")],
    [Read(30.1, 30.2, 4, {TWO, THREE}, "b"), Read(30.3, 30.4, 3, {ONE, TWO}, "a")],
], ids=["a write", "a read"])
def test_a_read_older_than_a_finished_call(history, reads):
    history.reads += reads
    assert_caught(history, "stale read")


def test_a_leader_that_reads_from_before_its_own_commit_in_flight(history):
    commit(history, 60, 5, Ended(2))
    history.reads.append(Read(60.5, 60.6, 4, {TWO, THREE}, "a"))
    history.sightings.append(Sighting(60.55, 5))
    check(history)
    history.sightings.append(Sighting(60.4, 5))
    assert_caught(history, "stale read")


@pytest.mark.parametrize("revision", [4, 5])
def test_a_read_of_a_state_that_never_was(history, revision):
    history.reads.append(Read(60, 61, revision, {TWO}, "a"))
    assert_caught(history, "wrong read")
