"""Fixtures. To run one file: /usr/bin/python3 -m pytest tests/e2e/test_command.py"""

import contextlib
import functools
import os

import pytest

pytest.register_assert_rewrite("harness")

from harness.disk import SyncControl  # noqa: E402
from harness.etcd import Etcd, leader_of  # noqa: E402
from harness.programs import ROOT  # noqa: E402
from harness.service import Service  # noqa: E402
from harness.shims import build_shim  # noqa: E402
from harness.sole_replica import SoleReplica  # noqa: E402


@pytest.fixture
def new_service(tmp_path_factory, request):
    """Makes services that are not yet started. One that ends badly fails the test.

    They keep their state in SQLite, or with FAIRFILL_TEST_STORE=etcd in etcd.
    """
    kind = Service
    if os.environ.get("FAIRFILL_TEST_STORE") == "etcd":
        kind = functools.partial(SoleReplica, request.getfixturevalue("etcd"))
    with contextlib.ExitStack() as services:
        def make(*options, data_dir=None, env=None):
            data_dir = data_dir or tmp_path_factory.mktemp("service") / "data"
            return services.enter_context(kind(data_dir, options, env))
        yield make


@pytest.fixture
def start(new_service):
    """Starts a fairfilld with the given options."""
    return lambda *options, **settings: new_service(*options, **settings).start()


@pytest.fixture
def service(start):
    return start()


@pytest.fixture(scope="session")
def new_etcd(tmp_path_factory):
    """Makes members that are not yet started."""
    with contextlib.ExitStack() as members:
        yield lambda *options, tls=None: members.enter_context(
            Etcd(tmp_path_factory.mktemp("etcd"), options, tls))


@pytest.fixture(scope="session")
def etcd(new_etcd):
    return new_etcd().start()


@pytest.fixture
def prefix(tmp_path):
    return f"/{tmp_path.name}/"


@pytest.fixture
def new_replica(new_service, etcd, prefix):
    """Makes replicas of one cluster that are not yet started."""
    settings = {"FAIRFILL_ETCD": etcd.address, "FAIRFILL_ETCD_PREFIX": prefix}
    return lambda *options: new_service(*options, env=settings)


@pytest.fixture
def start_replica(new_replica):
    """The first that it starts leads."""
    return lambda *options: new_replica(*options).start()


@pytest.fixture
def start_replicas(start_replica):
    """Starts `count` replicas and waits until all are ready. The leader comes first."""
    def start_all(count, *options):
        replicas = [start_replica(*options) for _ in range(count)]
        leader = leader_of(replicas)
        return sorted(replicas, key=lambda replica: replica is not leader)
    return start_all


@pytest.fixture(scope="session")
def sync_shim(tmp_path_factory):
    return build_shim("sync_shim", tmp_path_factory.mktemp("shim"))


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
