"""Writes: their request ids, and the parts of one that a reply cannot hold."""

import contextlib
from collections.abc import Iterator
from typing import Any, TypeVar

from fairfill import v1
from fairfill._connection import Connection
from fairfill._error import Error
from fairfill._request_id import new_request_id, part_id

Reply = TypeVar("Reply", v1.AllocateResponse, v1.ReallocateResponse, v1.DrainResponse)
Filled = TypeVar("Filled", v1.ApplyResponse, v1.ReleaseResponse)


@contextlib.contextmanager
def identified(request: Any) -> Iterator[str]:
    """Gives a write its id, and any error that id too."""
    if not request.request_id and not request.dry_run:
        request.request_id = new_request_id()
    request_id = request.request_id
    try:
        yield request_id
    except Error as error:
        error.request_id = request_id
        raise


def write_in_parts(connection: Connection, method: str, request: Any, reply: type[Reply],
                   part: int = 0) -> Reply:
    """What was done adds up. The rest, such as who still waits, is as the last reply has it."""
    done = reply()
    with identified(request) as request_id:
        while True:
            request.request_id = part_id(request_id, part)
            last = connection.call(method, request, reply)
            if isinstance(last, v1.ReallocateResponse) and request.HasField("max_evictions"):
                evicted = sum(len(each.task_ids) for each in last.evictions)
                request.max_evictions = max(request.max_evictions - evicted, 0)
            if not last.more or request.dry_run:
                done.MergeFrom(last)
                return done
            for field in ("placements", "evictions", "reservations"):
                if hasattr(last, field):
                    getattr(done, field).extend(getattr(last, field))
            part += 1


def write_and_fill(connection: Connection, method: str, request: Any,
                   reply: type[Filled]) -> Filled:
    """A write that may also fill, and leaves what its reply cannot hold to Allocate."""
    with identified(request) as request_id:
        whole = connection.call(method, request, reply)
    if whole.more and not request.dry_run:
        rest = write_in_parts(connection, "Allocate", v1.AllocateRequest(request_id=request_id),
                              v1.AllocateResponse, part=1)
        whole.placements.extend(rest.placements)
        whole.revision, whole.more = rest.revision, False
    return whole
