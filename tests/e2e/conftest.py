"""Fixtures. To run one file: /usr/bin/python3 -m pytest tests/e2e/test_command.py"""

import contextlib
import os

import pytest

pytest.register_assert_rewrite("harness")

from harness.disk import SyncControl, build_sync_shim  # noqa: E402
from harness.programs import ROOT  # noqa: E402
from harness.service import Service  # noqa: E402


@pytest.fixture
def new_service(tmp_path_factory):
    """Makes services that are not yet started. One that ends badly fails the test."""
    with contextlib.ExitStack() as services:
        def make(*options, data_dir=None, env=None):
            data_dir = data_dir or tmp_path_factory.mktemp("service") / "data"
            return services.enter_context(Service(data_dir, options, env))
        yield make


@pytest.fixture
def start(new_service):
    """Starts a fairfilld with the given options."""
    return lambda *options, **settings: new_service(*options, **settings).start()


@pytest.fixture
def service(start):
    return start()


@pytest.fixture(scope="session")
def sync_shim(tmp_path_factory):
    return build_sync_shim(tmp_path_factory.mktemp("shim"))


@pytest.fixture
def syncs(sync_shim, tmp_path):
    """Fails or stalls the syncs of a service that is started with `env=syncs.env`."""
    return SyncControl(sync_shim, tmp_path)


@pytest.fixture
def real_data():
    """Finds a file of a real cluster, which the project does not ship."""
    def find(name):
        path = ROOT / os.environ.get("FAIRFILL_TEST_DATA", "../shared/data") / name
        if not path.exists():
            give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            give_up(f"{path} is missing; set FAIRFILL_TEST_DATA to the folder of real clusters")
        return path
    return find
