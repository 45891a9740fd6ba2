"""When to try again."""

import random
import time

import grpc

from fairfill._error import Error

_FIRST_PAUSE_SECONDS = 0.05
_LONGEST_PAUSE_SECONDS = 1.0


def is_transient(error: Error) -> bool:
    """A service that was never reached is not retried: the wait for it is over already."""
    if error.code in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED):
        return error.reason not in ("NO_SERVICE", "CLOSED")
    return error.reason == "OVERLOADED"


class Backoff:
    """Paces the attempts at one call."""

    def __init__(self, timeout: float) -> None:
        self.deadline = time.monotonic() + timeout
        self._pause = _FIRST_PAUSE_SECONDS

    def wait(self) -> bool:
        """Pauses and returns true if there is time for another attempt."""
        # Jitter keeps the clients of a restarted service from returning all at once.
        pause = self._pause * random.uniform(0.5, 1)
        if time.monotonic() + pause >= self.deadline:
            return False
        time.sleep(pause)
        self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
        return True
