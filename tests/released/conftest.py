"""What was made with a release works on today's code. scripts/test-released runs slow/."""

import pytest

import recording

pytest_plugins = ["e2e.conftest"]


@pytest.fixture(params=recording.VERSIONS)
def release(request, tmp_path_factory):
    """A folder with all that was recorded of one release, which the test may change."""
    return recording.unpack(request.param, tmp_path_factory.mktemp("release"))
