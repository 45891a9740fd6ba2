"""Faults of the disk under a real service."""

import contextlib
import errno
import resource

from harness.shims import preloading
from harness.waiting import wait_for


class SyncControl:
    def __init__(self, library, flags):
        self._flags = flags
        self.env = preloading(library) | {"SYNC_SHIM_FLAGS": str(flags)}

    def failing(self):
        return self._raised("fail")

    @contextlib.contextmanager
    def stalling(self, write):
        """Holds up the commit of `write()`, which returns a future, and gives that future."""
        stalled = self._flags / "stalled"
        stalled.unlink(missing_ok=True)
        with self._raised("stall"):
            future = write()
            wait_for(stalled.exists, "the commit to reach its sync")
            yield future

    @contextlib.contextmanager
    def _raised(self, name):
        (self._flags / name).touch()
        try:
            yield
        finally:
            (self._flags / name).unlink()


@contextlib.contextmanager
def file_size_limit(process, size):
    before = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        if process.poll() is None:
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, before)


@contextlib.contextmanager
def no_space_in(folder, size):
    """Fills a small file system of at most `size` bytes."""
    ballast = folder / "ballast"
    try:
        ballast.write_bytes(bytes(size))
    except OSError as error:
        assert error.errno == errno.ENOSPC
    try:
        yield
    finally:
        ballast.unlink()
