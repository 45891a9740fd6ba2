"""The last release's real programs, which scripts/test-released builds, beside today's."""

import os
import pathlib

import outputs
import recording

RELEASED = pathlib.Path(os.environ["FAIRFILL_TEST_RELEASED_BINARIES"])


def test_its_command_works_on_todays_service(service, tmp_path):
    release = recording.unpack(RELEASED.parent.name, tmp_path)
    printed = outputs.json_keys(service, release / "examples", tmp_path, RELEASED / "fairfill")
    assert recording.missing_lines(release / "json_keys.txt", printed) == []
