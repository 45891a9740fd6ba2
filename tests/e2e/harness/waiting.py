"""Waiting for conditions and for threads."""

import concurrent.futures
import contextlib
import threading
import time

# Seconds. Only a failing test waits this long, so it can suit a loaded machine with sanitizers.
PATIENCE = 60


def wait_for(condition, what):
    """Returns the first true value of condition()."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


@contextlib.contextmanager
def repeating(*steps):
    """Calls each step over and over in a thread of its own, and raises what any of them raised."""
    stop = threading.Event()

    def repeat(step):
        while not stop.is_set():
            step()

    with concurrent.futures.ThreadPoolExecutor(len(steps)) as pool:
        threads = [pool.submit(repeat, step) for step in steps]
        try:
            yield
        finally:
            stop.set()
            for thread in threads:
                thread.result()
