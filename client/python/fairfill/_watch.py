"""A watch that outlives its streams."""

import math
from collections.abc import Callable, Generator

import grpc

from fairfill import v1
from fairfill._connection import Connection
from fairfill._error import Error
from fairfill._retry import Backoff, is_transient


class _Cursor:
    """A stream can break within a revision but resume only at its start. This drops the repeats."""

    def __init__(self, request: v1.WatchRequest) -> None:
        self._request = request
        # Each is a revision and an event in it: on the present stream, and on any.
        self._received = self._delivered = (0, 0)

    def resume(self) -> v1.WatchRequest:
        self._received = (0, 0)
        return self._request

    def jump_to(self, revision: int) -> None:
        self._request.after_revision = revision
        self._delivered = (0, 0)

    def advance(self, response: v1.WatchResponse) -> None:
        repeated = 0
        for event in response.events:
            revision, count = self._received
            self._received = (event.revision, count + 1 if event.revision == revision else 1)
            repeated += self._received <= self._delivered
        del response.events[:repeated]
        self._delivered = max(self._delivered, self._received)
        self._request.after_revision = max(self._request.after_revision, response.revision)


def _stream(connection: Connection, request: v1.WatchRequest,
            connect_by: float) -> Generator[v1.WatchResponse, None, None]:
    with connection.attempt(connect_by, math.inf) as attempt:
        stream = attempt.send("unary_stream", "Watch", request, v1.WatchResponse)
        try:
            yield from stream
        finally:
            stream.cancel()
    raise Error(grpc.StatusCode.UNAVAILABLE, "the watch ended")


def watch(connection: Connection, request: v1.WatchRequest,
          on_resync: Callable[[], int] | None) -> Generator[v1.WatchResponse, None, None]:
    cursor = _Cursor(request)
    backoff = Backoff(connection.options.timeout)
    while True:
        heard = False
        try:
            for response in _stream(connection, cursor.resume(), backoff.deadline):
                heard = True
                cursor.advance(response)
                yield response
        except Error as error:
            if error.reason == "CLOSED":
                return
            if error.reason == "RESYNC_REQUIRED" and on_resync:
                cursor.jump_to(on_resync())
            elif not is_transient(error):
                raise
            if heard:
                backoff = Backoff(connection.options.timeout)
            if not backoff.wait():
                raise
