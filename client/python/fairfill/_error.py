"""What a failed call raises."""

import grpc
from google.protobuf.message import DecodeError

from fairfill.wire.v1 import status_pb2


class Error(Exception):
    """A failure, with the stable `reason` and, where they apply, the `field` and its `value`.

    After UNAVAILABLE or DEADLINE_EXCEEDED a write's outcome is unknown: repeat it with this
    `request_id`. The reason NO_SERVICE means that the service was never reached.
    """

    def __init__(self, code: grpc.StatusCode, message: str, reason: str = "", field: str = "",
                 value: str = "") -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message
        self.reason: str = reason or code.name
        self.field = field
        self.value = value
        self.request_id = ""

    def __str__(self) -> str:
        return f"{self.message} ({self.reason})"


def invalid_field(field: str, cause: str, value: str = "") -> Error:
    shown = f" {value!r}" if value else ""
    return Error(grpc.StatusCode.INVALID_ARGUMENT, f"{field}{shown}: {cause}", "INVALID_FIELD",
                 field, value)


def decode(failure: grpc.RpcError) -> Error:
    code, message = failure.code(), failure.details() or ""
    trailer = dict(failure.trailing_metadata() or ()).get("grpc-status-details-bin", b"")
    try:
        for detail in status_pb2.Status.FromString(trailer).details:
            if detail.type_url == "type.googleapis.com/google.rpc.ErrorInfo":
                info = status_pb2.ErrorInfo.FromString(detail.value)
                return Error(code, message, info.reason, info.metadata["field"],
                             info.metadata["value"])
    except DecodeError:
        pass  # A proxy's own error: the code and the message are all there is.
    return Error(code, message)
