"""Services that run a release's real fairfilld."""

import contextlib

import pytest

from released_service import ReleasedService


@pytest.fixture
def new_released_service(version, tmp_path_factory):
    """As new_service."""
    with contextlib.ExitStack() as services:
        def make(*options, data_dir=None):
            data_dir = data_dir or tmp_path_factory.mktemp("released") / "data"
            return services.enter_context(ReleasedService(version, data_dir, options))
        yield make
