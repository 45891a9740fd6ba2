"""A client's settings, and the gRPC channels that follow from them."""

import dataclasses
import re

import grpc

from fairfill._error import invalid_field

_UNIX_SOCKET = re.compile(r"unix(-abstract)?:.+")
_HOST_AND_PORT = re.compile(r"(?:dns:(?://[^/]*/)?|ipv[46]:)?([!-.0-~]+):([0-9]{1,5})")
_LOCAL_HOST = re.compile(r"127\.[0-9.]+|0\.0\.0\.0|\[::1?\]|(.*\.)?localhost", re.IGNORECASE)


def _is_local(address: str) -> bool:
    """Raises an error for what is no address."""
    if _UNIX_SOCKET.fullmatch(address):
        return True
    parts = _HOST_AND_PORT.fullmatch(address)
    if not parts or not 0 < int(parts[2]) <= 65535:
        raise invalid_field("address", "expected HOST:PORT, such as 127.0.0.1:7450", address)
    return bool(_LOCAL_HOST.fullmatch(parts[1]))


def _checked_pem(field: str, pem: str | bytes, kind: str) -> bytes | None:
    encoded = (pem.encode() if isinstance(pem, str) else pem).removeprefix(b"\xef\xbb\xbf")
    if encoded and f"{kind}-----".encode() not in encoded:
        raise invalid_field(field, f"holds no {kind.lower()} in PEM form")
    return encoded or None


@dataclasses.dataclass(frozen=True, repr=False)
class Options:
    address: str
    timeout: float
    connect_timeout: float
    token: str
    tls: bool
    tls_ca_pem: str | bytes
    tls_cert_pem: str | bytes
    tls_key_pem: str | bytes

    def __post_init__(self) -> None:
        for field in ("timeout", "connect_timeout"):
            if not getattr(self, field) > 0:
                raise invalid_field(field, "must be above zero")
        if not re.fullmatch(r"[!-~]*", self.token):
            raise invalid_field("token", "must be one word of visible ASCII characters")
        if bool(self.tls_cert_pem) != bool(self.tls_key_pem):
            raise invalid_field("tls_cert_pem", "mutual TLS needs both a certificate and its key")

    def open_channels(self) -> list[grpc.Channel]:
        addresses = [address.strip() for address in self.address.split(",")]
        arguments = [self._arguments(address, len(addresses) > 1) for address in addresses]
        if not (self.tls or self.tls_ca_pem or self.tls_cert_pem):
            return list(map(grpc.insecure_channel, addresses, arguments))
        credentials = grpc.ssl_channel_credentials(
            _checked_pem("tls_ca_pem", self.tls_ca_pem, "CERTIFICATE"),
            _checked_pem("tls_key_pem", self.tls_key_pem, "PRIVATE KEY"),
            _checked_pem("tls_cert_pem", self.tls_cert_pem, "CERTIFICATE"))
        return [grpc.secure_channel(address, credentials, each)
                for address, each in zip(addresses, arguments)]

    def _arguments(self, address: str, has_replicas: bool) -> list[tuple[str, int]]:
        # Pings during a call tell a frozen replica from a slow call, which a deadline cannot.
        patience_ms = round(1000 * (min(max(self.timeout / 4, 1), 6) if has_replicas else 20))
        return [
            ("grpc.keepalive_time_ms", 1_000 if has_replicas else 10_000),
            ("grpc.keepalive_timeout_ms", patience_ms),
            ("grpc.http2.ping_timeout_ms", patience_ms),  # Newer gRPCs use this.
            ("grpc.http2.max_pings_without_data", 0),
            ("grpc.min_reconnect_backoff_ms", patience_ms),  # In truth the limit on a handshake.
            # By default gRPC waits up to two minutes before it looks for a restarted service.
            ("grpc.initial_reconnect_backoff_ms", 100),
            ("grpc.max_reconnect_backoff_ms", 1_000),
            ("grpc.use_local_subchannel_pool", 1),
            ("grpc.enable_http_proxy", int(not _is_local(address)))]
