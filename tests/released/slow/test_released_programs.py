"""Each release's real command, with today's service."""

import outputs
from recording import missing_lines
from released_service import programs_of


def test_its_command_works_on_todays_service(version, release, start, tmp_path):
    printed = outputs.json_keys(version, start, release / "examples", tmp_path,
                                programs_of(version) / "fairfill")
    assert missing_lines(release / "json_keys.txt", printed) == []
