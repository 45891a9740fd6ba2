"""The last release's real command, with today's service."""

import outputs
import recording
from released_service import RELEASED


def test_its_command_works_on_todays_service(service, tmp_path):
    release = recording.unpack(RELEASED.parent.name, tmp_path)
    printed = outputs.json_keys(service, release / "examples", tmp_path, RELEASED / "fairfill")
    assert recording.missing_lines(release / "json_keys.txt", printed) == []
