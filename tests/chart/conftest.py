"""Run these with scripts/test-chart, which builds the programs and images that they need."""

import os
import secrets
import subprocess

import pytest

from release import Release


@pytest.fixture(scope="session")
def api_server():
    with subprocess.Popen([os.environ["FAIRFILL_TEST_API_SERVER"]], stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, text=True) as process:
        yield process.stdout.readline().strip()


@pytest.fixture
def release(api_server, tmp_path):
    return Release(api_server, tmp_path, namespace="test-" + secrets.token_hex(4))
