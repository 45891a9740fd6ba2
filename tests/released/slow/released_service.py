"""The real programs of each release, which scripts/test-released builds, and what they can read."""

import os
import pathlib

import pytest

from harness.formats import NEW_FEATURES
from harness.service import Service
from recording import VERSIONS

# By release, the newest stored format that it reads.
FORMAT_OF = {"0.1.0": 1, "0.2.0": 2}
# By format, the features that need it, each with the fields of an Apply that uses it.
FEATURES_OF = {
    2: NEW_FEATURES,
    3: {field: {"queues": [{"name": "q", field: 1}]} for field in ("max_tasks", "max_jobs")}}

# Runs a test for each release with each feature that came after it. `fields` are those of an Apply,
# and `refusal` is what the release says of a store that has them.
with_each_later_feature = pytest.mark.parametrize("version, fields, refusal", [
    pytest.param(version, fields, f"the newer format {needed}, and this fairfilld reads up to "
                 f"format {FORMAT_OF[version]}", id=f"{version}-{feature}")
    for version in VERSIONS for needed, features in FEATURES_OF.items()
    if needed > FORMAT_OF[version] for feature, fields in features.items()])


def programs_of(version):
    folders = map(pathlib.Path, os.environ["FAIRFILL_TEST_RELEASED_BINARIES"].splitlines())
    return {folder.parent.name: folder for folder in folders}[version]


class ReleasedService(Service):
    def __init__(self, version, data_dir, options):
        super().__init__(data_dir, options)
        self._program = programs_of(version) / "fairfilld"

    def _command(self):
        command = super()._command()
        command["args"][0] = self._program
        return command
