"""The last release's real programs, which scripts/test-released builds."""

import os
import pathlib

from harness.service import Service

RELEASED = pathlib.Path(os.environ["FAIRFILL_TEST_RELEASED_BINARIES"])


class ReleasedService(Service):
    def _command(self):
        command = super()._command()
        command["args"][0] = RELEASED / "fairfilld"
        return command
