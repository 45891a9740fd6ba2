"""scripts/test-containers builds the images, and names them in the environment."""

import pytest

pytest.register_assert_rewrite("harness", "callers", "crashes", "faults")

import harness  # noqa: E402, F401  It sets gRPC up.


def pytest_addoption(parser):
    parser.addoption("--rounds", type=int, default=1, help="how often to go through the faults")
