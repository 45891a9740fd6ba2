"""A plain gRPC client, with gRPC's default limits and no retries."""

import contextlib
import dataclasses

import grpc

from harness.protos import HEALTH, SCHEDULER, message_class, streaming_of, wire
from harness.waiting import PATIENCE, wait_for

_CHANNEL_OPTIONS = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1),
                    ("grpc.initial_reconnect_backoff_ms", 100),
                    ("grpc.max_reconnect_backoff_ms", 100)]


class Rpc:
    """One method. Pass the request's fields by name, or a request (for a stream, an iterator)."""

    def __init__(self, channel, method, metadata):
        self.request_class = message_class(method.input_type)
        self._metadata = metadata
        kind = "_".join("stream" if streams else "unary" for streams in streaming_of(method))
        self._call = getattr(channel, kind)(
            f"/{method.containing_service.full_name}/{method.name}",
            lambda request: request if isinstance(request, bytes) else request.SerializeToString(),
            message_class(method.output_type).FromString)

    def __call__(self, request=None, **fields):
        return self._send(self._call, request, fields)

    def future(self, request=None, **fields):
        return self._send(self._call.future, request, fields)

    def _send(self, send, request, fields):
        timeout, wait = fields.pop("timeout", PATIENCE), fields.pop("wait_for_ready", False)
        request = self.request_class(**fields) if request is None else request
        return send(request, timeout=timeout, wait_for_ready=wait, metadata=self._metadata)


class Client:
    """One connection. Every RPC is an attribute: `client.Release(framework="a", count=1)`."""

    def __init__(self, address, token=None, credentials=None, options=()):
        options = [*_CHANNEL_OPTIONS, *options]
        self.channel = (grpc.secure_channel(address, credentials, options) if credentials
                        else grpc.insecure_channel(address, options))
        self._metadata = [("authorization", f"Bearer {token}")] if token else []
        for method in SCHEDULER.methods:
            setattr(self, method.name, self.rpc(method))

    def rpc(self, method):
        return Rpc(self.channel, method, self._metadata)

    def is_healthy(self, service=""):
        reply = self.rpc(HEALTH.methods_by_name["Check"])(service=service)
        return reply.status == reply.SERVING

    def pages(self, kind, page_size=10_000, **filters):
        """`kind` is queues, servers, frameworks, tasks or reservations."""
        token = ""
        while True:
            page = getattr(self, f"List{kind.title()}")(page_size=page_size, page_token=token,
                                                        **filters)
            yield page
            if not (token := page.next_page_token):
                return

    def list(self, kind, **filters):
        return [item for page in self.pages(kind, **filters) for item in getattr(page, kind)]

    def task_ids(self, **filters):
        return [task.id for task in self.list("tasks", **filters)]

    def framework(self, name):
        return self.GetFramework(name=name).framework

    def revision(self):
        return self.GetSummary().revision

    def state(self):
        """All that can be listed, to compare with another time or another service."""
        return {kind: self.list(kind)
                for kind in ("servers", "frameworks", "tasks", "reservations")}


def until_available(call, *arguments, **fields):
    """Retries, as any client of several replicas must."""
    def attempt():
        try:
            return [call(*arguments, **fields)]
        except grpc.RpcError as error:
            if error.code() != grpc.StatusCode.UNAVAILABLE:
                raise
    return wait_for(attempt, "the service to be available")[0]


def ids_of(placements):
    return sorted(task_id for placement in placements for task_id in placement.task_ids)


@dataclasses.dataclass
class Refusal:
    code: str = ""
    message: str = ""
    reason: str = ""
    field: str = ""
    value: str = ""

    def read(self, error):
        self.code, self.message = error.code().name, error.details()
        if details := dict(error.trailing_metadata() or ()).get("grpc-status-details-bin"):
            status = wire.Status.FromString(details)
            (detail,) = status.details
            info = wire.ErrorInfo.FromString(detail.value)
            assert detail.type_url == "type.googleapis.com/google.rpc.ErrorInfo"
            assert (status.code, info.domain) == (error.code().value[0], "fairfill")
            self.reason = info.reason
            self.field, self.value = info.metadata.get("field", ""), info.metadata.get("value", "")
        return self


@contextlib.contextmanager
def refused(code, reason=None, field=None, value=None):
    """Expects an RPC to fail so. The Refusal that it gives is filled in when the block ends."""
    refusal = Refusal()
    try:
        yield refusal
    except grpc.RpcError as error:
        refusal.read(error)
    else:
        raise AssertionError(f"expected {code}, but the call succeeded")
    for name, expected in dict(code=code, reason=reason, field=field, value=value).items():
        assert expected in (None, getattr(refusal, name)), f"expected {expected}, got {refusal}"
