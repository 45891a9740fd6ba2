"""Fixtures. scripts/test-packages makes the packages and the base image, and runs these tests."""

import contextlib

import pytest

pytest.register_assert_rewrite("cpp_examples", "harness", "running")

from harness.programs import BINARIES  # noqa: E402
from running import Container, run  # noqa: E402

pytest_plugins = ["e2e.conftest"]


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """Where `cmake --install` has put everything."""
    folder = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", BINARIES.parent, "--prefix", folder)
    return folder


@pytest.fixture
def debian():
    """A new Debian 12, with the packages in /packages."""
    with contextlib.closing(Container()) as container:
        container.start()
        container.copy(BINARIES.parent / "packages", "/packages")
        container.shell("apt-get -qq update")
        yield container
