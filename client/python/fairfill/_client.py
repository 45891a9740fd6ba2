"""The calls of the API."""

import functools
from collections.abc import Callable, Generator, Iterator
from typing import Any, BinaryIO, Concatenate, ParamSpec, TypeVar

import grpc

from fairfill import v1
from fairfill._connection import Attempt, Connection, Reply
from fairfill._error import Error
from fairfill._listing import Listing
from fairfill._options import Options
from fairfill._watch import watch
from fairfill._writes import identified, write_and_fill, write_in_parts

Fields = ParamSpec("Fields")
Request = TypeVar("Request")
Result = TypeVar("Result")

_LARGEST_PAGE = 10_000
_RESTORE_PART_BYTES = 1 << 20


def _takes(request: Callable[Fields, Request]) -> Callable[
        [Callable[["Client", Request], Result]], Callable[Concatenate["Client", Fields], Result]]:
    """Makes a method take its request's fields as keywords, with their types."""
    def decorate(method: Callable[["Client", Request], Result]) -> Any:
        @functools.wraps(method)
        def call(self: "Client", /, **fields: Any) -> Result:
            return method(self, request(*(), **fields))
        del call.__wrapped__  # type: ignore[attr-defined]  # Or help() shows `request`.
        return call
    return decorate


class Client:
    """A connection to fairfilld. Any thread may call any method; calls block, and raise Error.

    A method takes the fields of its request as keywords: `client.release(task_ids=[7])`.

    A call is retried until its timeout while the service is away or overloaded. Calls stay with
    one replica until it is dead, frozen or unavailable, and then move to the next. A write without
    a request_id gets one, so it happens at most once. One whose reply has `more` is continued to
    its end and the replies are joined, unless it is a dry run.
    """

    def __init__(self, address: str = "127.0.0.1:7450", *, timeout: float = 120,
                 connect_timeout: float = 10, token: str = "", tls: bool = False,
                 tls_ca_pem: str | bytes = "", tls_cert_pem: str | bytes = "",
                 tls_key_pem: str | bytes = "") -> None:
        """Checks the options. It connects at the first call.

        address: HOST:PORT or unix:PATH. For replicas, several with commas between.
        timeout: Seconds, or math.inf, for one call with all its retries; for a list or `more`,
            one part; for a watch, one outage.
        connect_timeout: Seconds to wait for a service that this client has never reached.
        token: Sent as "authorization: Bearer TOKEN".
        tls...: Any of these turns TLS on. Without tls_ca_pem, gRPC's default roots are trusted.
        """
        self._connection = Connection(Options(address, timeout, connect_timeout, token, tls,
                                              tls_ca_pem, tls_cert_pem, tls_key_pem))

    def close(self) -> None:
        """Ends the watches. Other calls, now or later, fail with the reason CLOSED."""
        self._connection.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @_takes(v1.ApplyRequest)
    def apply(self, request: v1.ApplyRequest) -> v1.ApplyResponse:
        """Creates or replaces `queues`, `servers`, `windows` and `frameworks`, all or nothing."""
        return write_and_fill(self._connection, "Apply", request, v1.ApplyResponse)

    def submit(self, *job: v1.Framework, request_id: str = "",
               dry_run: bool = False) -> v1.ApplyResponse:
        """Creates a job, one framework or the members of a gang, and fills in the same commit.

        Each gets remove_when_done, and if it has no max_tasks, wants its min_tasks or one task. A
        name that is taken is refused with the reason FRAMEWORK_EXISTS. The reply has the new tasks
        of all frameworks.
        """
        request = v1.ApplyRequest(frameworks=job, allocate=True, create_only=True,
                                  request_id=request_id, dry_run=dry_run)
        for framework in request.frameworks:
            framework.remove_when_done = True
            if not framework.HasField("max_tasks"):
                framework.max_tasks = max(framework.min_tasks, 1)
        return write_and_fill(self._connection, "Apply", request, v1.ApplyResponse)

    @_takes(v1.AdoptRequest)
    def adopt(self, request: v1.AdoptRequest) -> v1.AdoptResponse:
        """Records `tasks` that run already, whether or not they fit."""
        return self._write("Adopt", request, v1.AdoptResponse)

    @_takes(v1.RemoveQueueRequest)
    def remove_queue(self, request: v1.RemoveQueueRequest) -> v1.RemoveQueueResponse:
        """Removes the queue `name`, which must have no frameworks or queues in it."""
        return self._write("RemoveQueue", request, v1.RemoveQueueResponse)

    @_takes(v1.RemoveWindowRequest)
    def remove_window(self, request: v1.RemoveWindowRequest) -> v1.RemoveWindowResponse:
        """Removes the window `name`. Tasks that it has marked are spared."""
        return self._write("RemoveWindow", request, v1.RemoveWindowResponse)

    @_takes(v1.RemoveServerRequest)
    def remove_server(self, request: v1.RemoveServerRequest) -> v1.RemoveServerResponse:
        """Removes the server `name`. With `force`, also one that holds tasks."""
        return self._write("RemoveServer", request, v1.RemoveServerResponse)

    @_takes(v1.RemoveFrameworkRequest)
    def remove_framework(self, request: v1.RemoveFrameworkRequest) -> v1.RemoveFrameworkResponse:
        """Removes the framework `name`. With `force`, also one that holds tasks."""
        return self._write("RemoveFramework", request, v1.RemoveFrameworkResponse)

    @_takes(v1.SetMaxTasksRequest)
    def set_max_tasks(self, request: v1.SetMaxTasksRequest) -> v1.SetMaxTasksResponse:
        """Sets how many tasks `framework` wants. Without `max_tasks`, all it can get."""
        return self._write("SetMaxTasks", request, v1.SetMaxTasksResponse)

    @_takes(v1.AllocateRequest)
    def allocate(self, request: v1.AllocateRequest) -> v1.AllocateResponse:
        """Fills free room for all frameworks. Revokes nothing."""
        return write_in_parts(self._connection, "Allocate", request, v1.AllocateResponse)

    @_takes(v1.ReleaseRequest)
    def release(self, request: v1.ReleaseRequest) -> v1.ReleaseResponse:
        """Ends `task_ids`, or tasks of `framework`. With `refill`, fills their room."""
        return write_and_fill(self._connection, "Release", request, v1.ReleaseResponse)

    @_takes(v1.ReallocateRequest)
    def reallocate(self, request: v1.ReallocateRequest) -> v1.ReallocateResponse:
        """Revokes and grants tasks to restore fairness."""
        return write_in_parts(self._connection, "Reallocate", request, v1.ReallocateResponse)

    @_takes(v1.CordonRequest)
    def cordon(self, request: v1.CordonRequest) -> v1.CordonResponse:
        """Stops new tasks on `server`."""
        return self._write("Cordon", request, v1.CordonResponse)

    @_takes(v1.UncordonRequest)
    def uncordon(self, request: v1.UncordonRequest) -> v1.UncordonResponse:
        """Makes `server` active again."""
        return self._write("Uncordon", request, v1.UncordonResponse)

    @_takes(v1.DrainRequest)
    def drain(self, request: v1.DrainRequest) -> v1.DrainResponse:
        """Moves the tasks of `server` away, now and whenever room appears."""
        return write_in_parts(self._connection, "Drain", request, v1.DrainResponse)

    @_takes(v1.HeartbeatRequest)
    def heartbeat(self, request: v1.HeartbeatRequest) -> v1.HeartbeatResponse:
        """Renews the lease of `framework`."""
        return self._write("Heartbeat", request, v1.HeartbeatResponse)

    @_takes(v1.GetServerRequest)
    def get_server(self, request: v1.GetServerRequest) -> v1.GetServerResponse:
        """Reads the server `name`."""
        return self._connection.call("GetServer", request, v1.GetServerResponse)

    @_takes(v1.GetFrameworkRequest)
    def get_framework(self, request: v1.GetFrameworkRequest) -> v1.GetFrameworkResponse:
        """Reads the framework `name`."""
        return self._connection.call("GetFramework", request, v1.GetFrameworkResponse)

    @_takes(v1.GetSummaryRequest)
    def get_summary(self, request: v1.GetSummaryRequest) -> v1.GetSummaryResponse:
        """Reads the cluster's totals."""
        return self._connection.call("GetSummary", request, v1.GetSummaryResponse)

    @_takes(v1.ExplainRequest)
    def explain(self, request: v1.ExplainRequest) -> v1.ExplainResponse:
        """Says why `framework` waits."""
        return self._connection.call("Explain", request, v1.ExplainResponse)

    @_takes(v1.OptimumRequest)
    def optimum(self, request: v1.OptimumRequest) -> v1.OptimumResponse:
        """The fairest shares if tasks could be divided, with the frameworks of every page."""
        whole = self._connection.call("Optimum", request, v1.OptimumResponse)
        while whole.next_page_token:
            request.page_token = whole.next_page_token
            page = self._connection.call("Optimum", request, v1.OptimumResponse)
            whole.frameworks.extend(page.frameworks)
            whole.next_page_token = page.next_page_token
        return whole

    @_takes(v1.ListQueuesRequest)
    def list_queues(self, request: v1.ListQueuesRequest) -> Listing[v1.QueueStatus]:
        """In order of name, without the root."""
        return self._list("queues", request, v1.ListQueuesResponse)

    @_takes(v1.ListWindowsRequest)
    def list_windows(self, request: v1.ListWindowsRequest) -> Listing[v1.WindowStatus]:
        """In order of name."""
        return self._list("windows", request, v1.ListWindowsResponse)

    @_takes(v1.ListServersRequest)
    def list_servers(self, request: v1.ListServersRequest) -> Listing[v1.ServerStatus]:
        """In order of name."""
        return self._list("servers", request, v1.ListServersResponse)

    @_takes(v1.ListFrameworksRequest)
    def list_frameworks(self, request: v1.ListFrameworksRequest) -> Listing[v1.FrameworkStatus]:
        """In order of name."""
        return self._list("frameworks", request, v1.ListFrameworksResponse)

    @_takes(v1.ListTasksRequest)
    def list_tasks(self, request: v1.ListTasksRequest) -> Listing[v1.Task]:
        """In order of id: all, or those of `framework` or on `server`."""
        return self._list("tasks", request, v1.ListTasksResponse)

    @_takes(v1.ListReservationsRequest)
    def list_reservations(self, request: v1.ListReservationsRequest) -> Listing[v1.Reservation]:
        """The room that is kept for particular frameworks."""
        return self._list("reservations", request, v1.ListReservationsResponse)

    def watch(self, *, framework: str = "", after_revision: int | None = None,
              on_resync: Callable[[], int] | None = None,
              ) -> Generator[v1.WatchResponse, None, None]:
        """Yields every event once and in order, across broken connections and failovers.

        Without `after_revision` it begins when it is first read. The first response has no events,
        and neither have those that come every few seconds while nothing happens.

        If the service no longer has the next change, `on_resync` lists the state afresh and returns
        the revision of its first list. Without it, Error is raised with the reason RESYNC_REQUIRED.
        """
        request = v1.WatchRequest(framework=framework, after_revision=after_revision)
        return watch(self._connection, request, on_resync)

    def backup(self, file: BinaryIO) -> int:
        """Writes a backup and returns its revision. It is not retried once it has begun."""
        def copy(attempt: Attempt) -> int:
            revision = None
            stream = attempt.send("unary_stream", "Backup", v1.BackupRequest(), v1.BackupResponse)
            try:
                for part in stream:
                    revision = part.revision
                    file.write(part.data)
            except grpc.RpcError as failure:
                if revision is None:
                    raise
                raise Error(grpc.StatusCode.ABORTED,
                            f"the backup broke off: {failure.details()}") from None
            finally:
                stream.cancel()
            return revision or 0
        return self._connection.retrying(copy)

    @_takes(v1.RestoreRequest)
    def restore(self, request: v1.RestoreRequest) -> v1.RestoreResponse:
        """Replaces the whole state with the backup in `data`."""
        backup, request.data = request.data, b""

        def parts() -> Iterator[v1.RestoreRequest]:
            yield request
            for start in range(0, len(backup), _RESTORE_PART_BYTES):
                yield v1.RestoreRequest(data=backup[start:start + _RESTORE_PART_BYTES])
        with identified(request):
            return self._connection.retrying(lambda attempt: attempt.send(
                "stream_unary", "Restore", parts(), v1.RestoreResponse))

    def _write(self, method: str, request: Any, reply: type[Reply]) -> Reply:
        with identified(request):
            return self._connection.call(method, request, reply)

    def _list(self, field: str, request: Any, reply: type[Reply]) -> Listing[Any]:
        request.page_size = request.page_size or _LARGEST_PAGE

        def fetch(page_token: str) -> Reply:
            request.page_token = page_token
            return self._connection.call(f"List{field.title()}", request, reply)
        return Listing(fetch, field, request.page_token)
