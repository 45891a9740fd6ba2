"""Reading a Watch stream."""

import contextlib
import subprocess
import threading

from harness import programs
from harness.waiting import PATIENCE


def kind_of(event):
    return event.WhichOneof("change")


class Watcher:
    """An open stream. It takes the fields of WatchRequest."""

    def __init__(self, client, **request):
        self.stream = client.Watch(**request)
        self.events = []
        first = next(self.stream)
        assert not first.events
        self.revision = first.revision

    def read(self):
        """One response. Its revision promises that nothing up to it is still to come."""
        response = next(self.stream)
        revisions = [self.revision + 1, *(event.revision for event in response.events)]
        assert revisions == sorted(revisions) and response.revision >= self.revision
        self.events += response.events
        self.revision = response.revision
        return response

    def until(self, revision):
        """All events so far, once they are complete up to `revision`."""
        while self.revision < revision:
            self.read()
        return self.events

    def changes(self, kind, count):
        """All changes of a kind so far, once there are `count` or more."""
        while len(found := [getattr(e, kind) for e in self.events if kind_of(e) == kind]) < count:
            self.read()
        return found

    def read_to_end(self):
        """Raises the error that ends the stream."""
        while True:
            self.read()


@contextlib.contextmanager
def watch_command(address, *arguments):
    """Gives its output. It is killed in the end, so that a missing line cannot hang the test."""
    command = [programs.BINARIES / "fairfill", "--address", address, "watch", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
                          env=programs.environment()) as process:
        timer = threading.Timer(PATIENCE, process.kill)
        timer.start()
        try:
            yield process.stdout
        finally:
            timer.cancel()
            process.kill()
            programs.assert_no_sanitizer_report(process.stderr.read())
