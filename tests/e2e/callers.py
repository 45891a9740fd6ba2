"""Plain gRPC clients that know nothing of leaders, and note all that they are told in a History."""

import contextlib
import time

import grpc

from crashes import Orchestrator
from harness.client import ids_of
from harness.waiting import PATIENCE
from harness.watching import Watcher, kind_of
from history import Ended, Granted, Read, Relabelled, Sighting, Write

# Seconds for one attempt, and between calls.
ATTEMPT = 3
PAUSE = 0.03
# gRPC itself cancels a call that reaches a server just as it stops.
RETRIED = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED,
           grpc.StatusCode.CANCELLED)


@contextlib.contextmanager
def bearing_outages():
    try:
        yield
    except grpc.RpcError as error:
        if error.code() not in RETRIED:
            raise
    time.sleep(PAUSE)


class Writer(Orchestrator):
    def __init__(self, endpoint, name, seed, history):
        super().__init__(endpoint, name, seed)
        self.last_change_began = 0
        self._history, self._patience = history, 2 * PATIENCE

    def give_up(self):
        self._patience = ATTEMPT

    def apply_unrecorded(self, **fields):
        super()._write(self._client.Apply, **fields)

    def _write(self, rpc, **fields):
        began = time.monotonic()
        reply = super()._write(rpc, **fields)
        changes = self._changes_in(reply)
        self._history.writes.append(Write(began, self._answered_at, reply.revision, changes))
        if changes:
            self.last_change_began = began
        return reply

    def _changes_in(self, reply):
        if hasattr(reply, "servers"):
            return {Relabelled(self.name, self.version)}
        return ({Ended(task_id) for task_id in ids_of(getattr(reply, "released", []))}
                | {Granted(task_id, each.framework, each.server)
                   for each in reply.placements for task_id in each.task_ids})

    def _insist(self, rpc, request):
        """Each attempt has a deadline, since a paused replica neither answers nor hangs up."""
        began, reply = time.monotonic(), None
        while reply is None:
            assert time.monotonic() < began + self._patience, f"no answer to {request.request_id}"
            self.counts["attempts"] += 1
            with bearing_outages():
                reply = rpc(request, timeout=ATTEMPT)
                self._answered_at = time.monotonic()
                self.counts["answers"] += 1
        return reply


def _granted(task):
    return Granted(task.id, task.framework, task.server)


class Reader:
    """Keeps to one replica, and does not retry, so that each read is judged by its own start."""

    def __init__(self, endpoint, replica, history):
        self.last_attempt_began = self.last_answer_began = 0
        self._client, self._replica, self._history = endpoint.connect(), replica, history

    def step(self):
        self.last_attempt_began = began = time.monotonic()
        with bearing_outages():
            reply = self._client.ListTasks(timeout=ATTEMPT)
            self._history.reads.append(Read(began, time.monotonic(), reply.revision,
                                            set(map(_granted, reply.tasks)), self._replica))
            self.last_answer_began = began


class Mirror:
    """Follows one replica's Watch, and resumes it there whenever it ends."""

    _CHANGES = {
        "task_granted": _granted,
        "task_ended": lambda task: Ended(task.id),
        "server_put": lambda server: Relabelled(server.name, int(server.labels["version"])),
    }

    def __init__(self, endpoint, replica, history):
        self.revision = history.first_revision
        self._client, self._watcher = endpoint.connect(), None
        self._events = history.watches[replica] = []
        self._sightings = history.sightings

    def step(self):
        watcher, self._watcher = self._watcher, None
        with bearing_outages():
            watcher = watcher or Watcher(self._client, after_revision=self.revision)
            watcher.read()
            self._sightings.append(Sighting(time.monotonic(), watcher.revision))
            # The rest is a revision in part, which a resumed stream would send again.
            while watcher.events and watcher.events[0].revision <= watcher.revision:
                event = watcher.events.pop(0)
                kind = kind_of(event)
                self._events.append((event.revision, self._CHANGES[kind](getattr(event, kind))))
            self.revision, self._watcher = watcher.revision, watcher

    def read_until(self, revision):
        deadline = time.monotonic() + PATIENCE
        while self.revision < revision:
            assert time.monotonic() < deadline, f"a watch stays at {self.revision} of {revision}"
            self.step()
