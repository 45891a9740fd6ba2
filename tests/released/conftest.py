"""What was made with a release works on today's code. scripts/test-released runs slow/."""

import pytest

import recording

pytest_plugins = ["e2e.conftest"]


@pytest.fixture(params=recording.VERSIONS)
def version(request):
    """Each release in turn. A test that is only for some of them parametrizes this itself."""
    return request.param


@pytest.fixture
def release(version, tmp_path_factory):
    """A folder with all that was recorded of one release, which the test may change."""
    return recording.unpack(version, tmp_path_factory.mktemp("release"))
