"""A gRPC channel to each replica, and the choice among them."""

import contextlib
import math
import queue
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message

from fairfill._error import Error, decode
from fairfill._options import Options
from fairfill._retry import Backoff, is_transient

Result = TypeVar("Result")
Reply = TypeVar("Reply", bound=Message)

# How long one replica gets to connect before the next is tried as well.
_HEAD_START_SECONDS = 0.1
_PROBE = "/grpc.health.v1.Health/Check"


def _seconds_until(deadline: float) -> float | None:
    return None if deadline == math.inf else max(deadline - time.monotonic(), 0)


class Attempt:
    """One try, at one replica."""

    def __init__(self, channel: grpc.Channel, token: str, deadline: float) -> None:
        self._channel = channel
        self._metadata = [("authorization", f"Bearer {token}")] if token else []
        self._deadline = deadline

    def send(self, kind: str, method: str, request: Message | Iterator[Message],
             reply: type[Message]) -> Any:
        """`kind` is one of gRPC's, such as "unary_stream"."""
        rpc = getattr(self._channel, kind)(
            f"/fairfill.v1.Scheduler/{method}", lambda each: each.SerializeToString(),
            reply.FromString)
        return rpc(request, timeout=_seconds_until(self._deadline), metadata=self._metadata)


class Connection:
    def __init__(self, options: Options) -> None:
        self.options = options
        self._channels = options.open_channels()
        self._preferred = 0
        self._answering: int | None = None  # The replica that needs no probe.
        self._ever_connected = False
        self._closed = False

    def close(self) -> None:
        self._closed = True
        for channel in self._channels:
            channel.close()

    def call(self, method: str, request: Message, reply: type[Reply]) -> Reply:
        return self.retrying(lambda attempt: attempt.send("unary_unary", method, request, reply))

    def retrying(self, run: Callable[[Attempt], Result]) -> Result:
        backoff = Backoff(self.options.timeout)
        while True:
            try:
                with self.attempt(backoff.deadline, backoff.deadline) as attempt:
                    return run(attempt)
            except Error as error:
                if not (is_transient(error) and backoff.wait()):
                    raise

    @contextlib.contextmanager
    def attempt(self, connect_by: float, finish_by: float) -> Iterator[Attempt]:
        """Waits for a replica, and turns gRPC's errors into ours."""
        index = self._answering
        try:
            if index is None:
                index = self._answering = self._connect(connect_by)
            yield Attempt(self._channels[index], self.options.token, finish_by)
        except (grpc.RpcError, ValueError) as failure:  # A closed channel raises either.
            if self._closed:
                raise Error(grpc.StatusCode.CANCELLED, "the client is closed", "CLOSED") from None
            if index is None or not isinstance(failure, grpc.RpcError):
                raise
            error = decode(failure)
            if is_transient(error) or error.code == grpc.StatusCode.DEADLINE_EXCEEDED:
                self._preferred, self._answering = (index + 1) % len(self._channels), None
            raise error from None

    def _connect(self, deadline: float) -> int:
        """Returns the first replica to answer a probe, which the preferred one gets first."""
        if not self._ever_connected:
            deadline = min(deadline, time.monotonic() + self.options.connect_timeout)
        count, first = len(self._channels), self._preferred
        ended: queue.SimpleQueue[tuple[int, grpc.StatusCode]] = queue.SimpleQueue()
        with contextlib.ExitStack() as probes:
            for turn in range(count):
                probes.callback(self._probe((first + turn) % count, deadline, ended).cancel)
                with contextlib.suppress(queue.Empty):
                    index, code = ended.get(timeout=_HEAD_START_SECONDS if turn + 1 < count
                                            else None)
                    if code != grpc.StatusCode.DEADLINE_EXCEEDED:
                        self._ever_connected = True
                        return index
        raise self._unreachable(self._channels[first])

    def _probe(self, index: int, deadline: float,
               ended: "queue.SimpleQueue[tuple[int, grpc.StatusCode]]") -> grpc.Future:
        probe = self._channels[index].unary_unary(_PROBE).future(
            b"", timeout=_seconds_until(deadline), wait_for_ready=True)
        probe.add_done_callback(lambda done: ended.put((index, done.code())))
        return probe

    def _unreachable(self, channel: grpc.Channel) -> Error:
        # Only a call that does not wait reveals why the channel is down.
        probe = channel.unary_unary(_PROBE).future(b"", timeout=0.25)
        cause = "no reply"
        if probe.code() == grpc.StatusCode.UNAVAILABLE:
            cause = probe.details().rpartition(": ")[2].rpartition("SSL routines::")[2]
        reason, still = ("CONNECTION_LOST", " any more") if self._ever_connected else (
            "NO_SERVICE", "")
        # gRPC gives no account when it cannot load the credentials.
        cause = cause or "a certificate is unreadable, or does not match its key"
        return Error(grpc.StatusCode.UNAVAILABLE,
                     f"no service answers at {self.options.address}{still}: {cause}", reason)
