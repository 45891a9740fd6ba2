"""What clients were told, and whether one correct scheduler could have told them all of it.

Every write is retried until it is answered, and names its revision. So no order need be searched
for: the revisions are the order, and answers, reads and watches must all agree with it.
"""

import collections
import dataclasses

Granted = collections.namedtuple("Granted", "id framework server")
Ended = collections.namedtuple("Ended", "id")
Relabelled = collections.namedtuple("Relabelled", "server version")

# Times are of one clock. `changes` is a set, and empty if there was nothing to do.
Write = collections.namedtuple("Write", "began ended revision changes")
# `tasks` is a set of Granted.
Read = collections.namedtuple("Read", "began ended revision tasks replica")
# By the time `ended`, a Watch had sent this revision.
Sighting = collections.namedtuple("Sighting", "ended revision")


class Violation(AssertionError):
    pass


@dataclasses.dataclass
class History:
    """It starts at `first_revision` with no tasks. There is one resource."""

    capacities: dict
    demands: dict
    first_revision: int
    writes: list = dataclasses.field(default_factory=list)
    reads: list = dataclasses.field(default_factory=list)
    # For each replica, the pairs of a revision and a change that its Watch sent, to the very end.
    watches: dict = dataclasses.field(default_factory=dict)
    sightings: list = dataclasses.field(default_factory=list)


def check(history):
    """Raises a Violation that names the first promise found broken."""
    log = _agreed_log(history)
    _check_answers(history, log)
    _check_states(history, log)
    _check_real_time(history)


def _require(condition, broken_promise):
    if not condition:
        raise Violation(broken_promise)


def _agreed_log(history):
    """The changes of each revision, in order."""
    (first, events), *others = history.watches.items()
    for other, its_events in others:
        _require(its_events == events, f"two orders: the watches of {first} and {other} differ")
    revisions = [revision for revision, _ in events]
    _require(revisions == sorted(revisions), "two orders: the watches go back in time")
    log = collections.defaultdict(list)
    for revision, change in events:
        log[revision].append(change)
    for expected, revision in enumerate(log, history.first_revision + 1):
        _require(revision == expected, f"lost: no watch has revision {expected}")
    return dict(log)


def _check_answers(history, log):
    unclaimed = dict(log)
    for write in history.writes:
        if write.changes:
            logged = unclaimed.pop(write.revision, [])
            _require(collections.Counter(logged) == collections.Counter(write.changes),
                     f"lost: {write} was acknowledged, but the log has {logged} for it")
    _require(not unclaimed, f"doubled: no answer accounts for the revisions {list(unclaimed)}")


def _check_states(history, log):
    reads = collections.defaultdict(list)
    for read in history.reads:
        reads[read.revision].append(read)
    tasks, used_ids, load = {}, set(), collections.Counter()
    for revision, changes in [(history.first_revision, []), *log.items()]:
        for change in changes:
            if isinstance(change, Granted):
                _require(change.id not in used_ids, f"reused: task {change.id} at {revision}")
                used_ids.add(change.id)
                tasks[change.id] = change
                load[change.server] += history.demands[change.framework]
            elif isinstance(change, Ended):
                _require(change.id in tasks, f"doubled: task {change.id} is gone by {revision}")
                task = tasks.pop(change.id)
                load[task.server] -= history.demands[task.framework]
        for server, amount in load.items():
            _require(amount <= history.capacities[server], f"overbooked: {server} at {revision}")
        for read in reads.pop(revision, []):
            _require(read.tasks == set(tasks.values()),
                     f"wrong read: {read.replica} showed other tasks at {revision}")
    _require(not reads, f"wrong read: the revisions {list(reads)} were shown, but never made")


def _check_real_time(history):
    """A revision is known once anyone has been shown it, also while its write has no answer yet."""
    calls = history.writes + history.reads
    finished = collections.deque(sorted(calls + history.sightings, key=lambda call: call.ended))
    known = history.first_revision
    for call in sorted(calls, key=lambda call: call.began):
        while finished[0].ended < call.began:
            known = max(known, finished.popleft().revision)
        if isinstance(call, Read):
            _require(call.revision >= known,
                     f"stale read: {call.replica} showed {call.revision} after {known} was known")
        else:
            _require(call.revision >= known + bool(call.changes),
                     f"out of order: {call} began after {known} was known")
