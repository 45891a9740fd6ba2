"""The ids that make a write safe to repeat."""

import secrets

_LONGEST_ID_BYTES = 128


def new_request_id() -> str:
    """A random id for a write."""
    return secrets.token_hex(16)


def part_id(request_id: str, part: int) -> str:
    """For a part of a write, counted from 0. The C++ client makes the same ids."""
    if part == 0:
        return request_id
    suffix = f"#part{part + 1}"
    if len((request_id + suffix).encode()) <= _LONGEST_ID_BYTES:
        return request_id + suffix
    fnv1a = 0xcbf29ce484222325
    for byte in request_id.encode():
        fnv1a = (fnv1a ^ byte) * 0x100000001b3 % 2**64
    return f"{fnv1a:016x}{suffix}"
